"""How often the intervals of `lace estimate` hold the true value. The answers are taken from the truth.

`python -m tests.benchmarks.estimates [SET…]` measures some sets alone.
"""

import re
import sys
import tempfile
from pathlib import Path

import numpy as np

from lace.assist import sampling
from lace.assist.estimate import estimate_from
from lace.assist.labelling import candidates_of
from lace.base.arrays import find, split_keys
from lace.base.budget import Budget
from lace.data.catalog import Inputs
from lace.data.label_writing import add_rows, row_of
from lace.engine import Engine
from lace.errors import LaceError
from lace.spec.opening import load_spec
from lace.spec.source import Source
from tests.benchmarks.measuring import LACE, measure, show
from tests.support.shared import ROOT, SHARED, data_paths

SEEDS = 20
LOOSENING = 8
SECONDS_A_RUN = 30
HEADER = ["Spec", "Precision", "Held", "Mean width", "Mean error", "Recall seen", "Held", "Recall"]


def specs(scratch, names):
    """The benchmark specs, the same with lower thresholds, and drafts for the field sets."""
    for path in sorted((ROOT / "specs" / "benchmarks").glob("*.lace")):
        if not names or path.stem in names:
            text, inputs = f'{path.read_text("utf-8")}\n%!labels "labels.csv"\n', Inputs(*data_paths(path.stem))
            yield path.stem, text, inputs
            loose = re.sub(r"(>= )(\d\d)\b", lambda bound: f"{bound[1]}{int(bound[2]) - LOOSENING}", text)
            yield f"{path.stem}, loosened", loose, inputs
    for truth in sorted(SHARED.glob("field/*/truth.csv")):
        if not names or truth.parent.name in names:
            path = scratch / f"{truth.parent.name}.lace"
            measure([*LACE, "init", truth.parent / "data", "-o", path])
            yield f"{path.stem}, draft", path.read_text("utf-8"), Inputs(truth.parent / "data", truth)


def trials(scratch, text, inputs):
    """For each seed: the estimate, and the true precision, recall of the pairs that it sees, and whole recall."""
    runner, spec, labels = Engine(), load_spec(Source(text, scratch / "spec.lace")), scratch / "labels.csv"
    labels.unlink(missing_ok=True)
    blank = runner.open(spec, inputs, Budget(SECONDS_A_RUN))
    sampling.whole_run(blank)
    blank.spend(Budget())
    candidates, true = candidates_of(blank), blank.truth.keys
    for seed in range(SEEDS):
        draw = sampling.draw(runner, blank, seed, lambda _prepared: candidates)
        keys = draw.questions(sampling.SIZE)
        answers = zip(*(side.tolist() for side in split_keys(keys)), find(true, keys)[1], strict=True)
        labels.unlink(missing_ok=True)
        add_rows(labels, [row_of(blank.database, (a, b), "yes" if same else "no", seed) for a, b, same in answers])
        outcome = sampling.whole_run(runner.open(spec, inputs, Budget(SECONDS_A_RUN)))
        right = find(true, outcome.keys)[1].sum()
        seen = find(true, np.unique(np.concatenate([outcome.keys, draw.outcome.keys, draw.unmerged.keys])))[1].sum()
        yield estimate_from(draw, outcome), 100 * right / np.maximum([len(outcome.keys), seen, len(true)], 1)


def holds(interval, value):
    return interval is not None and interval.low - 1e-6 <= value <= interval.high + 1e-6


def estimates(scratch, names=()):
    def rows():
        totals = []
        for name, text, inputs in specs(scratch, names):
            try:
                found = list(trials(scratch, text, inputs))
            except LaceError as error:
                yield [name, str(error)[:60], *[""] * 6]
                continue
            held = [(holds(own.precision, true[0]), holds(own.recall, true[1])) for own, true in found]
            spread = [
                (own.precision.high - own.precision.low, abs(own.precision.value - true[0]))
                for own, true in found
                if own.precision
            ]
            precision, seen, recall = (f"{mean:.1f}" for mean in np.mean([true for _, true in found], axis=0))
            shares, sizes = np.mean(held, axis=0), np.mean(spread or [(0, 0)], axis=0)
            totals += held
            yield [
                name,
                precision,
                f"{shares[0]:.0%}",
                *(f"{size:.1f}" for size in sizes),
                seen,
                f"{shares[1]:.0%}",
                recall,
            ]
        shares = np.mean(totals, axis=0)
        yield [f"All {len(totals)} trials", "", f"{shares[0]:.1%}", "", "", "", f"{shares[1]:.1%}", ""]

    show("Estimates", HEADER, rows())


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        estimates(Path(folder), sys.argv[1:])

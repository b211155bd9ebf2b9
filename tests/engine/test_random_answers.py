"""Random answers on random specs: they are obeyed or reported, and never cost a spec its solution."""

import os
import random
from itertools import combinations

from lace import NoSolutionError, engine
from lace.data.label_writing import add_rows, row_of
from lace.results.summary import summarize
from lace.spec.opening import load_spec
from lace.spec.source import Source
from tests.support.random_cases import EXTENDED, random_case

CASES = int(os.environ.get("LACE_CASES", 360)) // 9


def test_answers_are_obeyed_or_reported(tmp_path):
    met = set()
    for seed in [*range(CASES), *range(EXTENDED, EXTENDED + CASES // 2)]:
        chance, runner, path = random.Random(seed), engine.Engine(), tmp_path / f"{seed}.csv"
        spec = load_spec(Source(f'{random_case(seed).text}\n%!labels "{path.name}"\n', tmp_path / "spec.lace"))
        try:
            database = engine.run(runner.open(spec)).prepared.database
        except NoSolutionError:
            continue
        spans = [database.entities.of_kind(kind) for kind in database.entities.layout.kinds if kind.keys]
        pairs = [pair for span in spans for pair in combinations(range(span.start, span.stop), 2)]
        answers = {pair: chance.choice(["yes", "no"]) for pair in chance.sample(pairs, min(4, len(pairs)))}
        add_rows(path, [row_of(database, pair, same) for pair, same in answers.items()])
        outcome = engine.run(runner.open(spec))
        reports = " ".join([*summarize(outcome).notes, *(found.message for found in outcome.prepared.warnings)])
        assert outcome.merges.roots.tolist() == engine.run(engine.Engine().open(spec)).merges.roots.tolist(), seed
        for line, (pair, same) in enumerate(answers.items(), 2):
            obeyed = outcome.merges.has(*pair) == (same == "yes")
            assert obeyed or f"{path.name}, line {line}:" in reports, seed
            met.add((same, obeyed))
        for pair in pairs[:8]:
            assert "labels_" not in str(outcome.explain(pair)), seed
    assert len(met) == 4

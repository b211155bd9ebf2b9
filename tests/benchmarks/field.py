"""Other tools on the field sets, each with one set-up for all: `python -m tests.benchmarks.field TOOL SET`.

They are told which tables the truth is about, and whether only pairs across those count. Columns are paired by name or,
where the tables are equally wide, by position. Related tables are left out.
"""

import json
import random
import re
import resource
import sys
from collections import Counter
from contextlib import suppress
from itertools import combinations, islice
from pathlib import Path

import pandas as pd

from tests.benchmarks.measuring import measure, show

ANSWERS = 200
ROUND = 10
DEDUPE_LIMITS = {resource.RLIMIT_CPU: 600, resource.RLIMIT_AS: 12_000_000 << 10}


def _load(folder):
    truth = pd.read_csv(folder / "truth.csv", dtype=str).to_numpy().tolist()
    names = sorted({row[0] for row in truth} | {row[2] for row in truth})
    frames = [pd.read_csv(folder / "data" / f"{name}.csv", dtype=str, encoding_errors="replace") for name in names]
    for name, frame in zip(names, frames, strict=True):
        if frame.shape[1] == frames[0].shape[1]:
            frame.columns = frames[0].columns
        frame.iloc[:, 0] = f"{name}:" + frame.iloc[:, 0]
    across = all(row[0] != row[2] for row in truth)
    rows = pd.concat(frames, join="inner" if across else "outer", ignore_index=True)
    rows.columns = ["unique_id", *(f"c{at}" for at in range(1, rows.shape[1]))]
    columns = [name for name in rows.columns[1:] if rows[name].nunique() > 1 and rows[name].notna().mean() > 0.05]
    rows = rows[["unique_id"]].join(rows[columns].apply(lambda cells: cells.str.lower().str.strip().replace("", None)))
    return rows, columns, across, {frozenset([f"{a}:{b}", f"{c}:{d}"]) for a, b, c, d in truth}


def _table(key):
    return key.partition(":")[0]


def _f1(cluster, across, truth):
    def pairs(keys):
        return sum(size * (size - 1) // 2 for size in Counter(keys).values())

    merges = pairs(cluster.values()) - across * pairs((own, _table(key)) for key, own in cluster.items())
    right = sum(one in cluster and cluster[one] == cluster.get(other) for one, other in truth)
    return round(200 * right / (merges + len(truth)), 1)


def splink(rows, columns, across, _truth):
    """Blocks on each row's three rarest shared words, and on pairs of short columns.

    It is trained on those columns, on the rarest word, and not at all. The best training and threshold count.
    """
    import splink.comparison_level_library as level
    import splink.comparison_library as compare
    from splink import DuckDBAPI, Linker, SettingsCreator, block_on
    from splink.internals.exceptions import EMTrainingException

    words = [set(re.findall(r"\w+", " ".join(row))) for row in rows[columns].fillna("").to_numpy()]
    times = Counter(word for own in words for word in own)
    rarest = [sorted((word for word in own if 1 < times[word] <= 200), key=lambda w: (times[w], w)) for own in words]
    rows = rows.assign(rare=[own[:3] for own in rarest], rarest=[own[0] if own else None for own in rarest])
    short = [name for name in columns if rows[name].str.len().mean() <= 25 and rows[name].notna().mean() > 0.5]
    short = sorted(short, key=lambda name: -rows[name].nunique())[:5]
    keys = [own for own in combinations(short, 2) if (rows.groupby(list(own)).size() ** 2).sum() < 2e6]
    apart = (two for two in combinations(keys, 2) if not set(two[0]) & set(two[1]))
    trainings = [*islice(apart, 1), [["rarest"]], []]
    comparisons = []
    for name in columns:
        if rows[name].str.len().mean() > 25:
            rows[name] = [list(set(re.findall(r"\w+", cell))) or None for cell in rows[name].fillna("")]
            shared = f"2 * len(list_intersect({name}_l, {name}_r)) / (len({name}_l) + len({name}_r))"
            steps = [level.CustomLevel(f"{shared} >= {least}") for least in (0.95, 0.8, 0.65, 0.5, 0.33)]
            comparisons.append(compare.CustomComparison([level.NullLevel(name), *steps, level.ElseLevel()], name))
        else:
            levels = compare.JaroWinklerAtThresholds(name, [0.92, 0.85, 0.7])
            comparisons.append(levels.configure(term_frequency_adjustments=True))
    settings = SettingsCreator(
        link_type="link_only" if across else "dedupe_only",
        probability_two_random_records_match=1 / len(rows),
        blocking_rules_to_generate_predictions=[
            block_on("rare", arrays_to_explode=["rare"]),
            *(block_on(*own) for own in keys),
        ],
        comparisons=comparisons,
    )
    for training in trainings:
        api = DuckDBAPI()
        parts = [own for _, own in rows.groupby(rows.unique_id.map(_table))] if across else [rows]
        linker = Linker([api.register(own) for own in parts], settings, log_level="ERROR")
        linker.training.estimate_u_using_random_sampling(max_pairs=1e6, seed=1)
        for own in training:
            # It fails when a probability underflows or no pair is found, and the defaults then stay.
            with suppress(ValueError, EMTrainingException):
                linker.training.estimate_parameters_using_expectation_maximisation(block_on(*own))
        pairs = linker.inference.predict(threshold_match_probability=0.01)
        for least in (0.01, 0.1, 0.5, 0.95, 0.999):
            found = linker.clustering.cluster_pairwise_predictions_at_threshold(pairs, least).as_pandas_dataframe()
            yield dict(zip(found.unique_id, found.cluster_id, strict=True))


def dedupe(rows, columns, across, truth):
    """Its own questions, answered from the truth in rounds, and its default settings."""
    import dedupe as tool
    import numpy as np

    for limit, most in DEDUPE_LIMITS.items():
        resource.setrlimit(limit, (most, most))
    random.seed(0)
    np.random.seed(0)
    records = (
        rows.set_index("unique_id", drop=False).astype(object).where(lambda own: own.notna(), None).to_dict("index")
    )
    kinds = {
        name: tool.variables.Text if rows[name].str.len().mean() > 80 else tool.variables.String for name in columns
    }
    # As a string, a column of few values gets dozens of blocking rules that each cover millions of pairs.
    kinds |= {name: tool.variables.Exact for name in columns if rows[name].nunique() * 50 < rows[name].count()}
    fields = [kind(name, has_missing=bool(rows[name].isna().any())) for name, kind in kinds.items()]
    tables = sorted(set(map(_table, records)))
    is_link = across and len(tables) == 2
    parts = (
        [{key: own for key, own in records.items() if _table(key) == name} for name in tables] if is_link else [records]
    )
    matcher = (tool.RecordLink if is_link else tool.Dedupe)(fields, num_cores=0, in_memory=True)
    matcher.prepare_training(*parts)
    for _ in range(ANSWERS // ROUND):
        marked = {"match": [], "distinct": []}
        for _ in range(ROUND):
            [pair] = matcher.uncertain_pairs()
            marked["match" if frozenset(own["unique_id"] for own in pair) in truth else "distinct"].append(pair)
        matcher.mark_pairs(marked)
    matcher.train()
    groups = matcher.join(*parts) if is_link else matcher.partition(records)
    yield {key: number for number, (keys, _) in enumerate(groups) for key in keys}


def field_peers(_scratch):
    from tests.support.shared import SHARED

    def rows():
        for folder in sorted(path.parent for path in SHARED.glob("field/*/truth.csv")):
            runs = [measure([sys.executable, "-m", __name__, tool, folder], limit=900) for tool in ("splink", "dedupe")]
            yield folder.name, *(own.json if own.status == 0 else "–" for own in runs)

    show("Other tools on the field sets", ["Data", "Splink, 0", f"dedupe, {ANSWERS}"], rows())


if __name__ == "__main__":
    loaded = _load(Path(sys.argv[2]))
    results = {"splink": splink, "dedupe": dedupe}[sys.argv[1]](*loaded)
    print(json.dumps(max(_f1(cluster, *loaded[2:]) for cluster in results)))

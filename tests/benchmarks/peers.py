"""What Lace is timed against, each as a process of its own: `python -m tests.benchmarks.peers NAME PATH`."""

import json
import sys
from importlib import import_module
from pathlib import Path


def floor(folder):
    """Start Python, import the libraries that a run needs, and read the files."""
    for module in ("numpy", "rapidfuzz.process", "clingo"):
        import_module(module)
    return sum(len(path.read_bytes().split(b"\n")) for path in folder.iterdir() if path.is_file())


def clingo(program):
    """Ground the exported program and find one maximal solution."""
    import clingo

    control = clingo.Control(["--heuristic=Domain"])
    control.load(str(program))
    control.ground()
    return str(control.solve())


def _clusters(frame, settings, certain, training):
    """Splink's usual steps, with the clusters at a match probability of 0.95."""
    from splink import DuckDBAPI, Linker

    linker = Linker(DuckDBAPI().register(frame), settings, log_level="ERROR")
    linker.training.estimate_probability_two_random_records_match(certain, recall=0.6)
    linker.training.estimate_u_using_random_sampling(max_pairs=5e6)
    for rule in training:
        linker.training.estimate_parameters_using_expectation_maximisation(rule)
    pairs = linker.inference.predict(threshold_match_probability=0.5)
    return linker.clustering.cluster_pairwise_predictions_at_threshold(pairs, 0.95).as_pandas_dataframe()


def _pairs(sizes):
    return int((sizes * (sizes - 1) // 2).sum())


def splink_historical(folder):
    import pandas as pd
    import splink.comparison_library as compare
    from splink import SettingsCreator, block_on

    people = pd.read_parquet(folder / "people.parquet")
    keys = [("first_name", "surname"), ("surname", "dob"), ("first_name", "dob"), ("postcode_fake", "first_name")]
    keys += [("postcode_fake", "surname"), ("dob", "birth_place"), ("postcode_fake", "dob")]
    settings = SettingsCreator(
        link_type="dedupe_only",
        blocking_rules_to_generate_predictions=[block_on(*key) for key in keys],
        comparisons=[
            compare.NameComparison("first_name"),
            compare.NameComparison("surname"),
            compare.DateOfBirthComparison("dob", input_is_string=True),
            compare.PostcodeComparison("postcode_fake"),
            compare.ExactMatch("birth_place").configure(term_frequency_adjustments=True),
            compare.ExactMatch("occupation").configure(term_frequency_adjustments=True),
        ],
    )
    training = [block_on("first_name", "surname"), block_on("dob")]
    found = _clusters(people, settings, [block_on("first_name", "surname", "dob")], training)
    right, merged, true = (
        _pairs(found.groupby(by).size()) for by in (["cluster_id", "cluster"], "cluster_id", "cluster")
    )
    return 200 * right / (merged + true)


def splink_generated(folder):
    """Splink links one table at a time, so each reference is first replaced by the cluster that it points to."""
    import pandas as pd
    import splink.comparison_library as compare
    from splink import SettingsCreator, block_on

    plans = {
        "artist": ("name", ["born", "city"], [("born",), ("name",)]),
        "album": ("title", ["year", "barcode", "artist_id"], [("artist_id",), ("barcode",)]),
        "song": ("title", ["position", "seconds", "album_id"], [("album_id",), ("title", "seconds")]),
    }
    clusters, right, counted = {}, 0, 0
    for table, (text, exact, keys) in plans.items():
        frame = pd.read_csv(folder / f"{table}.csv", dtype=str)
        for column in (column for column in frame if column.endswith("_id")):
            frame[column] = frame[column].map(clusters[column.removesuffix("_id")])
        rules = [block_on(*key) for key in keys]
        comparisons = [compare.JaroWinklerAtThresholds(text, [0.9, 0.8]), *map(compare.ExactMatch, exact)]
        settings = SettingsCreator("dedupe_only", comparisons, rules, unique_id_column_name="id")
        clusters[table] = own = (
            _clusters(frame, settings, [block_on(text, keys[0][0])], rules).set_index("id").cluster_id
        )
        truth = pd.read_csv(folder / "truth" / f"{table}.csv")
        right += int((truth.left.map(own) == truth.right.map(own)).sum())
        counted += len(truth) + _pairs(own.value_counts())
    return 200 * right / counted


def similar_pairs(spec):
    """Lace itself. Gives the pairs that its one rule derives, without the millions that transitivity adds."""
    from lace import engine
    from lace.spec.opening import load_spec, open_source

    prepared = engine.Engine().open(load_spec(open_source(spec)))
    [pairs] = engine.run(prepared).produced.values()
    return list(
        zip(*(map(int, prepared.database.entities.texts(side)) for side in (pairs.left, pairs.right)), strict=True)
    )


def all_pairs(table):
    """rapidfuzz's cdist over every pair of names, once each and on all cores. Gives the pairs that score 95."""
    import numpy as np
    from rapidfuzz import process
    from rapidfuzz.distance import JaroWinkler

    names = [line.partition(",")[2].lower() for line in table.read_text().splitlines()[1:]]
    found, options = [], {"scorer": JaroWinkler.similarity, "score_cutoff": 0.9499, "dtype": np.float32, "workers": -1}
    for start in range(0, len(names), 1000):
        rows, columns = np.nonzero(process.cdist(names[start : start + 1000], names[start:], **options))
        found += [(start + a, start + b) for a, b in zip(rows.tolist(), columns.tolist(), strict=True) if a < b]
    return [pair for pair in found if 100 * JaroWinkler.similarity(names[pair[0]], names[pair[1]]) + 1e-9 >= 95]


if __name__ == "__main__":
    print(json.dumps(globals()[sys.argv[1]](Path(sys.argv[2]))))

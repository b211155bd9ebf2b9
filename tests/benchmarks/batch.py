"""Benchmarks of the command line: each run is a whole, cold process."""

import math
import random
import re
import sys
from importlib.util import find_spec

import lace
from lace.assist.fake_text import person_names
from lace.assist.generate import generate
from lace.assist.halves import Halves
from lace.data.catalog import Inputs
from lace.engine import Engine, run
from lace.results.modes import MODES
from lace.spec.opening import load_spec, open_source
from tests.benchmarks.measuring import LACE, measure, run_spec, show
from tests.support.shared import DATA, ROOT, WORKLOADS, data_paths, workload_paths

STAGES = {
    "Read": ["read"],
    "Bounds": ["upper bound", "lower bound"],
    "Ground": ["ground"],
    "Solve": ["solve"],
    "Levels": ["levels"],
}
CLINGO_LIMIT = 60


def peer(name, path, **options):
    return measure([sys.executable, "-m", "tests.benchmarks.peers", name, path], **options)


def stages(found):
    seconds = found.json.get("seconds")
    return [f"{sum(seconds.get(name, 0) for name in names):.2f}" if seconds else "–" for names in STAGES.values()]


def cross_product(spec, data):
    """The pairs of distinct values in the columns that the spec compares."""
    prepared = Engine().open(load_spec(open_source(spec)), Inputs(data))
    compared = {
        frozenset(rule.columns(term)[0] for term in (similar.left, similar.right))
        for rule in prepared.program.rules
        for similar in rule.similars
    }
    sizes = [[len(set(prepared.database.texts(column).tolist()) - {0}) for column in pair] for pair in compared]
    return sum(math.prod(pair) if len(pair) == 2 else math.comb(pair[0], 2) for pair in sizes)


def workloads(scratch):
    def modes():
        for name in WORKLOADS:
            spec, data, truth = workload_paths(name)
            for mode in MODES:
                found = run_spec(spec, "--data", data, "--truth", truth, "--mode", mode, repeats=3)
                scored = found.json.get("work", {}).get("pairs scored", 0 if found.status == 0 else "–")
                yield f"{name}, {mode}", found.time, round(found.megabytes), *stages(found), scored

    def against():
        for name in WORKLOADS:
            spec, data, truth = workload_paths(name)
            (scratch / "export.lp").write_text(lace.export(spec, data=data), encoding="utf-8")
            ours, base = run_spec(spec, "--data", data, "--truth", truth, repeats=3), peer("floor", data, repeats=3)
            plain = peer("clingo", scratch / "export.lp", limit=CLINGO_LIMIT)
            ratios = (
                f"{ours.seconds / base.seconds:.1f}",
                f"{'> ' * (plain.status is None)}{plain.seconds / ours.seconds:.1f}",
            )
            yield name, ours.time, base.time, ratios[0], plain.time, ratios[1], cross_product(spec, data)

    show("Workloads", ["Workload, mode", "Seconds", "MB", *STAGES, "Pairs scored"], modes())
    header = ["Workload", "Lace, s", "Floor, s", "Lace ÷ floor", "clingo, s", "clingo ÷ Lace", "Cross product"]
    show("Against the floor and plain clingo", header, against())


def sweeps(scratch):
    def row(title, spec, *options):
        first, second = (run_spec(spec, "--mode", mode, *options) for mode in ("maximal", "possible"))
        merges = [found.json.get("merges", "no solution") for found in (first, second)]
        return title, first.time, merges[0], second.time, merges[1]

    def rows():
        for size, share in [*((40_000 * n, 0.1) for n in range(1, 6)), (40_000, 0.3), (40_000, 0.5)]:
            generate(scratch / f"{size}-{share}", size, share, 0)
            yield row(f"{size:,} rows, {share:.0%} duplicates", scratch / f"{size}-{share}" / "spec.lace")
        for least in (98, 95, 90, 85):
            yield row(f"40,000 rows, threshold {least}", scratch / "40000-0.1" / "spec.lace", "-c", f"near={least}")
        spec, data, truth = workload_paths("music")
        for least in (98, 95, 90, 85):
            (scratch / "music.lace").write_text(re.sub(r">= \d+", f">= {least}", spec.read_text(encoding="utf-8")))
            yield row(f"music, every threshold {least}", scratch / "music.lace", "--data", data, "--truth", truth)

    show("Sweeps", ["Data", "Maximal, s", "Merges", "Possible, s", "Merges"], rows())


def splink_row(title, name, folder, repeats):
    if find_spec("splink") is None:
        return f"{title}, Splink (not installed)", "–", "–", "–"
    found = peer(name, folder, repeats=repeats)
    return f"{title}, Splink", found.time, round(found.megabytes), f"{found.json:.2f}"


def scale(scratch):
    def rows():
        for size in (100_000, 1_000_000):
            measure([*LACE, "generate", scratch / str(size), "--rows", size])
            found = run_spec(scratch / str(size) / "spec.lace", repeats=3)
            yield f"{size:,} generated rows, Lace", found.time, round(found.megabytes), found.json["f1"]
        found = run_spec(scratch / "1000000" / "spec.lace", "--out", scratch / "out", repeats=3)
        yield "The same, with all result files", found.time, round(found.megabytes), found.json["f1"]
        yield splink_row("1,000,000 generated rows", "splink_generated", scratch / "1000000", 1)
        measure([*LACE, "generate", scratch / "ten", "--rows", 10_000_000])
        found = run_spec(scratch / "ten" / "spec.lace", "--out", scratch / "out")
        yield "10,000,000 rows, with all result files", found.time, round(found.megabytes), found.json["f1"]

    show("A million rows", ["Run", "Seconds", "MB", "F1"], rows())


def historical(scratch):
    def rows():
        spec = ROOT / "specs" / "benchmarks" / "historical.lace"
        found = run_spec(spec, "--data", DATA / "historical", "--out", scratch / "out", repeats=3)
        yield "historical, Lace, with all result files", found.time, round(found.megabytes), found.json["f1"]
        yield splink_row("historical", "splink_historical", DATA / "historical", 3)

    show("From file to clusters", ["Run", "Seconds", "MB", "F1"], rows())


def names(scratch):
    distinct = list(dict.fromkeys(person_names(random.Random(0), 260_000)))[:200_000]
    (scratch / "name.csv").write_text("id,name\n" + "".join(f"{at},{name}\n" for at, name in enumerate(distinct)))
    rule = "eq(X,Y) :- name(X,A), name(Y,B), jw(A,B,S), S >= 95."
    (scratch / "names.lace").write_text(f'%!data "."\n%!sim jw = jaro_winkler\n{rule}\n')
    ours, theirs = peer("similar_pairs", scratch / "names.lace"), peer("all_pairs", scratch / "name.csv")
    found, wanted = set(map(tuple, ours.json)), set(map(tuple, theirs.json))
    row = [
        len(distinct),
        ours.time,
        theirs.time,
        f"{theirs.seconds / ours.seconds:.1f}",
        len(wanted),
        len(wanted ^ found),
    ]
    show("One rule with no join", ["Names", "Lace, s", "cdist, s", "cdist ÷ Lace", "Pairs", "Pairs that differ"], [row])


def accuracy(_scratch):
    def rows():
        for spec in sorted((ROOT / "specs" / "benchmarks").glob("*.lace")):
            data, truth = data_paths(spec.stem)
            prepared = Engine().open(load_spec(open_source(spec)), Inputs(data, truth))
            scores = Halves(0).scores(prepared, run(prepared).merges)
            found = run_spec(spec, "--data", data, *(["--truth", truth] if truth else []))
            figures = (found.json["precision"], found.json["recall"], scores.whole, scores.tuned, scores.held_out)
            yield spec.stem, len(prepared.program.rules), *(f"{figure:.2f}" for figure in figures), found.time

    show("Accuracy", ["Data", "Rules", "Precision", "Recall", "F1", "Tuned half", "Held-out half", "Seconds"], rows())


def drafts(scratch):
    labels = {"historical": "people.cluster", "restaurants": "restaurants.unique_id"}

    def rows():
        for name in sorted(path.name for path in DATA.iterdir() if path.is_dir()):
            (data, truth), spec = data_paths(name), scratch / f"{name}.lace"
            withheld = ["--ignore", labels[name]] if name in labels else []
            drafted = measure([*LACE, "init", data, "-o", spec, *withheld])
            with spec.open("a", encoding="utf-8") as file:
                file.write(f"%!truth {labels[name]}\n" if name in labels else "")
                file.write("%!truth left=imdb right=dbpedia\n" if name == "movies" else "")
            found = run_spec(spec, *(["--truth", truth] if truth else [])).json
            yield name, drafted.time, *(f"{found[figure]:.2f}" for figure in ("precision", "recall", "f1"))

    show("Drafted specs", ["Data", "Seconds to draft", "Precision", "Recall", "F1"], rows())

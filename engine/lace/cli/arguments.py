"""The options of every command."""

from __future__ import annotations

import argparse
import re
from pathlib import Path
from typing import NoReturn

from lace import __version__
from lace.data.databases.postgres import place_of
from lace.results.modes import FORMATS, MODES
from lace.spec.names import without_passwords
from lace.spec.presets import PRESETS

_EPILOG = "Exit status: 0 done, 1 an error in the spec or data, 2 wrong usage, 3 no solution, 4 a time or memory limit."


def _constant(text: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not equals or not re.fullmatch(r"_*[a-z][\w']*", name.strip()):
        raise argparse.ArgumentTypeError(f"write name=value, not {text!r}")
    return name.strip(), value


def _count(text: str) -> int:
    if not re.fullmatch(r"\d[\d_]{0,17}", text) or text.endswith("_") or "__" in text:
        raise argparse.ArgumentTypeError(f"expected a whole number from 0, not {text!r}")
    return int(text)


def _seed(text: str) -> int:
    if _count(text) >= 10**9:
        raise argparse.ArgumentTypeError(f"expected a whole number of up to 9 digits, not {text!r}")
    return int(text)


def _seconds(text: str) -> float:
    if not re.fullmatch(r"\d*\.?\d+", text) or not float(text):
        raise argparse.ArgumentTypeError(f"expected a number of seconds above 0, not {text!r}")
    return float(text)


def _share(text: str) -> float:
    if not re.fullmatch(r"0?\.\d+|0", text) or float(text) > 0.75:
        raise argparse.ArgumentTypeError(f"expected a share from 0 to 0.75, not {text!r}")
    return float(text)


def _size(text: str) -> int:
    size = re.fullmatch(r"(\d*\.?\d+) ?(?:([kmgt])i?b?)?", text.lower())
    if size is None or not float(size[1]):
        raise argparse.ArgumentTypeError(f"expected a size such as 500M or 4G, not {text!r}")
    return int(float(size[1]) * 1024 ** (1 + "kmgt".index(size[2] or "m")))


def _spec_options(parser: argparse.ArgumentParser, many: bool = False) -> None:
    parser.add_argument("spec", metavar="SPEC", type=Path, nargs="+" if many else None, help="a .lace or .lp file")
    parser.add_argument(
        "--data", metavar="DIR", type=place_of, help="a folder of tables or a database, in place of %%!data"
    )
    parser.add_argument("--truth", metavar="PATH", type=Path, help="known duplicates, in place of %%!truth")
    parser.add_argument("--sample", action="store_true", help="the truth judges only the pairs or ids that it lists")
    parser.add_argument(
        "-c",
        "--const",
        metavar="NAME=VALUE",
        type=_constant,
        action="append",
        default=[],
        help="override a #const",
    )
    parser.add_argument("--json", action="store_true", help="print JSON")


def _limit_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--time-limit", metavar="SECONDS", type=_seconds, help="stop after this long")
    parser.add_argument("--memory-limit", metavar="SIZE", type=_size, help="such as 4G; default: half the machine")


def _run_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--mode", choices=list(MODES), default="maximal", help="default: maximal")
    parser.add_argument("--prefer", choices=list(PRESETS), help="choose among solutions, in place of #preference")
    _limit_options(parser)


def _known_options(parser: argparse.ArgumentParser) -> None:
    for name, what, summary in (
        ("--clean", "TABLE", "this table lists nothing twice"),
        ("--dirty", "TABLE", "this table has duplicates of its own"),
        ("--ignore", "COLUMN", "leave out a column, or TABLE.COLUMN"),
    ):
        parser.add_argument(name, metavar=what, action="append", default=[], help=summary)


def _pair_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("left", metavar="A", help="an id, or table:id")
    parser.add_argument("right", metavar="B", help="another id")


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        super().error(without_passwords(message))


def build_parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="lace", description="Rule-based entity resolution with proofs.", epilog=_EPILOG)
    parser.add_argument("--version", action="version", version=f"lace {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, summary: str) -> argparse.ArgumentParser:
        return commands.add_parser(name, help=summary, description=f"{summary[0].upper()}{summary[1:]}.")

    init = command("init", "draft a spec from a folder of tables, one file or a database")
    init.add_argument("folder", metavar="PATH", type=place_of)
    init.add_argument(
        "-o", "--out", metavar="FILE", type=Path, help="default: spec.lace in the folder, or NAME.lace; - prints it"
    )
    _known_options(init)
    init.add_argument("--force", action="store_true", help="overwrite the file")

    learn = command("learn", "fit a spec's learned rules to its labels or its truth")
    _spec_options(learn)
    _limit_options(learn)
    _known_options(learn)
    learn.add_argument("--write", action="store_true", help="put the new rules into the spec")
    learn.add_argument("--force", action="store_true", help="replace learned rules even if they were edited")

    _spec_options(command("check", "report what is wrong with specs and their data"), many=True)

    run = command("run", "compute a spec's merges")
    _spec_options(run)
    _run_options(run)
    run.add_argument("-n", metavar="N", type=_count, help="list N maximal solutions, or all with 0")
    run.add_argument("--out", metavar="DIR", type=Path, help="write merges, clusters, resolved tables and a report")
    run.add_argument("--format", choices=FORMATS, default="csv", help="of the tables in --out")
    run.add_argument(
        "--raw", action="store_true", help="for a program to load: no apostrophes, and columns keep their types"
    )
    run.add_argument(
        "--previous", metavar="DIR", type=Path, help="earlier results, whose cluster numbers and ids to keep"
    )
    run.add_argument("--scheduler", metavar="ADDRESS", help="share the work out on this Dask cluster")
    run.add_argument("--stats", action="store_true", help="also report time by stage and counts of work")

    explain = command("explain", "show why two ids are merged, or why not")
    _spec_options(explain)
    _pair_options(explain)
    _run_options(explain)
    explain.add_argument("--other-proofs", metavar="N", type=_count, default=0, help="ask xclingo for N more proofs")
    explain.add_argument("--html", metavar="FILE", type=Path, help="also write the explanation as a page")

    status = command("status", "tell whether one merge is certain, possible or impossible")
    _spec_options(status)
    _pair_options(status)
    _limit_options(status)

    export = command("export", "print a self-contained program for plain clingo")
    _spec_options(export)
    export.add_argument("--prefer", choices=list(PRESETS), help="add this preference, for asprin")
    _limit_options(export)

    label = command("label", "answer the most useful questions, of whether two records are the same")
    _spec_options(label)
    label.add_argument("--estimate", action="store_true", help="ask about random pairs, for lace estimate")
    label.add_argument("--seed", type=_seed, help="of the random draw; default: that of the last one, or 0")
    label.add_argument("--next", metavar="N", type=_count, help="print N questions, and ask none")
    label.add_argument("--sheet", metavar="FILE", type=Path, help="write the questions to a new .xlsx or .csv file")
    label.add_argument("--read", metavar="FILE", type=Path, help="add the answers in such a file to the labels")
    _limit_options(label)

    estimate = command("estimate", "estimate precision and recall from randomly drawn answers")
    _spec_options(estimate)
    _limit_options(estimate)

    tune = command("tune", "search a spec's thresholds for the best F1")
    _spec_options(tune)
    _limit_options(tune)
    tune.add_argument("--seed", type=_count, default=0, help="of the split into tuned and held-out clusters")
    tune.add_argument("--write", action="store_true", help="put the new thresholds into the spec")

    fmt = command("fmt", "format specs in place")
    fmt.add_argument("spec", metavar="SPEC", type=Path, nargs="+")
    fmt.add_argument("--check", action="store_true", help="change nothing; exit with 1 if a file would change")

    generate = command("generate", "make dirty test data, with its truth and a spec")
    generate.add_argument("folder", metavar="DIR", type=Path, nargs="?", help="default: generated")
    generate.add_argument("--out", metavar="DIR", type=Path, help="the same as DIR")
    generate.add_argument("--rows", type=_count, default=10_000, help="in all three tables; default: 10000")
    generate.add_argument("--duplicates", metavar="SHARE", type=_share, default=0.1, help="of the rows; default: 0.1")
    generate.add_argument("--seed", type=_count, default=0)
    generate.add_argument("--force", action="store_true", help="overwrite files")

    command("completion", "print a script that completes commands").add_argument(
        "shell", choices=["bash", "zsh", "tcsh"]
    )
    return parser

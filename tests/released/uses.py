"""A program that uses what the first release documented, and prints what it saw as JSON.

It runs in a copy of `first`. `first/seen.json` is its output under that release, and `first/stored` are that release's
results. Wording, timings and the rules of a draft may change, so they are not looked at.
"""

import contextlib
import io
import json
import sys
from pathlib import Path

import pandas as pd

import lace
from lace.cli.main import main

SHOP, BAND = "bookshop.lace", "pink-floyd.lace"
RULE = "{eq(X,Y)} :- shop(X,A), shop(Y,B), sim(A,B,S), S >= least.\n#const least = 99."
CLASH = "t(1). t(2). eq(X,Y) :- t(X), t(Y). :- eq(1,2)."
PREFERENCES = ("superset", "most-merges", "minimal-rejected", "fewest-rejected")
COMMANDS = [
    *(f"run {SHOP} --json --mode {mode}" for mode in ("maximal", "lower", "upper", "possible", "certain")),
    *(f"run {BAND} --json --prefer {name}" for name in PREFERENCES),
    f"run {BAND} --json -n 0",
    f"run {SHOP} --json --data data --truth truth --time-limit 600 --memory-limit 4G",
    f"run {SHOP} --stats --out out",
    f"run {BAND} -n 2 --out two --format parquet",
    "run drafted.lace --json",
    "run pinned.lace --json",
    "run clash.lace --json",
    "run broken.lace --json",
    f"run {SHOP} --mode none",
    f"check {SHOP} broken.lace --json",
    f"explain {SHOP} b3 book:b4 --json --other-proofs 1 --html proof.html",
    f"explain {BAND} s2 s3 --json --mode maximal",
    f"explain {BAND} s1 nobody --json",
    f"status {BAND} s2 s3 --json",
    f"export {BAND}",
    f"fmt --check {SHOP}",
    "generate made --rows 600 --duplicates 0.2 --seed 1",
    "run made/spec.lace --json -c near=85",
    "tune made/spec.lace --json --seed 1 --write",
    "init data -o new.lace --force",
    "check new.lace",
    "completion bash",
]
WORDS = {"message", "summary", "text", "notes", "file", "seconds"}


def facts(value):
    if isinstance(value, dict):
        return {key: type(own).__name__ if key in WORDS else facts(own) for key, own in value.items()}
    return list(map(facts, value)) if isinstance(value, list) else value


def command(line):
    with contextlib.redirect_stdout(io.StringIO()) as out:
        try:
            status = main(line.split())
        except SystemExit as end:
            status = end.code
    return {"status": status, "json": facts(json.loads(out.getvalue())) if "--json" in line else None}


def frame(found):
    return {"types": list(map(str, found.dtypes)), "text": found.to_csv()}


def failure(call):
    try:
        call()
    except lace.LaceError as error:
        return [
            type(error).__name__,
            isinstance(error, ValueError),
            *(hasattr(error, own) for own in ("clash", "diagnostics")),
        ]
    return None


def calls():
    shops = pd.DataFrame({"id": [1, 2, 3], "name": [" Lantern House", "Lantern Huose", "North"], "n": [1.0, None, 3.0]})
    options = {"tables": {"shop": shops[["id", "name"]], "other": shops}, "constants": {"least": 90}}
    small, whole = lace.run(RULE, **options, time_limit=600, memory_limit=1 << 32), lace.run(SHOP, truth="truth")
    whole.write("written", format="csv")
    proof, why_not = whole.explain("b3", "b4", other_proofs=0), small.explain(1, 3)
    lace.register_measure("first_letter", lambda a, b: float(a[0] == b[0]))
    return {
        "frames": [
            [frame(own.merges), frame(own.clusters), {name: frame(rows) for name, rows in own.resolved.items()}]
            for own in (small, whole)
        ],
        "result": [facts(whole.summary), whole.mode, whole.exact, whole.warnings, whole.status("b3", "b4")],
        "proof": [proof.left.table, proof.right.id, proof.status, proof.level, facts(proof.to_json())],
        "nodes": [[own.kind, own.level, own.score, len(own.children)] for own in proof.proof.walk()],
        "why not": [why_not.status, bool(why_not.reasons), list(why_not.constraints), bool(why_not.to_html())],
        "solutions": [frame(own.merges) for own in lace.solutions(BAND, prefer="superset")],
        "check": [[own.code, own.severity, own.line, own.column] for own in lace.check("broken.lace", data="data")],
        "export": "#show" in lace.export(SHOP),
        "measure": len(lace.run(f"%!sim sim = first_letter\n{RULE}", **options).merges),
        "errors": [
            failure(lambda: lace.run(CLASH)),
            failure(lambda: lace.run("broken.lace")),
            failure(lambda: small.explain(1, 9)),
        ],
    }


if __name__ == "__main__":
    Path("clash.lace").write_text(CLASH)
    Path("broken.lace").write_text('%!data "data"\neq(X,Y) :- author(X,N), author(Y,N,_).\n')
    seen = {line: command(line) for line in COMMANDS} | calls()
    seen["parquet"] = [
        frame(pd.read_parquet(f"two/{name}.parquet")) for name in ("merges", "solutions/2/clusters", "resolved/song")
    ]
    sys.stdout.write(
        "{\n" + ",\n".join(f"{json.dumps(key)}: {json.dumps(value)}" for key, value in seen.items()) + "\n}" + "\n"
    )

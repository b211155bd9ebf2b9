"""The command line as scripts rely on it."""

import csv
import json
import os
import shutil
import signal
import subprocess
import sys

import pandas as pd
import pytest

from tests.support.helpers import lace_command, write
from tests.support.shared import ROOT
from tests.support.specs import PIGEONS, one_to_one

BOOKSHOP = ROOT / "specs" / "bookshop" / "bookshop.lace"
FLOYD = ROOT / "specs" / "pink-floyd.lace"
CLASH = "p(1,m,1980). p(2,m,2009).\neq(X,Y) :- p(X,M,_), p(Y,M,_).\n:- eq(X,Y), p(X,_,A), p(Y,_,B), A != B."


def as_json(capsys, *arguments, status=0):
    found, out, _ = lace_command(capsys, *arguments, "--json")
    assert found == status
    return json.loads(out)


def rows(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.reader(file))


def test_check_prints_the_place_and_the_line(tmp_path, capsys):
    spec = write(tmp_path, spec_lace='a("ポ",1).\neq(X,Y) :- a("ポ",X), a(Y).')
    status, out, _ = lace_command(capsys, "check", spec, FLOYD)
    assert status == 1
    assert out.splitlines() == [
        f"{spec}:2:22: error[arity]: a has 2 columns, but 1 is given.",
        '    eq(X,Y) :- a("ポ",X), a(Y).',
        "                          ^^^^",
    ]
    [found] = as_json(capsys, "check", spec, status=1)
    assert found.items() >= {"code": "arity", "severity": "error", "line": 2, "column": 22}.items()
    assert as_json(capsys, "check", FLOYD) == []


def test_run_as_json(capsys):
    summary = as_json(capsys, "run", BOOKSHOP)
    wanted = {"mode": "maximal", "merges": 11, "clusters": 9, "levels": [6, 10, 11], "precision": 100, "recall": 91.67}
    assert summary.items() >= wanted.items()
    assert [(rule["line"], rule["kind"], rule["merges"]) for rule in summary["rules"]] == [
        *[(6, "hard", 1), (10, "hard", 1), (14, "soft", 3), (18, "soft", 3), (23, "soft", 2)]
    ]
    assert [level["recall"] for level in summary["level_accuracy"]] == [50, 83.33, 91.67]
    assert [(found["line"], found["blocked"]) for found in summary["constraints"]] == [(27, 1)]


def test_several_solutions(tmp_path, capsys):
    summary = as_json(capsys, "run", FLOYD, "-n", "0", "--out", tmp_path)
    assert summary["solutions"] == [{"merges": 2}] * 2
    assert (summary["solution_count"], summary["solution_count_exact"]) == (2, True)
    assert [row[1::2] for row in rows(tmp_path / "solutions" / "2" / "merges.csv")][2][:2] == ["s2", "s3"]
    out = lace_command(capsys, "run", write(tmp_path, spec_lace=one_to_one(4)), "-n", "2")[1]
    assert "Solution 2:" in out and "Solution 3:" not in out and "There are 24 solutions." in out


def test_explain_and_status(tmp_path, capsys):
    merged = as_json(capsys, "explain", FLOYD, "s1", "song:s2", "--html", tmp_path / "proof.html")
    assert (merged["status"], merged["level"], merged["proof"]["line"]) == ("merged", 2, 28)
    assert "Barrett founded both in 1965" in (tmp_path / "proof.html").read_text(encoding="utf-8")
    assert as_json(capsys, "explain", FLOYD, "s1", "s3")["constraints"] == [32]
    assert "Give up 1 merge\n└─ song s1 = s2" in lace_command(capsys, "explain", FLOYD, "s2", "s3")[1]
    standings = [as_json(capsys, "status", FLOYD, *pair.split())["status"] for pair in ("b1 b2", "s1 s2", "s1 s3")]
    assert standings == ["certain", "possible", "impossible"]


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        (["run", "missing.lace"], 1, "Cannot read missing.lace: no such file"),
        (["run", ROOT], 1, "it is not a file"),
        (["run", BOOKSHOP, "--data", "nowhere"], 1, "nowhere: there is no such folder"),
        (["run", BOOKSHOP, "--truth", "nowhere.csv"], 1, "nowhere.csv: no such file"),
        (["run", BOOKSHOP, "--out", BOOKSHOP], 1, "Cannot write to"),
        (["run"], 2, "required"),
        (["run", FLOYD, "--mode", "best"], 2, "invalid choice"),
        (["run", FLOYD, "-n", "-1"], 2, "whole number"),
        (["run", FLOYD, "-n", "2", "--mode", "upper"], 2, "does not go with"),
        (["run", FLOYD, "-c", "near"], 2, "name=value"),
        (["run", FLOYD, "--memory-limit", "much"], 2, "500M or 4G"),
        (["explain", FLOYD, "s1", "s9"], 2, "There is no id s9"),
        (["tune", FLOYD], 2, "Tuning needs known duplicates"),
        (["init", "nowhere"], 1, "there is no such folder"),
        (["run", BOOKSHOP, "--time-limit", "0.00001"], 4, "time limit"),
    ],
)
def test_failures_have_a_status_and_a_message(arguments, status, message, capsys):
    found, out, errors = lace_command(capsys, *arguments)
    assert (found, out) == (status, "") and message in errors


def test_no_solution(tmp_path, capsys):
    spec = write(tmp_path, spec_lace=CLASH)
    status, _, errors = lace_command(capsys, "run", spec)
    assert (
        status == 3
        and "No solution: the constraint on line 3 cannot hold together with the hard rule on line 2" in errors
    )
    assert as_json(capsys, "run", spec, status=3)["clash"]["rules"] == [2]
    assert as_json(capsys, "run", spec, "--mode", "lower")["merges"] == 1


def test_a_partial_answer_is_labelled_and_not_written(tmp_path, capsys):
    spec = write(tmp_path, spec_lace=PIGEONS)
    summary = as_json(capsys, "run", spec, "--time-limit", "4", "--out", tmp_path / "out", status=4)
    assert not summary["exact"] and "p0" in summary["undecided"][0] and not (tmp_path / "out").exists()


@pytest.mark.skipif(os.name == "nt", reason="needs a pseudo-terminal")
def test_a_terminal_shows_progress_and_ctrl_c_ends_the_search(tmp_path):
    ours, theirs = os.openpty()
    command = [sys.executable, "-m", "lace", "run", write(tmp_path, spec_lace=PIGEONS)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=theirs, text=True) as process:
        os.close(theirs)
        seen = b""
        while b"Choosing among the open merges" not in seen:
            seen += os.read(ours, 1000)
        process.send_signal(signal.SIGINT)
        assert process.communicate(timeout=60)[0].startswith("Partial answer")
    assert process.returncode == 4 and b"1 part undecided" in os.read(ours, 100_000)
    os.close(ours)


def test_an_endless_list_stops_when_its_reader_does(tmp_path):
    command = [sys.executable, "-m", "lace", "run", write(tmp_path, spec_lace=one_to_one(12)), "-n", "0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        assert any(line.startswith("Solution 5:") for line in process.stdout)
        process.stdout.close()
        assert (process.wait(timeout=60), process.stderr.read()) == (0, "")


def test_the_result_does_not_depend_on_the_hash_seed(tmp_path):
    spec = write(
        tmp_path, spec_lace=one_to_one(5) + ":- eq(X,Y), eq(Z,W), a(X,_), b(Y,_), Z = a0, W = b1, b(W,_), X = a1."
    )
    for seed in "12":
        command = [sys.executable, "-m", "lace", "run", spec, "-n", "3", "--out", tmp_path / seed]
        subprocess.run(command, env=os.environ | {"PYTHONHASHSEED": seed}, check=True, capture_output=True)
    for name in ("merges.csv", "clusters.csv", "solutions/3/merges.csv"):
        assert (tmp_path / "1" / name).read_bytes() == (tmp_path / "2" / name).read_bytes()


def test_the_files_of_a_run(tmp_path, capsys):
    assert lace_command(capsys, "run", BOOKSHOP, "--out", tmp_path)[0] == 0
    assert rows(tmp_path / "merges.csv")[:4] == [
        ["left_table", "left_id", "right_table", "right_id", "level", "rules"],
        ["author", "a1", "author", "a2", "1", "14"],
        ["author", "a1", "author", "a3", "2", "10"],
        ["author", "a2", "author", "a3", "2", ""],
    ]
    clusters = rows(tmp_path / "clusters.csv")
    assert clusters[:5] == [["table", "id", "cluster"], *(["author", f"a{n}", "1112"[n - 1]] for n in range(1, 5))]
    assert len(clusters) == 1 + 9 + 12 + 5
    assert rows(tmp_path / "resolved" / "book.csv")[:3] == [
        ["id", "title", "isbn", "year", "author_id", "publisher_id"],
        ["b1", "The Salt Orchard", "9780000000019", "1998", "a1", "p1"],
        ["b3", "A Map of Small Rivers", "9780000000026", "2004", "a1", "p1"],
    ]
    report = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "<b>11</b> merges" in report and "http" not in report.replace("http-equiv", "")

    (tmp_path / "resolved" / "mine.csv").write_text("kept")
    assert lace_command(capsys, "run", BOOKSHOP, "--out", tmp_path, "--mode", "possible", "--format", "parquet")[0] == 0
    left = sorted(path.relative_to(tmp_path).as_posix() for path in tmp_path.rglob("*") if path.is_file())
    reviews = [f"review/{kind}.parquet" for kind in ("author", "book", "publisher")]
    assert left == ["merges.parquet", "report.html", "resolved/mine.csv", *reviews, "summary.json"]
    assert len(pd.read_parquet(tmp_path / "merges.parquet")) == 12


def test_resolved_tables_vote_rewrite_and_drop_repeats(tmp_path, capsys):
    spec = write(
        tmp_path,
        band_csv="id,Band name,town,k\nb1,Can,,x\nb2,CAN,Köln,x\nb3,CAN,,x\nb4,Neu,,y\n,Nameless,,x\n",
        gig_csv="band_id,night\nb1,Fri\nb2,Fri\nb3,Sat\nb4,Fri\n",
        spec_lace='%!data "."\neq(X,Y) :- band(X,_,_,K), band(Y,_,_,K).',
    )
    for _ in range(2):
        assert lace_command(capsys, "run", spec, "--out", tmp_path)[0] == 0
    assert sorted(path.name for path in (tmp_path / "resolved").iterdir()) == ["band.csv", "gig.csv"]
    assert rows(tmp_path / "resolved" / "band.csv") == [
        *[
            ["id", "Band name", "town", "k"],
            ["b1", "CAN", "Köln", "x"],
            ["b4", "Neu", "", "y"],
            ["", "Nameless", "", "x"],
        ]
    ]
    assert rows(tmp_path / "resolved" / "gig.csv")[1:] == [["b1", "Fri"], ["b1", "Sat"], ["b4", "Fri"]]


def test_text_stays_text_in_spreadsheets_pages_and_terminals(tmp_path, capsys):
    table = "id,=head,n\n-1,=1+1 <b>x</b>\x1b[2J,-3.5\n@ada,=1+1 <b>x</b>\x1b[2J,-3.5\n=cmd|x,@SUM(A1),+44 20\n"
    spec = write(tmp_path, t_csv=table, spec_lace='%!data "."\neq(X,Y) :- t(X,N,_), t(Y,N,_), N != "<i>".')
    lace_command(capsys, "run", spec, "--out", tmp_path / "out")
    assert rows(tmp_path / "out" / "resolved" / "t.csv") == [
        *[["id", "'=head", "n"], ["-1", "'=1+1 <b>x</b>\x1b[2J", "-3.5"], ["'=cmd|x", "'@SUM(A1)", "'+44 20"]]
    ]
    assert rows(tmp_path / "out" / "merges.csv")[1][1::2] == ["-1", "@ada", "2"]
    out = lace_command(capsys, "explain", spec, "t:-1", "@ada", "--html", tmp_path / "proof.html")[1]
    page = (tmp_path / "proof.html").read_text(encoding="utf-8")
    assert "\x1b" not in out and "&lt;b&gt;x" in page and "<b>x" not in page
    assert "&lt;i&gt;" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")


def test_a_failed_run_leaves_the_last_results_and_input_is_never_overwritten(tmp_path, capsys):
    def snapshot():
        return {path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()}

    shutil.copytree(BOOKSHOP.parent / "data", tmp_path / "in" / "resolved")
    write(tmp_path, spec_lace=CLASH)
    lace_command(capsys, "run", BOOKSHOP, "--out", tmp_path / "out")
    before = snapshot()
    assert lace_command(capsys, "run", tmp_path / "spec.lace", "--out", tmp_path / "out")[0] == 3
    status, _, errors = lace_command(
        capsys, "run", BOOKSHOP, "--data", tmp_path / "in" / "resolved", "--out", tmp_path / "in"
    )
    assert status == 1 and "is an input of this run" in errors
    assert (
        lace_command(
            capsys, "explain", tmp_path / "spec.lace", 1, 2, "--mode", "lower", "--html", tmp_path / "spec.lace"
        )[0]
        == 1
    )
    assert snapshot() == before


def test_a_large_cluster_is_traced_to_its_rule_and_value(tmp_path, capsys):
    table = "id,phone\n" + "".join(f"{n},{'000-0000' if n < 30 else n // 2}\n" for n in range(100))
    spec = write(tmp_path, t_csv=table, spec_lace='%!data "."\neq(X,Y) :- t(X,P), t(Y,P).')
    errors = lace_command(capsys, "run", spec)[2]
    assert "One cluster holds 30 ids of t" in errors and "line 2 made most of its merges, on phone “000-0000”" in errors


@pytest.mark.skipif(not shutil.which("bash"), reason="needs bash")
def test_shell_completion(capsys):
    script = lace_command(capsys, "completion", "bash")[1]
    script += "\nCOMP_WORDS=(lace run --mode ce); COMP_CWORD=3; _shtab_lace; echo ${COMPREPLY[@]}"
    assert (
        subprocess.run(["bash", "-c", script], capture_output=True, text=True, check=True).stdout.strip() == "certain"
    )


def test_resolved_tables_lose_only_rows_that_merges_made_equal(tmp_path, capsys):
    spec = write(
        tmp_path,
        customer_csv="id,name\n1,Ann\n2,Ann\n3,Bo\n",
        payment_csv="customer_id,amount\n3,5\n3,5\n1,7\n2,7\n",
        till_csv="day,amount\nmon,5\nmon,5\n",
        spec_lace='%!data "."\neq(X,Y) :- customer(X,N), customer(Y,N).',
    )
    said = lace_command(capsys, "run", spec, "--out", tmp_path / "out")[2]
    assert rows(tmp_path / "out/resolved/payment.csv")[1:] == [["3", "5"], ["3", "5"], ["1", "7"]]
    assert rows(tmp_path / "out/resolved/till.csv")[1:] == [["mon", "5"]] * 2
    assert "payment leaves out 1 row" in said and "for references: customer_id" in said and "till" not in said


def test_counting_solutions_gives_up_without_failing_the_list(capsys, monkeypatch):
    monkeypatch.setattr("lace.cli.run._COUNTING_SECONDS", 0)
    summary = as_json(capsys, "run", FLOYD, "-n", "1")
    assert (summary["complete"], summary["solution_count"], summary["solution_count_exact"]) == (True, 1, False)

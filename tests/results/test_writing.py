"""Results appear whole or not at all, and no file of the user's is lost."""

import os
import signal
import subprocess
import sys

import pytest

import lace
from tests.support.helpers import lace_command, write
from tests.support.specs import one_to_one

SPEC = "t(1,a). t(2,a). t(3,b).\n{eq(X,Y)} :- t(X,V), t(Y,V).\n"
# Runs the command line, and sends itself a signal in place of one of its moves.
DYING = """
import os, sys
from lace.cli.main import main
replace, count = os.replace, [int(sys.argv[1])]
def dying(*paths):
    count[0] -= 1
    if count[0] == 0:
        os.kill(os.getpid(), int(sys.argv[2]))
    replace(*paths)
os.replace = dying
main(sys.argv[3:])
"""
posix = pytest.mark.skipif(os.name != "posix", reason="it uses signals, pipes or links")


def contents(folder):
    return {str(path.relative_to(folder)): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.fixture
def out(tmp_path):
    lace.run(write(tmp_path, spec_lace=SPEC)).write(tmp_path / "out")
    return tmp_path / "out"


def test_whichever_move_fails_the_last_results_stay(out, monkeypatch):
    write(out, report_html="mine")
    before, lower, replace = contents(out), lace.run(SPEC, mode="lower"), os.replace
    for failing in range(2 * len(before)):
        count = iter(range(1000))

        def locked(*paths, count=count, failing=failing):
            if next(count) == failing:
                raise PermissionError(13, "Permission denied")
            replace(*paths)

        monkeypatch.setattr(os, "replace", locked)
        with pytest.raises(lace.DataError, match="permission denied"):
            lower.write(out)
        assert contents(out) == before


@posix
@pytest.mark.parametrize("name", ["SIGTERM", "SIGKILL"])
def test_a_killed_run_leaves_nothing_behind(name, out, capsys):
    before, number = contents(out), getattr(signal, name).value
    command = [sys.executable, "-c", DYING, "10", str(number), "run", out.parent / "spec.lace", "--out", out]
    assert subprocess.run([*command, "--mode", "lower"], check=False).returncode in (-number, 128 + number)
    assert (contents(out) == before) == (name == "SIGTERM")
    (out / ".lace-x7_k2abc").mkdir()
    assert lace_command(capsys, "run", out.parent / "spec.lace", "--out", out)[0] == 0
    assert contents(out) == before and not list(out.glob(".*"))


def test_files_of_the_user_are_kept_under_other_names(tmp_path, capsys):
    spec = write(tmp_path, spec_lace=SPEC, summary_json='{"files": ["notes.txt"]}', clusters_csv="mine", notes_txt="a")
    said = lace_command(capsys, "run", spec, "--out", tmp_path)[2]
    assert "clusters.csv is not as Lace left it, so it was kept as clusters.kept.csv." in said
    write(tmp_path, clusters_csv="edited", merges_csv="edited too")
    for options in (["--format", "sqlite"], ["--format", "sqlite"], []):
        assert lace_command(capsys, "run", spec, "--out", tmp_path, *options)[0] == 0
    kept = {path.name: path.read_text() for path in tmp_path.glob("*.kept*")}
    assert kept.pop("summary.kept.json") and (tmp_path / "notes.txt").exists() and not list(tmp_path.glob("*.sqlite"))
    assert kept == {"clusters.kept.csv": "mine", "clusters.kept-2.csv": "edited", "merges.kept.csv": "edited too"}


def into_nothing(*arguments):
    """The status, and what was said, with a reader that has left."""
    reading, writing = os.pipe()
    os.close(reading)
    done = subprocess.run(
        [sys.executable, "-m", "lace", *arguments], stdout=writing, stderr=subprocess.PIPE, text=True, check=False
    )
    os.close(writing)
    return done.returncode, done.stderr


@posix
def test_a_reader_that_leaves_changes_neither_the_files_nor_the_status(tmp_path):
    assert into_nothing("run", write(tmp_path, spec_lace=one_to_one(3)), "-n", "0", "--out", tmp_path / "o")[0] == 0
    assert (tmp_path / "o" / "solutions" / "6" / "merges.csv").exists()
    assert into_nothing("check", write(tmp_path, spec_lace="eq(X,Y) :- t(X).\n" * 500))[0] == 1


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="there is no /dev/full")
@pytest.mark.parametrize("command", [["export"], ["run"], ["run", "--json"]])
def test_a_full_disk_is_one_line(command, tmp_path):
    with open("/dev/full", "w") as full:
        done = subprocess.run(
            [sys.executable, "-m", "lace", *command, write(tmp_path, spec_lace=SPEC)],
            stdout=full,
            stderr=subprocess.PIPE,
            check=False,
        )
    assert (done.returncode, done.stderr) == (1, b"lace: Cannot write the output: no space left on device.\n")


@posix
def test_fmt_respects_the_file(tmp_path, capsys):
    comment = "% 注あ".encode("cp932")
    spec = write(tmp_path, spec_lace=comment + b"\nt(1,  a).\n")
    spec.chmod(0o444)
    assert "is read-only" in lace_command(capsys, "fmt", spec)[2] and b"  a" in spec.read_bytes()
    spec.chmod(0o644)
    os.link(spec, tmp_path / "other.lace")
    assert lace_command(capsys, "fmt", spec)[0] == 0
    assert spec.read_bytes() == (tmp_path / "other.lace").read_bytes() == comment + b"\nt(1,a).\n"

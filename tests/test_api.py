import inspect
import json

import pandas as pd
import pytest

import lace
from tests.support.helpers import pairs
from tests.support.shared import ROOT

BOOKSHOP = ROOT / "specs" / "bookshop" / "bookshop.lace"


def test_frames_replace_files_and_frames_come_back(tmp_path):
    publishers = pd.DataFrame({"id": ["p1", "p5"], "name": ["Lantern", "Lanterns"], "city": ["Cork", "Cork"]})
    result = lace.run(str(BOOKSHOP), tables={"publisher": publishers})
    assert result.merges.iloc[-1].tolist() == ["publisher", "p1", "publisher", "p5", 1, "23"]
    assert result.clusters.tail(2).cluster.nunique() == 1 and str(result.merges.level.dtype) == "int64"
    assert result.resolved["publisher"].to_numpy().tolist() == [["p1", "Lantern", "Cork"]]
    assert repr(result) == "<lace.Result: maximal solution, 10 merges>"
    result.write(tmp_path)
    assert json.loads((tmp_path / "summary.json").read_text(encoding="utf-8")).items() >= result.summary.items()


def test_typed_cells_are_read_as_a_person_would_write_them():
    frame = pd.DataFrame(
        {
            "Year": [1999.0, None],
            "day": pd.to_datetime(["2024-02-01", None]),
            "count": pd.array([None, 3], dtype="Int64"),
            "share": pd.Series([0.1, 2], dtype="float32").to_numpy(),
            "sort": pd.Categorical(["NA", None]),
        },
        index=pd.Index([7, 8], name="id"),
    )
    result = lace.run('eq(X,Y) :- t(X,1999,"2024-02-01","","0.1","NA"), t(Y,"","",3,2,"").', tables={"t": frame})
    assert pairs(result) == ["7-8"] and result.status(7, 8) == "certain"


def test_an_empty_result_still_has_its_columns():
    result = lace.run("eq(X,Y) :- t(X,N), t(Y,N).", tables={"t": pd.DataFrame(columns=["id", "n"])})
    assert result.merges.shape == (0, 6) and result.clusters.shape == (0, 3) and result.summary["levels"] == []


def test_a_proof_displays_in_a_notebook_with_its_cells_as_text():
    frame = pd.DataFrame({"id": [1, 2], "n": ["<script>$x$</script>"] * 2})
    html = lace.run("eq(X,Y) :- t(X,N), t(Y,N).", tables={"t": frame}).explain(1, 2)._repr_html_()
    assert "<details" in html and "&lt;script&gt;" in html and "<script>" not in html and "<html" not in html


@pytest.mark.parametrize(
    ("call", "error"),
    [
        (lambda: lace.run("missing.lace"), lace.DataError),
        (lambda: lace.run("eq(X,Y) :- oops"), lace.SpecError),
        (lambda: lace.run(None), lace.UsageError),
        (lambda: lace.run(BOOKSHOP, tables=pd.DataFrame({"a": [1]})), lace.UsageError),
        (lambda: lace.run(BOOKSHOP, truth=pd.DataFrame({"a": [1]})), lace.UsageError),
        (lambda: lace.run(BOOKSHOP, time_limit="5"), lace.UsageError),
        (lambda: lace.run(BOOKSHOP, time_limit=-1), lace.UsageError),
        (lambda: lace.run(BOOKSHOP, mode="best"), lace.UsageError),
        (lambda: lace.run(BOOKSHOP, prefer="mine"), lace.UsageError),
        (lambda: lace.run(BOOKSHOP, tables={"book": [1]}), lace.UsageError),
        (lambda: lace.run(BOOKSHOP, tables={"boook": pd.DataFrame({"a": [1]})}), lace.UsageError),
        (lambda: lace.run(BOOKSHOP, tables={1: pd.DataFrame({"a": [1]})}), lace.UsageError),
        (lambda: lace.run(BOOKSHOP, mode=["certain"]), lace.UsageError),
        (lambda: lace.run(BOOKSHOP, prefer=["superset"]), lace.UsageError),
        (lambda: lace.run(BOOKSHOP).write(None), lace.UsageError),
        (lambda: lace.run(BOOKSHOP).explain("a1", "a2", other_proofs="2"), lace.UsageError),
        (lambda: lace.run(BOOKSHOP).explain("a1", "a2", other_proofs=-1), lace.UsageError),
        (lambda: lace.run(BOOKSHOP, mode="possible").clusters, lace.UsageError),
        (lambda: lace.run(BOOKSHOP, time_limit=0), lace.LimitError),
    ],
)
def test_errors_are_our_own(call, error):
    with pytest.raises(error) as caught:
        call()
    assert isinstance(caught.value, lace.LaceError)


def test_every_public_name_is_documented():
    page = (ROOT / "docs" / "python.md").read_text(encoding="utf-8")
    members = [name for name in vars(lace.Result) if not name.startswith("_")]
    for name in lace.__all__:
        assert inspect.getdoc(getattr(lace, name)) and name in page
    assert [name for name in members if name not in page] == []

import pytest

import lace
from lace.data.files import table_files
from tests.support.helpers import write
from tests.support.shared import DATA, needs_data

# The rule merges 1, 2 and 3. In truth 1 = 2 and 4 = 5, so one of three merges is right, and one of two is found.
TABLE = "id,name,cluster\n1,a,x\n2,a,x\n3,a,\n4,b,y\n5,c,y\n6,d,\n"
RULE = '%!table t "t.csv"\neq(X,Y) :- t(X,N,_), t(Y,N,_).\n'


def accuracy(result):
    return [result.summary[name] for name in ("precision", "recall", "f1")]


@pytest.mark.parametrize(
    "truth",
    [
        "1,2\n4,5\n",
        "left,right\n1,2\n4,5\n",
        "Known pairs\na;b\n 2 ; 1 \n1;2\n5.0;4.0\n3;3\n",
        "a,b,match\n1,2,1\n1,3,\n4,5,1\n",
        "id,cluster\n1,1\n2,1\n3,2\n4,3\n5,3\n",
        "1,x\n2,x\n3,z\n4,y\n5,y\n",
    ],
    ids=["no header", "header", "untidy", "with verdicts", "numbered clusters", "labels without a header"],
)
def test_forms_of_truth(truth, tmp_path):
    result = lace.run(write(tmp_path, t_csv=TABLE, gold_csv=truth, spec_lace=RULE + '%!truth "gold.csv"'))
    assert accuracy(result) == [33.33, 50, 40] and not result.warnings


def test_a_column_of_labels(tmp_path):
    assert accuracy(lace.run(write(tmp_path, t_csv=TABLE, spec_lace=RULE + "%!truth t.cluster"))) == [33.33, 50, 40]


def test_ids_that_are_not_in_the_data_are_named_and_count_as_missed(tmp_path):
    result = lace.run(write(tmp_path, t_csv=TABLE, gold_csv="1,2\n4,77\n", spec_lace=RULE), truth=tmp_path / "gold.csv")
    assert accuracy(result) == [33.33, 50, 40]
    assert "1 id of the truth, such as 77, cannot be found" in result.warnings[0].message


def test_ids_in_both_sources_need_sides_and_only_pairs_across_count(tmp_path):
    spec = '%!table a "a.csv" key=id\n%!table b "b.csv" key=id\neq(X,Y) :- a(X,N), b(Y,N).\n%!truth "gold.csv"'
    write(tmp_path, a_csv="id,n\n1,x\n2,x\n", b_csv="id,n\n1,y\n2,x\n", gold_csv="1,2\n")
    with pytest.raises(lace.SpecError, match="left=a right=b"):
        lace.run(write(tmp_path, spec_lace=spec))
    result = lace.run(write(tmp_path, spec_lace=spec + " left=a right=b"))
    assert result.summary["merges"] == 3 and accuracy(result) == [50, 100, 66.67]
    assert "counts only such merges" in result.summary["notes"][0]
    sides_only = write(tmp_path, spec_lace=spec.replace('"gold.csv"', "left=a right=b"))
    assert "f1" not in lace.run(sides_only).summary
    assert accuracy(lace.run(sides_only, truth=tmp_path / "gold.csv")) == [50, 100, 66.67]


def test_a_folder_counts_kind_by_kind(tmp_path):
    (tmp_path / "truth").mkdir()
    write(tmp_path / "truth", t_csv="1,2\n4,5\n", unmerged_csv="a,b\nu1,u2\n")
    spec = RULE + '%!truth "truth"\nv(1,k). v(2,k).\neq(X,Y) :- v(X,K), v(Y,K).'
    result = lace.run(write(tmp_path, t_csv=TABLE, spec_lace=spec))
    assert accuracy(result) == [33.33, 33.33, 33.33]
    assert {kind["kind"]: kind.get("f1") for kind in result.summary["kinds"]} == {"t": 40, "unmerged": 0, "v": None}


@needs_data
def test_every_public_folder_loads_as_published():
    rows = {}
    for folder in (path for path in DATA.iterdir() if path.is_dir()):
        grids = [file.read() for file in table_files(folder)]
        assert not any(grid.warnings for grid in grids)
        rows[folder.name] = sum(len(grid.lines) for grid in grids)
    stated = {"dblp-acm": 4910, "cora": 1879, "abt-buy": 2173, "movies": 50797, "febrl": 10000, "historical": 50578}
    assert rows.items() >= (stated | {"restaurants": 864}).items()


@pytest.mark.parametrize(
    "gold",
    [
        "l,r,match\n1,2,yes\n1,5,no\n2,5,\n",
        "l,r,same\n1,2,Y\n1,5,N\n",
        "l,r,match,note\n1,2,yes,ok\n1,5,no,hm\n",
        "l,r,label\n1,2,match\n1,5,non-match\n",
    ],
)
def test_pairs_marked_as_no_match_are_not_true(gold, tmp_path):
    result = lace.run(write(tmp_path, t_csv=TABLE, gold_csv=gold, spec_lace=RULE), truth=tmp_path / "gold.csv")
    assert accuracy(result) == [100, 100, 100] and result.summary["unjudged"] == 2

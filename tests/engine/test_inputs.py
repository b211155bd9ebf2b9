"""The small cases of what people really bring. Each spec states its right answer at the top."""

import pytest

import lace
from lace.spec.diagnostics import apply_edits
from tests.support.helpers import pairs
from tests.support.shared import ROOT, SHARED, needs_data

pytestmark = needs_data


def spec(name):
    return SHARED / "inputs" / name / "spec.lace"


@pytest.mark.parametrize(
    ("name", "lower", "upper", "maximal"),
    [
        ("figure-1", ["b1-b2"], ["b1-b2", "s1-s2", "s1-s3", "s2-s3"], ["b1-b2", "s1-s2"]),
        ("same-ids-in-two-sources", *[["1-2"]] * 3),
        ("text-that-looks-missing", *[["007-8"]] * 3),
        ("nearly-no-rows", [], [], []),
        ("only-together", [], ["f1-f2", "p1-p2"], ["f1-f2", "p1-p2"]),
        ("one-to-one", [], ["a1-a2", "a1-b1", "a1-b2", "a2-b1", "a2-b2", "b1-b2"], ["a1-b1", "a2-b2"]),
        ("spreadsheet-headers", *[["1-3"]] * 3),
    ],
)
def test_bounds_and_the_default_solution(name, lower, upper, maximal):
    assert lace.check(spec(name)) == []
    assert [pairs(lace.run(spec(name), mode=mode)) for mode in ("lower", "upper", "maximal")] == [lower, upper, maximal]


@pytest.mark.parametrize("path", [spec("figure-1"), ROOT / "specs" / "pink-floyd.lace"])
def test_the_papers_example(path):
    assert [pairs(found) for found in lace.solutions(path)] == [["b1-b2", "s1-s2"], ["b1-b2", "s2-s3"]]
    assert pairs(lace.run(path, mode="certain")) == ["b1-b2"]
    assert pairs(lace.run(path, mode="possible")) == ["b1-b2", "s1-s2", "s2-s3"]
    result = lace.run(path)
    proof = result.explain("s1", "s2").proof
    assert (proof.level, [node.kind for node in proof.children]) == (2, ["row", "row", "score", "rule"])
    bands = proof.children[-1]
    assert [found.id for found in bands.merge] == ["b1", "b2"]
    assert [node.kind for node in bands.children] == ["row", "row", "score", "score"]
    blocked = result.explain("s1", "s3")
    assert (blocked.status, blocked.constraints) == ("blocked", (len(path.read_text().splitlines()),))


def test_one_to_one():
    assert [pairs(found) for found in lace.solutions(spec("one-to-one"))] == [["a1-b1", "a2-b2"], ["a1-b2", "a2-b1"]]
    assert [len(lace.run(spec("one-to-one"), mode=mode).merges) for mode in ("possible", "certain")] == [4, 0]


def test_two_sources_keep_their_ids_apart_only_with_keys():
    path = spec("same-ids-in-two-sources")
    assert lace.run(path).merges.to_numpy().tolist() == [["crm", "1", "shop", "2", 1, "6"]]
    keyless = "".join(line for line in path.read_text().splitlines(True) if not line.startswith("%!table"))
    assert [found.code for found in lace.check(keyless, data=path.parent)] == ["shared-ids"]


def test_empty_cells_join_until_the_fix():
    path = spec("empty-cells-join")
    result = lace.run(path)
    [warning] = result.warnings
    assert (warning.code, warning.span.text, pairs(result)) == ("null-join", "Phone", ["1-2", "3-4", "3-5", "4-5"])
    assert pairs(lace.run(apply_edits(path.read_text(), warning.fixes[0].edits), data=path.parent)) == ["1-2"]


def test_a_repeated_key():
    with pytest.raises(lace.SpecError, match=r"bad-data.*person\.csv, lines 3 and 4: .* the id 2 "):
        lace.run(spec("repeated-key"))


def test_a_hard_rule_clash():
    with pytest.raises(lace.NoSolutionError) as caught:
        lace.run(spec("hard-rule-clash"))
    assert (caught.value.clash["rules"], caught.value.clash["constraints"]) == ([3], [4])
    report = str(caught.value)
    assert "person.csv:2" in report and "person.csv:3" in report and "person.csv:4" not in report

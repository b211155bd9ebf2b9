"""The specs of specs/benchmarks keep their accuracy."""

import pytest

import lace
from tests.support.shared import ROOT, data_paths, needs_data

pytestmark = needs_data
SPECS = ROOT / "specs" / "benchmarks"
LEAST_F1 = {
    "abt-buy": 93.8,
    "cora": 98.5,
    "dblp-acm": 99.3,
    "febrl": 99.9,
    "historical": 89.4,
    "imdb": 99.9,
    "movies": 69.5,
    "music-dirty": 95.0,
    "music": 99.2,
    "pokemon": 98.7,
}


@pytest.mark.parametrize("name", sorted(spec.stem for spec in SPECS.glob("*.lace")))
def test_accuracy_with_no_diagnostic(name):
    data, truth = data_paths(name)
    result = lace.run(SPECS / f"{name}.lace", data=data, truth=truth)
    assert result.summary["f1"] >= LEAST_F1[name] and result.warnings == []


def test_one_to_one_with_loose_rules_stays_small_in_every_mode():
    """Nearly all of the 2,173 products are in one class of the upper bound."""
    data, truth = data_paths("abt-buy")
    runs = {mode: lace.run(SPECS / "abt-buy.lace", data=data, mode=mode) for mode in ("upper", "possible", "certain")}
    assert runs["upper"].summary["merges"] > 500_000
    possible, certain = (runs[mode].merges for mode in ("possible", "certain"))
    assert set(possible.left_table) == {"abt"} and set(possible.right_table) == {"buy"}
    alone = possible[~possible.left_id.duplicated(keep=False) & ~possible.right_id.duplicated(keep=False)]
    assert len(certain) > 50 and certain.left_id.tolist() == alone.left_id.tolist()

    result = lace.run(SPECS / "abt-buy.lace", data=data, truth=truth)
    rivals = possible[possible.left_id == possible.left_id.mode()[0]].right_id.tolist()
    assert result.explain(*(f"buy:{rival}" for rival in rivals[:2])).constraints == (28,)
    assert {result.explain(f"abt:{left}", f"buy:{rivals[0]}").status for left in possible.left_id[::150]} >= {"blocked"}

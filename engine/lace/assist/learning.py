"""Chooses short conjunctions of conditions that find the likely duplicates."""

from __future__ import annotations

import re

import numpy as np

from lace.assist.evidence import MISSING, Condition, Evidence, Feature
from lace.base.arrays import Bools, Ints, components
from lace.data.pool import EMPTY
from lace.match.pairs import Merges

_MOST_RULES = 6
_TRIES = 150
_FEW_ROWS = 100
_IDENTIFIER = re.compile(r".+@.+|(?!\d{4}-\d\d-\d\d|\d\d?[./]\d\d?[./])[-+()./ A-Z]*(?:\d[-()./ A-Z]*){7,}")

Conjunction = tuple[Condition, ...]


def _meets(evidence: Evidence, conditions: Conjunction) -> Bools:
    return np.asarray(np.logical_and.reduce([evidence.levels[:, at] >= level for at, level in conditions]))


def matches(evidence: Evidence, rules: list[Conjunction]) -> tuple[Ints, Ints]:
    met = np.zeros(len(evidence.levels), np.bool_)
    for rule in rules:
        met |= _meets(evidence, rule)
    chosen = met[evidence.pattern]
    return evidence.left[chosen], evidence.right[chosen]


def _chains(evidence: Evidence, rules: list[Conjunction]) -> bool:
    """Whether the rules' pairs string together into clusters whose members mostly are not duplicates."""
    size = int(evidence.right.max(initial=0)) + 1
    roots = components(np.arange(size, dtype=np.int32), *matches(evidence, rules))
    likely = evidence.chance[evidence.pattern[roots[evidence.left] == roots[evidence.right]]].sum()
    return bool(likely < 0.7 * Merges(roots).count())


def learn(evidence: Evidence, features: list[Feature], alone: bool) -> list[Conjunction]:
    """Greedily takes the short conjunction that covers the most likely duplicates and the fewest others."""
    conditions = [(at, level) for at, f in enumerate(features) for level in range(1, len(f.thresholds) + 1)]
    met = {condition: _meets(evidence, (condition,)) for condition in conditions}
    counts = np.bincount(evidence.pattern, minlength=len(evidence.levels))
    worth = counts * (evidence.chance - 1.5 * (1 - evidence.chance))
    enough = max(0.005 * float(counts @ evidence.chance), 0.3)
    rules: list[Conjunction] = []
    while len(rules) < _MOST_RULES and evidence.blocks:
        options: dict[Conjunction, float] = {}
        for block in evidence.blocks:
            beam = [block]
            for _ in range(4):
                gains = {rule: float(worth[_meets(evidence, rule)].sum()) - 0.1 * enough * len(rule) for rule in beam}
                options |= gains
                best = sorted(gains, key=lambda rule: -gains[rule])[:4]
                beam = list(dict.fromkeys(_tightened(rule, condition) for rule in best for condition in met))
        ranked = sorted((rule for rule in options if options[rule] >= enough), key=lambda rule: -options[rule])
        rule = next((rule for rule in ranked[:_TRIES] if not (alone and _chains(evidence, [*rules, rule]))), None)
        if rule is None:
            break
        rules.append(rule)
        worth = np.where(_meets(evidence, rule), 0, worth)
    return rules


def _tightened(rule: Conjunction, condition: Condition) -> Conjunction:
    levels = dict(rule)
    return tuple(sorted((levels | {condition[0]: max(condition[1], levels.get(condition[0], 0))}).items()))


def cautious_rule(features: list[Feature]) -> Conjunction:
    """Where the columns are too few to show duplicates, a rule on the most varied one is a place to start."""
    at = max(range(len(features)), key=lambda at: (bool(features[at].measure), len(features[at].values)))
    return ((at, {"aspen": 4, "tfidf": 2, None: 1}[features[at].measure]),)


def with_rules_of_thumb(learnt: list[Conjunction], evidence: Evidence, features: list[Feature]) -> list[Conjunction]:
    """For a table too short to learn from: one identifier, or a similar name and one more column in common."""
    if len(features[0].left) >= _FEW_ROWS:
        return learnt
    same = {at: (at, len(feature.thresholds)) for at, feature in enumerate(features)}
    identifiers = [
        at for at, feature in enumerate(features) if _identifies(feature) and _meets(evidence, (same[at],)).any()
    ]

    def is_credible(rule: Conjunction) -> bool:
        return not any(_contradicts(evidence, rule, same[at]) for at in identifiers)

    rules: list[Conjunction] = [(same[at],) for at in identifiers]
    # With so few rows, luck passes for evidence. A shared reference alone is such luck too.
    learnt = [rule for rule in learnt if any(features[at].measure for at, _ in rule)]
    learnt = list(filter(is_credible, learnt))
    [(name, level)] = cautious_rule(features)
    if features[name].measure and name not in identifiers and not learnt:
        others = sorted(same.keys() - {name, *identifiers}, key=lambda at: -len(features[at].values))
        options = [((name, level - 1), same[at]) for at in others if len(features[at].values) > 2]
        rules.append(next((rule for rule in options if _meets(evidence, rule).any()), ((name, level),)))
    return [
        rule for rule in rules if is_credible(rule) and _meets(evidence, rule).any() and rule not in learnt
    ] + learnt


def _contradicts(evidence: Evidence, rule: Conjunction, identical: Condition) -> bool:
    """Whether most of the pairs that a rule adds to an identifier's have two different ones, and more than one does."""
    levels = evidence.levels[evidence.pattern[_meets(evidence, rule)[evidence.pattern]], identical[0]]
    added = levels[levels < identical[1]]
    return bool(np.count_nonzero(added != MISSING) > max(len(added) / 2, 1))


def _identifies(feature: Feature) -> bool:
    """Whether a column reads like e-mail addresses, phone numbers or barcodes, most of them different."""
    texts = [] if feature.is_reference else feature.pool.decode(feature.values)
    varied = 2 * len(texts) > np.count_nonzero(feature.left != EMPTY)
    return bool(varied) and all(map(_IDENTIFIER.fullmatch, texts))

"""Nearest rows against their definition, written out slowly."""

import math
import random
from collections import Counter
from itertools import accumulate, pairwise

import numpy as np
import pytest

from lace.assist.fake_text import mistyped, person_names
from lace.base.budget import Budget
from lace.base.executor import LocalExecutor
from lace.similarity import nearest as module
from lace.similarity.scorer import Runtime
from lace.similarity.tokens import trigrams, words
from lace.similarity.trigram_tfidf import TrigramTfIdf, whole_rarity


def found(texts, k, width=2, **options):
    result = module.nearest(texts, k, Runtime(Budget(), LocalExecutor(width)), **options)
    return np.c_[result.left, result.right, result.score, result.rank].tolist()


def keys_of(phrase):
    pairs = [(2, *sorted(pair)) for pair in pairwise(phrase.split())]
    return dict.fromkeys([(0, one) for one in trigrams(phrase)] + [(1, word) for word in phrase.split()] + pairs)


def reference(texts, k, queries, targets, groups):
    phrase_of = {text: " ".join(words(TrigramTfIdf().normalize(text))) for text in texts if text}
    phrases = [phrase_of.get(text, "") for text in texts]
    keys = {phrase: keys_of(phrase) for phrase in phrases if phrase}
    counts = Counter(key for phrase in phrase_of.values() for key in keys_of(phrase))
    weight = {key: whole_rarity(len(phrase_of), count) for key, count in counts.items()}
    vector = {one: {t: n * weight[0, t] for t, n in Counter(trigrams(one)).items()} for one in keys}
    mass = {one: sum(value**2 for value in vector[one].values()) for one in keys}
    offered = sorted({phrase for phrase, target in zip(phrases, targets, strict=True) if phrase and target})
    holders = Counter(key for phrase in offered for key in keys[phrase])
    rows = []
    for left, own in enumerate(phrases):
        if not own or not queries[left]:
            continue
        others = [at for at, one in enumerate(phrases) if one and targets[at] and groups[at] != groups[left]]
        if len(offered) > module.EXACT_UP_TO:
            rare = sorted((key for key in counts if key in keys[own]), key=lambda key: (holders[key], key[0]))
            totals = accumulate(holders[key] for key in rare)
            taken = [key for key, total in zip(rare, totals, strict=True) if total <= module.HOLDERS]
            allowed = {phrases[at] for at in others}
            hint = {one: sum(weight[t] ** 2 for t in taken if t in keys[one]) / math.sqrt(mass[one]) for one in keys}
            best = sorted((one for one in keys if one in allowed and hint[one]), key=hint.get, reverse=True)
            place = sum(one < own for one in offered)
            beside = offered[max(place - module.WINDOW, 0) : place + module.WINDOW + 1]
            others = [at for at in others if phrases[at] in best[: 2 * k + module.SHORTLIST_EXTRA] + beside]
        dots = {at: sum(value * vector[phrases[at]].get(t, 0) for t, value in vector[own].items()) for at in others}
        cosine = {at: dot / math.sqrt(mass[own] * mass[phrases[at]]) for at, dot in dots.items() if dot}
        ranked = sorted(cosine, key=cosine.get, reverse=True)[:k]
        rows += [[left, at, int(100 * cosine[at] + 1e-9), rank] for rank, at in enumerate(ranked, 1)]
    return rows


@pytest.mark.parametrize("exact", [True, False])
@pytest.mark.parametrize("seed", range(6))
def test_the_definition(monkeypatch, exact, seed):
    if not exact:
        for name, value in {"EXACT_UP_TO": 10, "HOLDERS": 40, "SHORTLIST_EXTRA": 1}.items():
            monkeypatch.setattr(module, name, value)
    chance = random.Random(seed)
    names = person_names(chance, 50)
    texts = names + [mistyped(chance, name) for name in names] + names[:3] * 12
    texts += ["", "!", "東京都", "東京府", names[0].upper(), "b a", "a b", "a a a"]
    chance.shuffle(texts)
    queries, targets = (np.array([seed < 2 or chance.random() < 0.7 for _ in texts]) for _ in range(2))
    groups = np.array([chance.randrange(seed + 1) for _ in texts]) if seed % 2 else None
    expected = reference(texts, seed + 1, queries, targets, range(len(texts)) if groups is None else groups)
    for width in (1, 3):
        assert found(texts, seed + 1, width, queries=queries, targets=targets, groups=groups) == expected


def test_scores_are_those_of_the_measure():
    texts = ["Ann Lee", "anne lee", "Lee, Ann", "ann lea", "ann lea"]
    measure = TrigramTfIdf().fitted(lambda: set(texts))
    left, right, score, _ = np.array(found(texts, 4)).T
    measured = measure.batch(np.array([measure.normalize(text) for text in texts], object)).measure(left, right, 0)
    assert score.tolist() == [int(100 * cosine + 1e-9) for cosine in measured]


def test_copies_are_all_linked_to_the_first():
    assert found(["same"] * 10_000, 1) == [[at, int(at == 0), 100, 1] for at in range(10_000)]


@pytest.mark.parametrize("texts", [[], [""], ["", "", "!"], ["alone"], ["abc", "xyz"]])
def test_nothing_near(texts):
    assert found(texts, 3) == []

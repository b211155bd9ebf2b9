"""The searches that stand in for the solver on plain parts, against a list of all maximal solutions from clingo."""

import random
from functools import partial
from itertools import combinations

import numpy as np
import pytest

from lace.base.budget import Budget
from lace.solve import certainty, greedy, reasoning
from lace.solve.parts import PartProgram


def random_program(chance, most=10):
    size = chance.randint(4, most)
    every = [one << 32 | other for one, other in combinations(range(size), 2)]
    edges = np.array(chance.sample(every, min(size + chance.randint(-1, size // 2), len(every))))
    foes = np.array(chance.sample(every, chance.randint(1, size * (1 + size // 12))))
    return PartProgram(size, size, edges, 0 * edges[:, None], edges < 0, foes[:, None], 0 * foes[:, None])


def answer(question, program):
    *_, finding = question(program, Budget())
    return finding()


@pytest.mark.parametrize("tries", [0, certainty._GREEDY_TRIES])
def test_default_possible_and_certain(tries, monkeypatch):
    monkeypatch.setattr(certainty, "_GREEDY_TRIES", tries)
    chance, contested = random.Random(tries), 0
    for program in (random_program(chance) for _ in range(400)):

        def merges_of(pairs, program=program):
            return set(reasoning.pairs_of(program.classes(pairs)).tolist())

        merges = list(map(merges_of, reasoning.maximal_solutions(program, Budget())))
        assert program.is_plain and merges_of(answer(reasoning.best, program)) == merges[0]
        assert answer(reasoning.possible, program).tolist() == sorted(set.union(*merges))
        assert merges_of(answer(certainty.certain, program)) == set.intersection(*merges)
        contested += len(merges) > 1 and bool(set.intersection(*merges))
    assert contested > 130


@pytest.mark.parametrize("spare", [0, 20, greedy.SPARE_PAIRS])
def test_taking_runs_of_edges_is_taking_each_in_turn(spare, monkeypatch):
    monkeypatch.setattr(greedy, "SPARE_PAIRS", spare)
    monkeypatch.setattr(greedy, "_FIRST_WINDOW", 8)
    chance = random.Random(spare)
    for program in (random_program(chance, 80) for _ in range(60)):
        alone = np.arange(program.size, dtype=np.int32)
        *_, classes = greedy.greedy(alone, program.edges, partial(np.isin, test_elements=program.forbidden), Budget())
        assert classes.tolist() == reasoning.default_classes(program, Budget()).tolist()

"""The searches that stand in for the solver on plain parts, against a list of all maximal solutions from clingo."""

import random
from itertools import combinations

import pytest

from lace.base.budget import Budget
from lace.solve import reasoning
from lace.solve.parts import Denial, PartProgram, Step


def random_puzzle(chance):
    size = chance.randint(4, 10)
    every = list(combinations(range(size), 2))
    edges = chance.sample(every, min(size + chance.randint(-1, 4), len(every)))
    foes = chance.sample(every, chance.randint(1, size))
    return PartProgram(size, tuple(Step(edge, (), False) for edge in edges), tuple(Denial((foe,), ()) for foe in foes))


@pytest.mark.parametrize("tries", [0, reasoning._GREEDY_TRIES])
def test_default_possible_and_certain(tries, monkeypatch):
    monkeypatch.setattr(reasoning, "_GREEDY_TRIES", tries)
    chance, budget, contested = random.Random(tries), Budget(), 0
    for program in (random_puzzle(chance) for _ in range(600)):
        solutions = list(reasoning.maximal_solutions(program, budget))
        merges = [reasoning.pairs_of(program.classes(edges)) for edges in solutions]
        assert program.is_plain and reasoning.best(program, budget) == solutions[0]
        assert reasoning.possible(program, budget) == sorted(set.union(*merges))
        assert reasoning.certain(program, budget) == sorted(set.intersection(*merges))
        contested += len(merges) > 1 and bool(set.intersection(*merges))
    assert contested > 200

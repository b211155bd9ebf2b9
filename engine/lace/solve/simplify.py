"""Shrinks a ground program without changing its maximal solutions."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from lace.base.arrays import Bools, Ints, components, find, marks, split_keys, unique
from lace.base.budget import Budget
from lace.match.instances import Denials, Ground, Steps, all_hold, contracted, hold, tidy


def closure(nodes: Ints, steps: Steps) -> Ints:
    """The classes once every step is taken whose body holds."""
    while (able := all_hold(nodes, steps.body)).any():
        nodes = components(nodes, *split_keys(steps.head[able]))
        steps = steps.take(~able)
    return nodes


def simplify(ground: Ground, budget: Budget) -> Ground:
    """Stops early when an instance of a constraint is broken beyond repair."""
    while not ground.denials.broken.any():
        budget.check()
        budget.reserve(3 * (ground.steps.nbytes + ground.denials.nbytes), "Simplifying what is open")
        before = _size(ground)
        ground = _drop_forbidden(ground)
        reach = closure(ground.nodes, ground.steps)
        budget.check()
        ground = _drop_unreachable(ground, reach)
        budget.check()
        ground = _take_harmless(ground, reach)
        if _size(ground) == before:
            break
    return ground


def _size(ground: Ground) -> tuple[int, ...]:
    return len(ground.steps), len(ground.denials), int(np.count_nonzero(ground.denials.unless))


def _drop_forbidden(ground: Ground) -> Ground:
    """A pair that breaks a constraint by itself is never merged, so nothing may force it or rest on it."""
    steps, denials = ground.steps, ground.denials
    alone = denials.forbidding
    forbidden = unique(denials.body[alone, 0])

    def is_forbidden(keys: Ints) -> Bools:
        return find(forbidden, keys.ravel())[1].reshape(keys.shape)

    steps = steps.take(np.flatnonzero(~is_forbidden(steps.body).any(axis=1)))
    denials = denials.take(alone | ~is_forbidden(denials.body).any(axis=1))
    dead = is_forbidden(steps.head)
    forcing = steps.take(dead & steps.hard)
    none = np.zeros((len(forcing), 1), np.int64)
    turned = Denials(forcing.rule, forcing.body, none, none[:, 0], forcing.head >> 32)
    return replace(ground, steps=steps.take(~dead), denials=Denials.stack([denials, turned]))


def _drop_unreachable(ground: Ground, reach: Ints) -> Ground:
    steps = ground.steps.take(all_hold(reach, ground.steps.body))
    denials = ground.denials.take(all_hold(reach, ground.denials.body))
    unless = np.where(hold(reach, denials.unless), denials.unless, 0)
    return replace(ground, steps=steps, denials=replace(denials, unless=unless))


def risky_classes(ground: Ground, reach: Ints) -> Bools:
    """The classes in which a merge can break a constraint, or force one that can."""
    risky = marks(len(reach), reach[ground.denials.body.ravel() >> 32])
    hard = ground.steps.take(ground.steps.hard)
    while (forcing := risky[reach[hard.head >> 32]]).any():
        risky[reach[hard.body[forcing].ravel() >> 32]] = True
        hard = hard.take(~forcing)
    return risky


def _take_harmless(ground: Ground, reach: Ints) -> Ground:
    """Any solution stays one when merges outside the risky classes are added, so maximal ones have them."""
    steps = ground.steps
    nodes = closure(ground.nodes, steps.take(~risky_classes(ground, reach)[reach[steps.head >> 32]]))
    if np.array_equal(nodes, ground.nodes):
        return replace(
            ground, denials=replace(ground.denials, body=tidy(ground.denials.body), unless=tidy(ground.denials.unless))
        )
    steps = replace(steps, head=contracted(nodes, steps.head), body=contracted(nodes, steps.body)).tidied()
    return Ground(nodes, steps, ground.denials.over(nodes), ground.real)

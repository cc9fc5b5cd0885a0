"""Edges with ranges by brute force."""

import random
from functools import cache

import numpy as np

from kernelpipe.core.model.model import UNLIMITED, Model
from tests import brute
from tests.brute import weights

KINDS = "partition", "multicover", "matching", "mixed"


def _holds(h, subsets):
    matrix = np.zeros((h.vertices, h.edges), np.int64)
    amounts = 1 if h.amounts is None else h.amounts
    matrix[h.h.pins, np.arange(h.edges).repeat(h.h.sizes)] = amounts
    return ((h.low <= subsets @ matrix) & (subsets @ matrix <= h.high)).all(axis=-1)


def solutions(h):
    """Every one as a row of flags, and their values."""
    subsets = np.arange(1 << h.vertices)[:, None] >> np.arange(h.vertices) & 1
    subsets = subsets[_holds(h, subsets)]
    return subsets.astype(bool), subsets @ weights(h)


def optimum(h):
    values = solutions(h)[1]
    return int(values.max()) if len(values) else None


def value_of(h, chosen):
    return sum(weights(h)[chosen].tolist()) if _holds(h, chosen) else None


def _range(rng, kind, planted):
    """Mostly around what a planted choice has."""
    if kind == "partition":
        return 1, 1
    own = planted if rng.random() < 0.95 else rng.randint(0, 3)
    side = {"multicover": 0, "matching": 1}.get(kind, rng.randrange(4))
    return [(own, UNLIMITED), (0, max(own, 1)), (own, own), (own - 1, own + 1)][side]


def _instance(rng, kind, columns, edges, profits):
    sets = [[v for v, own in enumerate(columns) if e in own] for e in range(edges)]
    planted = {v for v in range(len(columns)) if rng.random() < 0.4}
    low, high = np.array([_range(rng, kind, len(planted.intersection(s))) for s in sets]).T
    sign = {"matching": [1], "mixed": [1, -1]}.get(kind, [-1])
    profit = np.array([rng.choice(sign) * rng.choice(profits) for _ in columns], np.int64)
    return Model(brute.of_sets(len(columns), sets), profit, lows=low, highs=high)


def untidy(seed, kind):
    """With ties, zeros, twins and nested edges. Some have no solution."""
    rng = random.Random(seed)
    n, m = rng.randint(1, 12), rng.randint(1, 7)
    columns = [set(rng.sample(range(m), rng.randint(0, min(m, 3)))) for _ in range(n)]
    columns = [rng.choice(columns) if rng.random() < 0.15 else own for own in columns]
    return _instance(rng, kind, columns, m, rng.choice([[1], [-1, 0, 1, 2], range(1, 20)]))


@cache
def tight(seed, kind):
    """The LP is often off. With its optimum, if it has one."""
    rng, m = random.Random(seed), 7 if kind == "partition" else 14
    columns = [set(rng.sample(range(m), rng.randint(2, 3 if m == 7 else 6))) for _ in range(15)]
    unit = rng.choice([1, 1, 10**12])
    h = _instance(rng, kind, columns, m, [unit * k + rng.randint(0, 2) for k in range(3, 12)])
    return h, optimum(h)

"""Small linear models, and all their solutions."""

import numpy as np

from kernelpipe.core.linear.rows import Rows
from kernelpipe.core.linear.tree import LpTree
from tests.searching import dense_sets


def matrix(rows):
    cells = np.zeros((rows.h.edges, rows.h.vertices), int)
    np.add.at(cells, (np.repeat(np.arange(rows.h.edges), rows.h.sizes), rows.h.pins), 1)
    return cells


def holds(rows, subsets):
    return (rows.sense * (subsets @ matrix(rows).T - rows.limit) <= 0).all(axis=1)


def solutions(rows, profit):
    subsets = np.arange(1 << len(profit))[:, None] >> np.arange(len(profit)) & 1
    subsets = subsets[holds(rows, subsets)]
    return subsets, subsets @ profit


def planted(sense, seed):
    """With equal weights, small ones, and some near the limit of doubles."""
    rng, h = np.random.default_rng(seed), dense_sets(seed, 12, 20 + seed % 15, 4)
    h = h.with_edges(np.flatnonzero(h.sizes <= 3)) if sense > 0 else h
    weight = [1, rng.integers(3, 9, h.vertices), 10**13 + rng.integers(3, size=h.vertices)][
        seed % 3
    ]
    return LpTree(Rows.of(h, sense), sense * weight * np.ones(h.vertices, np.int64), rng)

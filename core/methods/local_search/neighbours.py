"""A packing as its walks read it. They only read, so all threads can share one."""

import numpy as np

from kernelpipe.core.graphs.adjacency import adjacency
from kernelpipe.core.graphs.expansion import expanded
from kernelpipe.core.graphs.hypergraph import Hypergraph, row
from kernelpipe.core.jit import Floats, Int64s, State, entry
from kernelpipe.core.model.model import PERMANENT, Model

_CACHED = 2_000_000  # entries of the lists


class Neighbours(State):
    conflicts: Hypergraph  # adjacency lists
    partners: Hypergraph  # the same for pairs with a penalty,
    penalty: Int64s  # with that for each entry
    large: Hypergraph  # the edges that are too large to expand,
    at_large: Hypergraph  # and those of them at each vertex
    profit: Floats
    is_scattered: bool  # a list is seldom in the cache

    def __init__(self, model: Model, memory: int = 2**62) -> None:
        split = expanded(model.hard, memory)
        self.conflicts = adjacency(split.small) if split.large.edges else model.conflicts
        self.large, self.at_large = split.large, split.large.dual()
        self.profit = model.profit.astype(np.float64)
        self.is_scattered = self.conflicts.pin_count > _CACHED
        start = np.zeros(model.vertices + 2, np.int64)
        penalties = model.penalty if model.has_penalties else start[:0]
        self.penalty = np.empty(2 * np.count_nonzero(penalties != PERMANENT), np.int64)
        self.partners = Hypergraph(
            model.vertices, start[:-1], np.empty(len(self.penalty), np.int32)
        )
        _list_partners(self, model.h, penalties, start)


@entry
def _list_partners(near: Neighbours, h: Hypergraph, penalties: Int64s, start: Int64s) -> None:
    # Counts sit two places up, so that filling leaves each start where it belongs.
    for e in range(len(penalties)):
        if penalties[e] != PERMANENT:
            for v in row(h, e):
                start[v + 2] += 1
    for v in range(h.vertices):
        start[v + 2] += start[v + 1]
    for e in range(len(penalties)):
        if penalties[e] != PERMANENT:
            for i, v in enumerate(row(h, e)):
                near.partners.pins[start[v + 1]] = row(h, e)[1 - i]
                near.penalty[start[v + 1]] = penalties[e]
                start[v + 1] += 1

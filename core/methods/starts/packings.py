"""A first packing and a first bound in linear time, so that every run has an answer."""

import numpy as np

from kernelpipe.core.graphs.hypergraph import Hypergraph, row
from kernelpipe.core.graphs.sums import sums
from kernelpipe.core.jit import Bools, Floats, Int32s, Int64s, entry
from kernelpipe.core.methods.local_search.flips import FlipWalk, fill
from kernelpipe.core.methods.starts.first_fit import first_fit
from kernelpipe.core.model.model import Model


def in_order(model: Model, order: Int64s) -> Bools:
    """Takes each vertex in turn that is free, and gains."""
    if not model.has_penalties:
        return first_fit(model, order)
    fill(walk := FlipWalk(model, 0), order.astype(np.int32))
    return walk.best


def greedy_packing(model: Model, factor: Floats | None = None) -> Bools:
    """By profit for each vertex that is blocked."""
    if model.is_unweighted and factor is None:  # bytes sort far faster
        return in_order(
            model, np.minimum(model.dual.sizes, 255).astype(np.uint8).argsort(stable=True)
        )
    blocked = sums(model.dual, np.minimum(model.packing.h.sizes - 1.0, 64))
    worth = model.profit / (1 + blocked) * (1 if factor is None else factor)
    return in_order(model, np.argsort(-worth, stable=True))


def packing_charges(model: Model) -> Int64s:
    """A number for each vertex. No solution of a component is worth more than the sum of its own.

    They are prices on edges that pay for every vertex. A solution collects each just once.
    """
    if model.is_unweighted:
        n, charge = model.vertices, model.profit.copy()
        first, after = np.empty(n + 1, np.int32), np.empty(model.h.edges, np.int32)
        _cover(model.h, first, after, np.zeros(n, np.bool_), charge)
        return charge
    h = model.hard
    charge, dual = model.optimistic, h.dual() if model.has_penalties else model.dual
    _price_edges(h, dual, np.argsort(-charge, stable=True), np.zeros(h.edges, np.int64), charge)
    return charge


@entry
def _price_edges(
    h: Hypergraph, dual: Hypergraph, order: Int64s, price: Int64s, unpaid: Int64s
) -> None:
    for v in order:
        largest = -1
        for e in row(dual, v):
            unpaid[v] -= price[e]
            if largest < 0 or len(row(h, e)) > len(row(h, largest)):
                largest = e
        unpaid[v] = max(unpaid[v], 0)
        if largest >= 0:
            price[largest] += unpaid[v]


@entry
def _cover(h: Hypergraph, first: Int32s, after: Int32s, covered: Bools, charge: Int64s) -> None:
    # Edges wait in a list per count of uncovered vertices, and sink when that proves outdated.
    for size in range(len(first)):
        first[size] = -1
    for e in range(h.edges):
        size = len(row(h, e))
        after[e], first[size] = first[size], e
    for size in range(len(first) - 1, 1, -1):
        while first[size] >= 0:
            e = first[size]
            first[size] = after[e]
            uncovered = 0
            for v in row(h, e):
                uncovered += not covered[v]
            if uncovered < size:
                after[e], first[uncovered] = first[uncovered], e
                continue
            for v in row(h, e):
                if not covered[v]:
                    uncovered -= 1
                    covered[v], charge[v] = True, uncovered == 0

"""Greedy covers, and a first bound. Costs are above zero."""

import numpy as np

from kernelpipe.core.graphs.hypergraph import Hypergraph, row
from kernelpipe.core.graphs.sums import sums
from kernelpipe.core.jit import Bools, Floats, Int32s, Int64s, entry
from kernelpipe.core.methods.starts.first_fit import pruned
from kernelpipe.core.methods.starts.lazy_greedy import Greedy
from kernelpipe.core.model.model import Model


def completed(model: Model, chosen: Bools, order: Int32s) -> Bools:
    """Add the vertex that hits the most open edges until none is left (Johnson 1974)."""
    chosen, hit = chosen.copy(), model.h.hits(chosen) > 0
    gain = model.dual.hits(~hit)
    first = np.full(gain.max(initial=0) + 1, -1, np.int32)
    _complete(model.h, model.dual, order, gain, hit, chosen, first, np.empty_like(order))
    return chosen


def greedy_cover(model: Model, factor: Floats | None = None) -> Bools:
    """By the newly hit edges, times a `factor`, for each unit of cost (Chvátal 1979)."""
    chosen = np.zeros(model.vertices, np.bool_)
    if model.is_unweighted:
        order = np.arange(model.vertices) if factor is None else np.argsort(factor)
        return pruned(model, completed(model, chosen, order.astype(np.int32)))
    greedy = Greedy(model, 1.0 if factor is None else factor)
    greedy.fill(~chosen)
    return pruned(model, greedy.chosen)


def edge_prices(model: Model) -> Int64s:
    """No vertex's cost falls short of those of its edges, so every cover pays them all."""
    load = np.minimum(sums(model.h, model.dual.sizes.astype(np.float64)), 2**16 - 1)
    order, price = load.astype(np.uint16).argsort(stable=True), np.empty(len(load), np.int64)
    _raise_prices(model.h, order, model.cost.copy(), price)
    return price


def disjoint_edges(model: Model) -> Hypergraph:
    """Every other edge meets one of them. With costs, they are only those that have a price."""
    return model.h.with_edges(np.flatnonzero(edge_prices(model)))


def cover_charges(model: Model) -> Int64s:
    """A number for each vertex. No cover of a component is worth more than the sum of its own."""
    charge, paying = np.zeros(model.vertices, np.int64), np.flatnonzero(price := edge_prices(model))
    np.subtract.at(charge, model.h.pins[model.h.start[paying]], price[paying])
    return charge


@entry
def _raise_prices(h: Hypergraph, order: Int64s, slack: Int64s, price: Int64s) -> None:
    for e in order:
        price[e] = 2**62
        for v in row(h, e):
            price[e] = min(price[e], slack[v])
        for v in row(h, e):
            slack[v] -= price[e]


@entry
def _complete(
    h: Hypergraph,
    dual: Hypergraph,
    order: Int32s,
    gain: Int64s,
    hit: Bools,
    chosen: Bools,
    first: Int32s,
    after: Int32s,
) -> None:
    # Vertices wait in a list per gain, and sink when that proves outdated.
    for v in order:
        after[v], first[gain[v]] = first[gain[v]], v
    for level in range(len(first) - 1, 0, -1):
        while first[level] >= 0:
            v = first[level]
            first[level] = after[v]
            if gain[v] < level:
                after[v], first[gain[v]] = first[gain[v]], v
                continue
            chosen[v] = True
            for e in row(dual, v):
                if not hit[e]:
                    hit[e] = True
                    for u in row(h, e):
                        gain[u] -= 1

"""The weighted engine: its stages, and how a search begins."""

from dataclasses import replace
from functools import partial

import numpy as np

from kernelpipe.core.engine import GLANCE_SECONDS, SMALL, Engine
from kernelpipe.core.graphs.adjacency import adjacency
from kernelpipe.core.graphs.components import components
from kernelpipe.core.graphs.hypergraph import Hypergraph, row
from kernelpipe.core.graphs.weighted import PERMANENT, Weighted
from kernelpipe.core.jit import Int32s, Int64s, entry
from kernelpipe.core.search.parts import Part, Search, batch_ranges
from kernelpipe.core.weighted.conflicts import reducer as conflicts
from kernelpipe.core.weighted.solvers.dense import Dense
from kernelpipe.core.weighted.solvers.local import (
    greedy,
)
from kernelpipe.core.weighted.solvers.walk import Walk
from kernelpipe.core.weighted.stage import NAME, RULES, reduce_weighted


def optimistic(h: Weighted) -> Int64s:
    """Profits that no solution's value exceeds: with the negative penalties, less the positive."""
    (u, v, penalty), weight = h.removable(), h.weight.copy()
    bonus = np.maximum(-penalty, 0)
    np.add.at(weight, u, bonus // 2)
    np.add.at(weight, v, bonus - bonus // 2)
    return weight


@entry
def _price_edges(
    h: Hypergraph, dual: Hypergraph, weight: Int64s, order: Int32s, price: Int64s
) -> int:
    bound = 0
    for v in order:
        unpaid, largest = weight[v], -1
        for e in row(dual, v):
            unpaid -= price[e]
            if largest < 0 or len(row(h, e)) > len(row(h, largest)):
                largest = e
        if unpaid > 0:
            bound += unpaid
            if largest >= 0:
                price[largest] += unpaid
    return bound


def price_bound(h: Weighted) -> int:
    """Prices on permanent edges that pay for every vertex. A solution collects each just once."""
    weight, permanent = optimistic(h), h.permanent()
    order = np.argsort(-weight, kind="stable").astype(np.int32)
    return _price_edges(
        permanent, permanent.dual(), weight, order, np.zeros(permanent.edges, np.int64)
    )


def _open_search(search: Search, kernel: Hypergraph) -> None:
    whole, pieces = Weighted.of(kernel), components(kernel)
    for first, last in batch_ranges(pieces):
        vertices, edges = pieces.between(first, last)
        h = Weighted(
            edges, whole.weight[vertices], whole.penalty[pieces.edges_between(first, last)]
        )
        search.parts.append(Part(vertices, h, h.value, greedy(h, Walk(h, 0)), price_bound(h)))
    search.record("start")


def _glance(search: Search, part: Part) -> None:
    h = Weighted.of(part.hypergraph)
    if h.vertices <= SMALL and (h.penalty == PERMANENT).all():
        dense = Dense(search, part, adjacency(h), h.weight, False)
        dense.prove(search.budget.within(GLANCE_SECONDS))


WITH_PENALTIES = Engine(
    sense=1,
    stages={NAME: RULES},
    reduce=partial(reduce_weighted, True),
    open_search=_open_search,
    glance=_glance,
    rule_module=reduce_weighted.__module__,
    solver_module="kernelpipe.core.weighted.solvers.table",
)
WITHOUT_PENALTIES = replace(
    WITH_PENALTIES,
    stages={conflicts.NAME: conflicts.RULES, NAME: RULES},
    reduce=partial(reduce_weighted, False),
)

"""The verbs that the covering rules are written in."""

import numpy as np

from kernelpipe.core.jit import Int32s, Int64s, compiled
from kernelpipe.core.model.model import Model
from kernelpipe.core.reduction.agenda import Agenda
from kernelpipe.core.reduction.dynamic_hypergraph import (
    DynamicHypergraph,
    edges_of,
    remove_edge,
    remove_vertex,
)
from kernelpipe.core.reduction.limits import Limits
from kernelpipe.core.reduction.scope import WHOLE, Scope
from kernelpipe.core.reduction.undo import Log, log_take
from kernelpipe.core.structures.hashing import Lookalikes
from kernelpipe.core.structures.marks import Marks

LONGEST_FOLD = 6
"""The most vertices in an edge that a fold adds to others."""

SMALL_LIST = 10
"""The largest degree and size that `exchange` looks at."""


def is_uniform(cost: Int64s) -> bool:
    return bool(len(cost) == 0 or 0 < cost.min() == cost.max())


class Covering(DynamicHypergraph):
    log: Log
    offset: int
    cost: Int64s
    uniform: bool  # whether all costs are the same, and above zero
    cheapest: Int32s  # per edge: a vertex that was its cheapest when last asked, or -1

    largest_edge: int
    edge_size: int
    domination_neighbours: int

    same_pins: Lookalikes
    seen: Marks
    seen_edges: Marks
    tried: Marks
    near: Int32s
    lists: Int32s

    def __init__(self, model: Model, agenda: Agenda, limits: Limits, scope: Scope = WHOLE) -> None:
        h = model.h
        super().__init__(h, agenda, scope)
        self.log = Log((2 + LONGEST_FOLD) * h.vertices)
        self.cost = -model.profit
        if model.profits is not None:
            self.cheapest = np.full(h.edges, -1, np.int32)
        self.uniform = is_uniform(self.cost)
        self.largest_edge = int(h.sizes.max(initial=0))
        self.edge_size, self.domination_neighbours = limits.edge_size, limits.domination_neighbours
        self.same_pins, self.seen_edges = Lookalikes(h.edges), Marks(h.edges)
        self.seen, self.near = Marks(h.vertices), np.empty(h.vertices, np.int32)
        self.tried, self.lists = Marks(h.vertices), np.empty(4 * SMALL_LIST, np.int32)


@compiled
def drop_edge(h: Covering, e: int) -> None:
    h.same_pins.key[e] = 0
    remove_edge(h, e)


@compiled
def exclude(h: Covering, v: int) -> None:
    """Every edge at v must have another vertex, and v must not be frozen."""
    remove_vertex(h, v)


@compiled
def include(h: Covering, v: int) -> None:
    log_take(h.log, v)
    h.offset += h.cost[v]
    while h.vertices.size[v] > 0:
        drop_edge(h, edges_of(h, v)[0])
    remove_vertex(h, v)


@compiled
def may_replace(h: Covering, u: int, v: int) -> bool:
    """Whether a solution loses nothing by dropping v for u, which it may hold already."""
    return h.uniform or max(h.cost[u], 0) <= h.cost[v]

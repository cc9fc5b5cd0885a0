"""The verbs that the graph rules are written in.

A frozen vertex has neighbours that this graph does not show: in a large hyperedge, or in another
thread's block. A rule may exclude it and may give it edges. It may not take it, merge it away,
or count on knowing its neighbours.
"""

import numpy as np

from kernelpipe.core.graphs.adjacency import Adjacency
from kernelpipe.core.jit import Bools, Int32s, Int64s, compiled
from kernelpipe.core.reduction.agenda import Agenda
from kernelpipe.core.reduction.dynamic_graph import (
    MOST_NEW_VERTICES,
    DynamicGraph,
    adjacent,
    has_room,
    link,
    neighbours,
    remove,
)
from kernelpipe.core.reduction.limits import Limits
from kernelpipe.core.reduction.undo import Log, log_take
from kernelpipe.core.structures.growth import grown, with_room
from kernelpipe.core.structures.marks import Marks, mark_only, marked

_LOG_PER_VERTEX, _LOG_FOR_NEW = 8, 16 * MOST_NEW_VERTICES
WORD_BITS = 62


class Graph(DynamicGraph):
    frozen: Bools
    log: Log
    offset: int

    clique_neighbours: int
    domination_neighbours: int
    unconfined_neighbours: int
    unconfined_set: int
    funnel_neighbours: int
    struction_neighbours: int
    struction_edges: int

    seen: Marks
    other: Marks
    near: Int32s
    found: Int32s
    number: Int32s  # per vertex, for the rule at work
    apart: Int64s  # per neighbour of a struction's centre: the bits of those not adjacent to it
    no_diamond: Bools
    confiners: int

    def __init__(self, graph: Adjacency, frozen: Bools, agenda: Agenda, limits: Limits) -> None:
        super().__init__(graph, agenda)
        for name, value in vars(limits).items():
            if name in self.layout:
                setattr(self, name, value)
        self.frozen, self.no_diamond = frozen, np.zeros(len(self.alive), np.bool_)
        self.apart = np.empty(WORD_BITS, np.int64)
        self.log = Log(0)
        self.resize(len(self.alive))
        self.make_room()

    def resize(self, slots: int) -> None:
        super().resize(slots)
        self.frozen, self.no_diamond = grown(self.frozen, slots), grown(self.no_diamond, slots)
        self.seen, self.other = Marks(slots), Marks(slots)
        self.near, self.found, self.number = np.empty((3, slots), np.int32)

    def make_room(self) -> None:
        super().make_room()
        if (needed := self.log.size + _LOG_PER_VERTEX * self.living + _LOG_FOR_NEW) > len(
            self.log.words
        ):
            self.log.words = with_room(self.log.words[: self.log.size], 2 * needed)


@compiled
def may_go_on(g: Graph) -> bool:
    """Whether any rule can be applied without more memory."""
    return has_room(g) and g.log.size + _LOG_PER_VERTEX * g.living + _LOG_FOR_NEW <= len(
        g.log.words
    )


@compiled
def exclude(g: Graph, v: int) -> None:
    remove(g, v)
    g.excluded[v] = True


@compiled
def include(g: Graph, v: int) -> None:
    log_take(g.log, v)
    g.offset += 1
    around = neighbours(g, v)
    remove(g, v)
    for u in around:
        exclude(g, u)


@compiled
def join_all(g: Graph, v: int, others: Int32s) -> None:
    """Make v adjacent to each of these. A hub's list is searched rather than read."""
    read = g.length[v] <= 16 * len(others) + 64
    if read:
        mark_only(g.other, neighbours(g, v))
    for u in others:
        if not (marked(g.other, u) if read else adjacent(g, u, v)):
            link(g, v, u)


@compiled
def merge(g: Graph, kept: int, gone: int) -> None:
    """`kept` stands for both from now on. They must not be adjacent."""
    around = neighbours(g, gone)
    remove(g, gone)
    join_all(g, kept, around)


@compiled
def strangers(g: Graph, u: int, around: Int32s, allowed: int) -> int:
    """How many others in `around`, which is marked in `seen`, are not adjacent to its member u.

    The count stops as soon as it is over what is allowed.
    """
    missing = len(around) - 1 - g.degree[u]
    if missing > allowed:
        return missing
    if g.length[u] > 6 * len(around) + 8:
        missing = 0
        for x in around:
            if x != u and not adjacent(g, x, u):
                missing += 1
                if missing > allowed:
                    break
        return missing
    for x in neighbours(g, u):
        missing += not marked(g.seen, x)
        if missing > allowed:
            break
    return missing

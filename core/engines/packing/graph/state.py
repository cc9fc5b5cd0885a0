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
    adjacent,
    has_room,
    link,
    neighbours,
    remove,
)
from kernelpipe.core.reduction.limits import Limits
from kernelpipe.core.reduction.ruled_graph import RuledGraph
from kernelpipe.core.reduction.undo import log_take
from kernelpipe.core.structures.growth import grown, with_room
from kernelpipe.core.structures.marks import mark_only, marked

_LOG_PER_VERTEX, _LOG_FOR_NEW = 8, 16 * MOST_NEW_VERTICES
WORD_BITS = 62


class Graph(RuledGraph):
    funnel_neighbours: int

    found: Int32s
    apart: Int64s  # per neighbour of a struction's centre: the bits of those not adjacent to it
    no_diamond: Bools
    confiners: int

    def __init__(self, graph: Adjacency, frozen: Bools, agenda: Agenda, limits: Limits) -> None:
        self.no_diamond, self.apart = np.empty(0, np.bool_), np.empty(WORD_BITS, np.int64)
        super().__init__(graph, frozen, agenda, limits)

    def resize(self, slots: int) -> None:
        super().resize(slots)
        self.no_diamond, self.found = grown(self.no_diamond, slots), np.empty(slots, np.int32)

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

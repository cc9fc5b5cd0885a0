"""A graph with weights above zero, and the verbs that its rules are written in.

A frozen vertex has neighbours that are not shown. It may be excluded, or change its weight and
gain edges, but no rule may take it or merge it away.
"""

import numpy as np

from kernelpipe.core.graphs.adjacency import Adjacency
from kernelpipe.core.jit import Bools, Int32s, Int64s, compiled, entry
from kernelpipe.core.reduction.agenda import Agenda
from kernelpipe.core.reduction.dynamic_graph import (
    has_room,
    listed,
    neighbours,
    remove,
    touch,
)
from kernelpipe.core.reduction.limits import Limits
from kernelpipe.core.reduction.ruled_graph import RuledGraph
from kernelpipe.core.reduction.undo import log_take
from kernelpipe.core.structures.growth import grown

MOST_NEIGHBOURS, MOST_SETS, WORDS = 62, 160, 8
"""Of a struction: the centre's neighbours, their heavy sets, and words for the vertices beyond."""

_LOG_ROOM = (MOST_SETS + 1) * (MOST_NEIGHBOURS + 8)
_WAKES_NEIGHBOURS = 32  # the highest degree at which a lower weight does; sweeps see to the rest


class Conflicts(RuledGraph):
    weight: Int64s
    was: Int64s  # beside the trail: vertices and their earlier weights, in turn
    twin_neighbours: int

    # The struction that was last sized up. Sets of the centre's neighbours are bits.
    apart: Int64s  # per neighbour
    beyond: Int64s  # per neighbour: a set of `outer`
    outer: Int32s
    words: int
    opaque: int
    sets: int
    members: Int64s
    gain: Int64s
    reach: Int64s  # per set: the union of its members' `beyond`
    host: Int32s  # per set: the member that becomes its vertex, or -1
    stack: Int64s

    def __init__(
        self, graph: Adjacency, weight: Int64s, frozen: Bools, agenda: Agenda, limits: Limits
    ) -> None:
        self.weight, self.was = weight.copy(), np.empty(0, np.int64)
        self.apart, self.members, self.gain = np.empty((3, MOST_SETS + 1), np.int64)
        self.beyond, self.reach, self.stack = np.empty((3, (MOST_SETS + 1) * WORDS), np.int64)
        self.outer, self.host = np.empty((2, 64 * WORDS), np.int32)
        super().__init__(graph, frozen, agenda, limits)

    def resize(self, slots: int) -> None:
        super().resize(slots)
        self.weight = grown(self.weight, slots)

    def make_room(self, records: int = 0) -> None:
        super().make_room()
        room = self.living + _LOG_ROOM + records
        if self.log.size + room > len(self.log.words):
            self.log.words = grown(self.log.words[: self.log.size], 4 * (self.log.size + room))
        if self.trailing and self.was_end + 2 * room > len(self.was):
            self.was = grown(self.was[: self.was_end], 2 * (self.was_end + 2 * room))


@compiled
def may_go_on(g: Conflicts) -> bool:
    room = g.living + _LOG_ROOM
    if g.trailing and g.was_end + 2 * room > len(g.was):
        return False
    return has_room(g) and g.log.size + room <= len(g.log.words)


@compiled
def include(g: Conflicts, v: int) -> None:
    log_take(g.log, v)
    g.offset += g.weight[v]
    around = neighbours(g, v)
    remove(g, v)
    for u in around:
        remove(g, u)


@compiled
def set_weight(g: Conflicts, v: int, weight: int) -> None:
    """A vertex that is left with nothing goes."""
    if weight <= 0:
        remove(g, v)
        return
    if g.trailing:
        g.was[g.was_end], g.was[g.was_end + 1] = v, g.weight[v]
        g.was_end += 2
    g.weight[v] = weight
    touch(g, v)
    if g.length[v] <= _WAKES_NEIGHBOURS:
        for u in listed(g, v):
            touch(g, u)


@entry
def decide(g: Conflicts, taken: Int32s, dropped: Int32s) -> None:
    for v in dropped:
        remove(g, v)
    for v in taken:
        include(g, v)

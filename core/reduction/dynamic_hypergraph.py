"""A hypergraph that changes. Removing a pin takes constant time, however large its edge."""

import numpy as np

from kernelpipe.core.graphs.hypergraph import Hypergraph, ids, offsets, renumbering, row
from kernelpipe.core.jit import Bools, Int32s, Int64s, State, clock_ns, compiled, entry
from kernelpipe.core.reduction.agenda import (
    Agenda,
    next_turn,
    pass_on,
    put_back,
    restart_clock,
    settle,
    take_batch,
    turn_is_over,
    wake_edge,
    wake_vertex,
)
from kernelpipe.core.reduction.scope import WHOLE, Scope
from kernelpipe.core.structures.growth import grown
from kernelpipe.core.structures.hashing import mix

HUB = 2048
"""Lists longer than this are not searched, which keeps hubs from costing quadratic time."""

_SPARE = 64 * HUB


class Side(State):
    """The pins seen from the edges, or from the vertices: a list for each."""

    start: Int64s
    size: Int32s
    capacity: Int32s
    end: int  # of the used part of `items`
    items: Int32s
    mirror: Int32s  # per pin: its place in the list on the other side
    hash: Int64s  # of each list as a set
    alive: Bools
    living: int

    def __init__(self, start: Int64s) -> None:
        self.living = len(start) - 1
        self.start, self.end = start[:-1].copy(), start[-1]
        self.capacity = np.diff(start).astype(np.int32)
        self.size = np.zeros(self.living, np.int32)
        self.items, self.mirror = np.empty((2, start[-1]), np.int32)
        self.hash = np.zeros(self.living, np.int64)
        self.alive = np.ones(self.living, np.bool_)


class DynamicHypergraph(State):
    vertices: Side
    edges: Side
    agenda: Agenda
    frozen: Bools  # see Scope
    grows: bool  # whether rules add pins
    work: int

    def __init__(self, h: Hypergraph, agenda: Agenda, scope: Scope = WHOLE) -> None:
        _count(h.pins, degree := np.zeros(h.vertices, np.int32))
        self.vertices = Side(offsets(degree))
        self.edges = Side(h.start)
        self.agenda, self.frozen = agenda, scope.frozen_of(h)
        _fill(self, h)
        scope.restrict(agenda, h)

    def make_room(self) -> None:
        for side in self.vertices, self.edges:
            if self.grows and not _has_room(side):
                size = 4 * side.end + 2 * _SPARE
                side.items = grown(side.items[: side.end], size)
                side.mirror = grown(side.mirror[: side.end], size)

    def remainder(self) -> tuple[Int32s, Hypergraph]:
        """The living vertices, and the hypergraph on them."""
        kept, edges = ids(self.vertices.alive), ids(self.edges.alive)
        start = offsets(self.edges.size[edges])
        pins = np.empty(start[-1], np.int32)
        _copy_out(self.edges, edges, renumbering(kept, len(self.vertices.alive)), pins)
        return kept, Hypergraph(len(kept), start, pins)


@entry
def _has_room(side: Side) -> bool:
    """For one rule, in which every list may have to move and to double."""
    return 3 * side.end + _SPARE <= len(side.items)


@compiled
def members(side: Side, i: int) -> Int32s:
    return side.items[side.start[i] : side.start[i] + side.size[i]]


@compiled
def pins_of(h: DynamicHypergraph, e: int) -> Int32s:
    return members(h.edges, e)


@compiled
def edges_of(h: DynamicHypergraph, v: int) -> Int32s:
    return members(h.vertices, v)


@compiled
def _append(side: Side, i: int, item: int, mirror: int) -> None:
    at = side.start[i] + side.size[i]
    side.items[at], side.mirror[at] = item, mirror
    side.size[i] += 1
    side.hash[i] ^= mix(item)


@compiled
def _make_place(side: Side, i: int) -> None:
    if side.size[i] == side.capacity[i]:
        for k in range(side.size[i]):
            side.items[side.end + k] = side.items[side.start[i] + k]
            side.mirror[side.end + k] = side.mirror[side.start[i] + k]
        side.start[i], side.capacity[i] = side.end, 2 * side.size[i] + 1
        side.end += side.capacity[i]


@compiled
def add_pin(h: DynamicHypergraph, e: int, v: int) -> None:
    _make_place(h.edges, e)
    _make_place(h.vertices, v)
    _append(h.edges, e, v, h.vertices.size[v])
    _append(h.vertices, v, e, h.edges.size[e] - 1)
    wake_edge(h.agenda, e)
    wake_vertex(h.agenda, v)


@entry
def _count(pins: Int32s, degree: Int32s) -> None:
    """`np.bincount` would first copy the pins as 64 bits."""
    for v in pins:
        degree[v] += 1


@entry
def _fill(h: DynamicHypergraph, source: Hypergraph) -> None:
    for e in range(source.edges):
        for place, v in enumerate(row(source, e)):
            _append(h.edges, e, v, h.vertices.size[v])
            _append(h.vertices, v, e, place)
        wake_edge(h.agenda, e)
    for v in range(source.vertices):
        wake_vertex(h.agenda, v)


@entry
def _copy_out(side: Side, edges: Int32s, new: Int32s, pins: Int32s) -> None:
    end = 0
    for e in edges:
        for v in members(side, e):
            pins[end] = new[v]
            end += 1


@compiled
def _detach(side: Side, other: Side, i: int) -> None:
    """Take i out of the lists on the other side. Its own list stays readable."""
    side.alive[i] = False
    side.living -= 1
    code = mix(i)
    for at in range(side.start[i], side.start[i] + side.size[i]):
        j, place = side.items[at], side.mirror[at]
        other.size[j] -= 1
        other.hash[j] ^= code
        last, hole = other.start[j] + other.size[j], other.start[j] + place
        moved, mirror = other.items[last], other.mirror[last]
        other.items[hole], other.mirror[hole] = moved, mirror
        side.mirror[side.start[moved] + mirror] = place


@compiled
def remove_edge(h: DynamicHypergraph, e: int) -> None:
    _detach(h.edges, h.vertices, e)
    for v in pins_of(h, e):
        wake_vertex(h.agenda, v)
    h.work += h.edges.size[e]


@compiled
def remove_vertex(h: DynamicHypergraph, v: int) -> None:
    """Remove v, and the edges that this leaves empty."""
    _detach(h.vertices, h.edges, v)
    for e in edges_of(h, v):
        if h.edges.size[e] == 0:
            remove_edge(h, e)
        else:
            wake_edge(h.agenda, e)
    h.work += h.vertices.size[v]


@compiled
def contains(h: DynamicHypergraph, e: int, v: int) -> bool:
    """Whether v lies in e, from the shorter of the two lists."""
    by_edge = h.edges.size[e] <= h.vertices.size[v]
    items, wanted = (pins_of(h, e), v) if by_edge else (edges_of(h, v), e)
    h.work += len(items)
    for item in items:
        if item == wanted:
            return True
    return False


@compiled
def rarest(side: Side, items: Int32s) -> int:
    """The one of these items whose list is shortest."""
    best = items[0]
    for i in items:
        if side.size[i] < side.size[best]:
            best = i
    return best


@compiled
def contains_all(h: DynamicHypergraph, e: int, vertices: Int32s) -> bool:
    if h.edges.size[e] < len(vertices):
        return False
    for v in vertices:
        if not contains(h, e, v):
            return False
    return True


@compiled
def keep_within(h: DynamicHypergraph, e: int, vertices: Int32s) -> int:
    """Move those that lie in e to the front, and count them."""
    left = 0
    for v in vertices:
        vertices[left] = v
        left += contains(h, e, v)
    return left


@compiled
def begin_work(h: DynamicHypergraph) -> None:
    h.work = 0
    restart_clock(h.agenda, clock_ns(), h.vertices.living, h.edges.living)


@compiled
def alive_in_turn(h: DynamicHypergraph) -> Bools:
    return h.edges.alive if h.agenda.on_edges[h.agenda.rule] else h.vertices.alive


@compiled
def must_pause(h: DynamicHypergraph, work: int) -> bool:
    return h.work >= work or (h.grows and not (_has_room(h.vertices) and _has_room(h.edges)))


@compiled
def next_batch(h: DynamicHypergraph, work: int) -> int:
    """How many of `agenda.batch` its rule is to try. None once the slice or the agenda is over."""
    agenda = h.agenda
    while True:
        if turn_is_over(agenda) and not next_turn(agenda, h.vertices.living, h.edges.living):
            return 0
        if must_pause(h, work):
            settle(agenda, h.vertices.living, h.edges.living)
            return 0
        count = take_batch(agenda, alive_in_turn(h))
        if count > 0:
            return count


@compiled
def finish_batch(h: DynamicHypergraph, count: int, tried: int, fired: int) -> None:
    h.work += 4 * tried
    h.agenda.applications[h.agenda.rule] += fired
    pass_on(h.agenda, h.agenda.batch[:tried], alive_in_turn(h))
    put_back(h.agenda, h.agenda.batch[tried:count])

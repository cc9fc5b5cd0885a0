"""Balls of vertices, grown breadth first, each with all the edges at it."""

from typing import NamedTuple

import numpy as np

from kernelpipe.core.graphs.hypergraph import Hypergraph, ids, row
from kernelpipe.core.jit import Bools, Int32s, Int64s, State, compiled, entry, prefetch

_WIDEST = 4  # times its inner vertices


class Ball(NamedTuple):
    h: Hypergraph  # its vertices are numbered in the order in which they were found
    vertices: Int32s  # the old id of each,
    edges: Int32s  # and of each edge
    inner: Bools  # the others are its rim, and may have further edges

    @property
    def is_compact(self) -> bool:
        """Whether the rim is thin enough for the inner vertices to move without it."""
        return len(self.vertices) <= _WIDEST * int(np.count_nonzero(self.inner))


class Explorer(State):
    """Its balls cover all vertices in time. Each reaches one step into those before it."""

    h: Hypergraph
    dual: Hypergraph
    held: Int32s  # per vertex: above zero, it can only be on a rim
    covered: Bools
    left: int  # vertices that are not covered
    cursor: int  # where the search for a centre goes on
    place: Int32s  # per vertex: in the ball under way, or -1
    listed: Bools  # per edge, likewise
    vertices: Int32s
    inner: Bools
    edges: Int32s
    start: Int64s
    pins: Int32s
    vertex_count: int
    edge_count: int

    def __init__(self, h: Hypergraph, dual: Hypergraph) -> None:
        self.h, self.dual = h, dual
        self.held, self.place = np.zeros(h.vertices, np.int32), np.full(h.vertices, -1, np.int32)
        self.listed = np.zeros(h.edges, np.bool_)
        # Only the pages that a ball fills take memory.
        self.vertices, self.inner = np.empty(h.vertices, np.int32), np.empty(h.vertices, np.bool_)
        self.edges, self.start = np.empty(h.edges, np.int32), np.zeros(h.edges + 1, np.int64)
        self.pins = np.empty(h.pin_count, np.int32)
        self.uncover(0)

    def uncover(self, centre: int) -> None:
        self.covered = np.zeros(self.h.vertices, np.bool_)
        self.left, self.cursor = self.h.vertices, centre

    def ball(self, pins: int) -> Ball:
        """Of about so many pins. Where it can grow no further, it goes on from another centre."""
        _grow(self, pins)
        start = self.start[: self.edge_count + 1].copy()
        h = Hypergraph(self.vertex_count, start, self.pins[: start[-1]].copy())
        vertices, inner = self.vertices[: h.vertices].copy(), self.inner[: h.vertices].copy()
        ball = Ball(h, vertices, self.edges[: h.edges].copy(), inner)
        self.place[ball.vertices], self.listed[ball.edges] = -1, False
        return ball


def breadth_first(h: Hypergraph, dual: Hypergraph) -> Ball:
    """All of it. Empty edges come last."""
    _grow(x := Explorer(h, dual), h.pin_count + h.vertices + 1)
    x.start[x.edge_count :], x.edges[x.edge_count :] = h.pin_count, ids(~x.listed)
    return Ball(Hypergraph(h.vertices, x.start, x.pins), x.vertices, x.edges, x.inner)


@compiled
def _find(x: Explorer, v: int, may_overlap: bool) -> int:
    if x.place[v] < 0:
        x.place[v], x.vertices[x.vertex_count] = x.vertex_count, v
        x.inner[x.vertex_count] = x.held[v] == 0 and (may_overlap or not x.covered[v])
        x.vertex_count += 1
        prefetch(x.dual.start, v)
    return x.place[v]


@compiled
def _look_ahead(x: Explorer, at: int) -> None:
    """With ids in no order, each step from a vertex to a neighbour would wait for memory."""
    if at + 6 < x.vertex_count:
        prefetch(x.dual.pins, x.dual.start[x.vertices[at + 6]])
        for e in row(x.dual, x.vertices[at + 3]):
            prefetch(x.h.start, e)
            prefetch(x.listed, e)
        for e in row(x.dual, x.vertices[at + 1]):
            prefetch(x.h.pins, x.h.start[e])


@compiled
def _expand(x: Explorer, v: int) -> None:
    is_new = not x.covered[v]
    x.covered[v], x.left = True, x.left - is_new
    for e in row(x.dual, v):
        if not x.listed[e]:
            end = x.start[x.edge_count]
            for u in row(x.h, e):
                x.pins[end] = _find(x, u, is_new)
                end += 1
            x.listed[e], x.edges[x.edge_count] = True, e
            x.edge_count += 1
            x.start[x.edge_count] = end


@entry
def _grow(x: Explorer, pins: int) -> None:
    x.vertex_count = x.edge_count = at = tried = 0
    while x.start[x.edge_count] + at < pins:
        while at == x.vertex_count and tried < x.h.vertices:
            if not x.covered[x.cursor] and x.held[x.cursor] == 0:
                _find(x, x.cursor, False)
            x.cursor = x.cursor + 1 if x.cursor + 1 < x.h.vertices else 0
            tried += 1
        if at == x.vertex_count:
            break
        _look_ahead(x, at)
        if x.inner[at]:
            _expand(x, x.vertices[at])
        at += 1
    for i in range(at, x.vertex_count):
        x.inner[i] = False

"""The immutable instance that stages and solvers hand to each other."""

from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kernelpipe.core.jit import Bools, Int32s, Int64s, State, compiled, entry, prefetch
from kernelpipe.core.structures.hashing import mix

_LOOK_AHEAD, _MANY_EDGES = 32, 100_000


def offsets(sizes: NDArray[Any]) -> Int64s:
    """Where each of a row of lists starts, and last where they end."""
    start = np.zeros(len(sizes) + 1, np.int64)
    np.add.accumulate(sizes, dtype=np.int64, out=start[1:])
    return start


def spans(first: NDArray[Any], sizes: NDArray[Any]) -> Int64s:
    """The concatenation of range(first[i], first[i] + sizes[i])."""
    start = offsets(sizes)
    return np.repeat(first - start[:-1], sizes) + np.arange(start[-1])


def cuts(start: Int64s, pins: int) -> list[int]:
    """Where ranges of about so many pins and rows begin, and the last ends."""
    load = start + np.arange(len(start))
    found = np.searchsorted(load, np.arange(0, load[-1], pins), "right") - 1
    return np.unique(np.append(found, len(start) - 1)).tolist()


def ids(mask: Bools) -> Int32s:
    return mask.nonzero()[0].astype(np.int32)


def renumbering(kept: Int32s, size: int) -> Int32s:
    """Maps kept[i] to i, and every other id to -1."""
    new = np.full(size, -1, np.int32)
    new[kept] = np.arange(len(kept), dtype=np.int32)
    return new


class Hypergraph(State):
    """Edge e holds pins[start[e]:start[e + 1]], distinct vertices from range(vertices)."""

    vertices: int
    edges: int
    start: Int64s
    pins: Int32s

    def __init__(self, vertices: int, start: NDArray[Any], pins: NDArray[Any]) -> None:
        self.vertices, self.edges = vertices, len(start) - 1
        self.start = np.ascontiguousarray(start, np.int64)
        self.pins = np.ascontiguousarray(pins, np.int32)

    @classmethod
    def of_pairs(cls, vertices: int, pairs: NDArray[Any]) -> "Hypergraph":
        """A graph, from the ends of its edges in a row."""
        return cls(vertices, np.arange(0, pairs.size + 1, 2), pairs.ravel())

    @classmethod
    def union(cls, vertices: int, parts: Sequence["Hypergraph"]) -> "Hypergraph":
        """The edges of several hypergraphs over one vertex set."""
        return cls.collected(
            vertices, parts, sum(p.edges for p in parts), sum(len(p.pins) for p in parts)
        )

    @classmethod
    def collected(
        cls, vertices: int, parts: Iterable["Hypergraph"], edges: int, pins: int
    ) -> "Hypergraph":
        """A union of parts that come one by one, with at most so many edges and pins."""
        start, items = np.zeros(edges + 1, np.int64), np.empty(pins, np.int32)
        edges = pins = 0
        for part in parts:
            np.add(part.start[1:], pins, out=start[edges + 1 : edges + 1 + part.edges])
            items[pins : pins + len(part.pins)] = part.pins
            edges, pins = edges + part.edges, pins + len(part.pins)
        return cls(vertices, start[: edges + 1], items[:pins])

    @cached_property
    def sizes(self) -> Int64s:
        """Those of a large graph take no memory."""
        if self.edges > _MANY_EDGES and self.is_graph:
            return np.broadcast_to(np.int64(2), self.edges)
        return self.start[1:] - self.start[:-1]

    @property
    def is_graph(self) -> bool:
        return len(self.pins) == 2 * self.edges and _are_pairs(self)

    @property
    def pin_count(self) -> int:
        return len(self.pins)

    def chunks(self) -> Iterator["Hypergraph"]:
        """The edges in pieces. For one that is too large to hold, this is all there is."""
        yield self

    def placed_chunks(self) -> Iterator[tuple["Hypergraph", slice]]:
        """Each with the ids of its edges."""
        first = 0
        for chunk in self.chunks():
            yield chunk, slice(first, first := first + chunk.edges)

    def ranges(self, size: int) -> Iterable[tuple[int, int]]:
        """Of the edges, each with about so many pins and edges. There is at least one."""
        if self.edges + self.pin_count <= size or not self.edges:
            return [(0, self.edges)]
        return pairwise(cuts(self.start, size))

    def pieces(self, size: int) -> Iterator["Hypergraph"]:
        for first, last in self.ranges(size):
            yield self if last - first == self.edges else self.slice(first, last)

    def loaded(self) -> "Hypergraph":
        """With all its arrays in memory."""
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return Hypergraph, (self.vertices, self.start, self.pins)

    def edge(self, e: int) -> Int32s:
        return self.pins[self.start[e] : self.start[e + 1]]

    def dual(self) -> "Hypergraph":
        """Vertices and edges swapped: its edge v lists the edges at v, in ascending order."""
        start = np.zeros(self.vertices + 2, np.int64)
        pins = np.empty_like(self.pins)
        _transpose(self, start, pins)
        return Hypergraph(self.edges, start[:-1], pins)

    def with_edges(self, edges: NDArray[Any]) -> "Hypergraph":
        """The same vertices with only these edges, in this order."""
        start = offsets(self.start[edges + 1] - self.start[edges])
        pins = np.empty(start[-1], np.int32)
        _gather(self, np.ascontiguousarray(edges, np.int64), pins)
        return Hypergraph(self.vertices, start, pins)

    def places(self, edges: NDArray[Any]) -> Int64s:
        """Of the pins that `with_edges` keeps."""
        return spans(self.start[edges], self.sizes[edges])

    def dual_order(self) -> Int32s:
        """For each pin of the dual, the place of the same pin here."""
        return Hypergraph(self.vertices, np.arange(self.pin_count + 1), self.pins).dual().pins

    def totals(self, of_pin: NDArray[Any]) -> Int64s:
        """Each edge's sum of whole numbers."""
        totals = np.empty(self.edges, np.int64)
        _add_up(self, np.ascontiguousarray(of_pin, np.int64), totals)
        return totals

    def reduced(self, combine: np.ufunc, of_pin: NDArray[Any], empty: float) -> NDArray[Any]:
        """Each edge's maximum, common divisor or the like."""
        found = np.full(self.edges, empty, of_pin.dtype)
        found[self.sizes > 0] = combine.reduceat(of_pin, self.start[:-1][self.sizes > 0])
        return found

    def originals(self) -> Int32s:
        """For each edge, the first that has the same pins in the same order."""
        first = np.empty(self.edges, np.int32)
        _find_originals(self, np.full(1 << (2 * self.edges).bit_length(), -1, np.int32), first)
        return first

    def firsts(self) -> Bools:
        """Marks each edge that repeats no earlier one."""
        return self.originals() == np.arange(self.edges, dtype=np.int32)

    def distinct(self) -> "Hypergraph":
        """Without repeated edges."""
        ordered = self.dual().dual()
        return ordered.with_edges(np.flatnonzero(ordered.firsts()))

    def mapped(self, value: Int32s) -> "Hypergraph":
        """With value[v] in the place of each pin v, so that an edge may repeat itself."""
        return Hypergraph(0, self.start, value.take(self.pins))

    def slice(self, first: int, last: int) -> "Hypergraph":
        """A range of the edges."""
        start = self.start[first : last + 1]
        return Hypergraph(self.vertices, start - start[0], self.pins[start[0] : start[-1]])

    def renamed(self, new: Int32s, vertices: int, smallest: int) -> "Hypergraph":
        """Vertex v becomes new[v], or goes if that is -1. Edges under `smallest` are dropped."""
        start, pins = np.zeros(self.edges + 1, np.int64), np.empty_like(self.pins)
        edges = _restrict(self, new, smallest, start, pins)
        return Hypergraph(vertices, start[: edges + 1], pins[: start[edges]])

    def induced(self, kept: Int32s, smallest: int = 2) -> "Hypergraph":
        """Edges cut down to the kept vertices, which are renumbered."""
        return self.renamed(renumbering(kept, self.vertices), len(kept), smallest)

    def hits(self, chosen: Bools) -> Int64s:
        """How many chosen vertices each edge holds."""
        if len(chosen) != self.vertices:
            raise ValueError("there must be a flag for each vertex")
        hits = np.zeros(self.edges, np.int64)
        _count_chosen(self, chosen, hits)
        return hits


@compiled
def row(h: Hypergraph, e: int) -> Int32s:
    return h.pins[h.start[e] : h.start[e + 1]]


@compiled
def coming(h: Hypergraph, at: int) -> int:
    """The pin some way after this place: the one to `prefetch` for."""
    return h.pins[min(at + _LOOK_AHEAD, len(h.pins) - 1)]


@entry
def _are_pairs(h: Hypergraph) -> bool:
    odd = 0
    for e in range(h.edges):
        odd |= h.start[e] - 2 * e
    return odd == 0


@entry
def _transpose(h: Hypergraph, start: Int64s, pins: Int32s) -> None:
    # Counts sit two places up, so that filling leaves each start where it belongs.
    for v in h.pins:
        start[v + 2] += 1
    for v in range(h.vertices):
        start[v + 2] += start[v + 1]
    for e in range(h.edges):
        for at in range(h.start[e], h.start[e + 1]):
            v = h.pins[at]
            prefetch(start, h.pins[min(at + 2 * _LOOK_AHEAD, len(pins) - 1)] + 1)
            prefetch(pins, start[coming(h, at) + 1])
            pins[start[v + 1]] = e
            start[v + 1] += 1


@entry
def _gather(h: Hypergraph, edges: Int64s, pins: Int32s) -> None:
    end = 0
    for e in edges:
        for v in row(h, e):
            pins[end] = v
            end += 1


@entry
def _count_chosen(h: Hypergraph, chosen: Bools, hits: Int64s) -> None:
    for e in range(h.edges):
        for v in row(h, e):
            hits[e] += chosen[v]


@entry
def _restrict(h: Hypergraph, new: Int32s, smallest: int, start: Int64s, pins: Int32s) -> int:
    edges = 0
    for e in range(h.edges):
        end = start[edges]
        for at in range(h.start[e], h.start[e + 1]):
            prefetch(new, coming(h, at))
            pins[end] = new[h.pins[at]]
            end += pins[end] >= 0
        if end - start[edges] >= smallest:
            edges += 1
            start[edges] = end
    return edges


@compiled
def _equal(first: Int32s, second: Int32s) -> bool:
    if len(first) != len(second):
        return False
    for i, v in enumerate(first):
        if second[i] != v:
            return False
    return True


@entry
def _find_originals(h: Hypergraph, slots: Int32s, first: Int32s) -> None:
    mask = len(slots) - 1
    for e in range(h.edges):
        code = 0
        for v in row(h, e):
            code ^= mix(v)
        slot = code & mask
        while slots[slot] >= 0 and not _equal(row(h, slots[slot]), row(h, e)):
            slot = (slot + 1) & mask
        first[e] = slots[slot] = e if slots[slot] < 0 else slots[slot]


@entry
def _add_up(h: Hypergraph, of_pin: Int64s, totals: Int64s) -> None:
    for e in range(h.edges):
        total = 0
        for at in range(h.start[e], h.start[e + 1]):
            total += of_pin[at]
        totals[e] = total

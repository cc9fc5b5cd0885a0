"""Connected components."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from kernelpipe.core.graphs.hypergraph import Hypergraph, offsets, renumbering, row
from kernelpipe.core.graphs.weighted import Weighted
from kernelpipe.core.jit import Bools, Int32s, Int64s, compiled, entry


@dataclass(frozen=True)
class Components:
    """A hypergraph renumbered so that each component is a range, the smallest first."""

    hypergraph: Hypergraph
    original: Int32s  # per vertex
    vertex_start: Int64s  # per component, and the end
    edge_start: Int64s

    @classmethod
    def whole(cls, h: Hypergraph) -> "Components":
        """As one, whether it is connected or not."""
        everything, ends = np.arange(h.vertices, dtype=np.int32), 1 + bool(h.vertices)
        return cls(h, everything, np.array([0, h.vertices][:ends]), np.array([0, h.edges][:ends]))

    def __len__(self) -> int:
        return len(self.vertex_start) - 1

    def between(self, first: int, last: int) -> tuple[Int32s, Hypergraph]:
        """The original vertices and the hypergraph of the components in range(first, last)."""
        if last - first == len(self):
            return self.original, self.hypergraph
        low, high = self.vertex_start[first], self.vertex_start[last]
        edges = self.hypergraph.slice(self.edge_start[first], self.edge_start[last])
        h = Hypergraph(int(high - low), edges.start, edges.pins - np.int32(low))
        if isinstance(edges, Weighted):
            h = edges.restated(h, edges.weight[low:high])
        return self.original[low:high], h

    def ranges(self, vertices: int, last: int) -> Iterator[tuple[int, int]]:
        """The components before `last`, in runs of up to so many vertices or of one."""
        start, first = self.vertex_start[: last + 1], 0
        while first < last:
            end = max(first + 1, int(start.searchsorted(start[first] + vertices, "right")) - 1)
            yield first, end
            first = end


def roots(h: Hypergraph) -> Int32s:
    """For each vertex, the smallest one of its component."""
    root = np.arange(h.vertices, dtype=np.int32)
    _join(h, root)
    _flatten(root)
    return root


def in_pair_components(h: Hypergraph) -> Bools:
    """Which edges, none of them empty, lie in a component that has only pairs."""
    is_pair = h.sizes == 2
    if is_pair.all() or not is_pair.any():
        return is_pair
    root, mixed = roots(h)[h.pins[h.start[:-1]]], np.zeros(h.vertices, np.bool_)
    mixed[root[~is_pair]] = True
    return ~mixed[root]


def components(h: Hypergraph) -> Components:
    """Empty edges belong to no component, and are left out."""
    root = roots(h)
    if not np.count_nonzero(root) and np.count_nonzero(h.sizes) == h.edges:
        return Components.whole(h)
    size = np.bincount(root, minlength=h.vertices)
    leaders = np.flatnonzero(size).astype(np.int32)
    leaders = leaders[np.argsort(size[leaders], kind="stable")]
    of_vertex = renumbering(leaders, h.vertices)[root]
    original = np.argsort(of_vertex, kind="stable").astype(np.int32)
    edges = np.flatnonzero(h.sizes)
    of_edge = of_vertex[h.pins[h.start[edges]]]
    edges = edges[np.argsort(of_edge, kind="stable")]
    ordered = h.with_edges(edges)
    renamed = Hypergraph(h.vertices, ordered.start, renumbering(original, h.vertices)[ordered.pins])
    if isinstance(ordered, Weighted):
        renamed = ordered.restated(renamed, ordered.weight[original])
    edge_start = offsets(np.bincount(of_edge, minlength=len(leaders)))
    return Components(renamed, original, offsets(size[leaders]), edge_start)


@compiled
def find_root(parent: Int32s, v: int) -> int:
    while parent[v] != v:
        parent[v] = parent[parent[v]]
        v = parent[v]
    return v


@compiled
def unite(parent: Int32s, u: int, v: int) -> None:
    a, b = find_root(parent, u), find_root(parent, v)
    parent[max(a, b)] = min(a, b)


@entry
def _join(h: Hypergraph, parent: Int32s) -> None:
    for e in range(h.edges):
        pins = row(h, e)
        for i in range(1, len(pins)):
            unite(parent, pins[0], pins[i])


@entry
def _flatten(parent: Int32s) -> None:
    for v in range(len(parent)):
        parent[v] = parent[parent[v]]

"""A model's connected components."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from kernelpipe.core.graphs.components import roots
from kernelpipe.core.graphs.hypergraph import Hypergraph, offsets, renumbering
from kernelpipe.core.jit import Int32s, Int64s
from kernelpipe.core.model.model import Model


@dataclass(frozen=True)
class Components:
    """A model renumbered so that each component is a range, the smallest first."""

    model: Model
    original: Int32s  # per vertex
    vertex_start: Int64s  # per component, and the end
    edge_start: Int64s

    @classmethod
    def whole(cls, model: Model) -> "Components":
        """As one, whether it is connected or not."""
        n, ends = model.vertices, 2 if model.vertices else 1
        vertex_start, edge_start = np.array([0, n][:ends]), np.array([0, model.edges][:ends])
        return cls(model, np.arange(n, dtype=np.int32), vertex_start, edge_start)

    def __len__(self) -> int:
        return len(self.vertex_start) - 1

    def between(self, first: int, last: int) -> tuple[Int32s, Model]:
        """The original vertices and the model of the components in range(first, last)."""
        if last - first == len(self):
            return self.original, self.model
        low, high = self.vertex_start[first], self.vertex_start[last]
        own = self.model.slice(self.edge_start[first], self.edge_start[last])
        h = Hypergraph(int(high - low), own.h.start, own.h.pins - np.int32(low))
        return self.original[low:high], own.of_vertices(h, slice(low, high))

    def ranges(self, vertices: int, last: int) -> Iterator[tuple[int, int]]:
        """The components before `last`, in runs of up to so many vertices or of one."""
        start, first = self.vertex_start[: last + 1], 0
        while first < last:
            end = max(first + 1, int(start.searchsorted(start[first] + vertices, "right")) - 1)
            yield first, end
            first = end


def components(model: Model, crumbs: float = 0.0) -> Components:
    """It stays whole if the largest lacks no more than that share of the vertices.

    Empty edges belong to no component, and are left out.
    """
    h, root = model.h, roots(model.h)
    size = np.bincount(root, minlength=h.vertices)
    if size.max(initial=0) >= (1 - crumbs) * h.vertices and h.sizes.all():
        return Components.whole(model)
    leaders = np.flatnonzero(size).astype(np.int32)
    leaders = leaders[np.argsort(size[leaders], kind="stable")]
    of_vertex = renumbering(leaders, h.vertices)[root]
    original = np.argsort(of_vertex, kind="stable").astype(np.int32)
    edges = np.flatnonzero(h.sizes)
    of_edge = of_vertex[h.pins[h.start[edges]]]
    ordered = model.with_edges(edges[np.argsort(of_edge, kind="stable")])
    pins = renumbering(original, h.vertices)[ordered.h.pins]
    renamed = ordered.of_vertices(Hypergraph(h.vertices, ordered.h.start, pins), original)
    edge_start = offsets(np.bincount(of_edge, minlength=len(leaders)))
    return Components(renamed, original, offsets(size[leaders]), edge_start)

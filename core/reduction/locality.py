"""Renumbering so that neighbours lie close in memory, which is what rules mostly wait for."""

import numpy as np

from kernelpipe.core.graphs.hypergraph import Hypergraph, row
from kernelpipe.core.jit import Bools, Int32s, Int64s, entry
from kernelpipe.core.model.model import Model
from kernelpipe.core.reduction.stage import Reduction
from kernelpipe.core.reduction.undo import Undo

_FITS_IN_CACHE = 100_000  # pins
_NEAR = 16_384  # ids


def is_local(h: Hypergraph) -> bool:
    """Whether nearly all of a sample of edges span few ids."""
    edges = np.arange(0, h.edges, max(1, h.edges // 1000))
    edges = edges[h.start[edges] < h.start[edges + 1]]
    width = np.abs(h.pins[h.start[edges]] - h.pins[h.start[edges + 1] - 1])
    return bool((width > min(_NEAR, h.vertices // 16)).sum() <= len(edges) // 20)


def localised(model: Model) -> Reduction:
    """Vertices and edges in breadth-first order, unless that would gain nothing."""
    h = model.h
    if len(h.pins) <= _FITS_IN_CACHE or is_local(h):
        return Reduction(model)
    order, new = np.empty(h.vertices, np.int32), np.full(h.vertices, -1, np.int32)
    start, pins = np.full_like(h.start, len(h.pins)), np.empty_like(h.pins)
    _explore(h, h.dual(), np.zeros(h.edges, np.bool_), order, new, start, pins)
    undo = Undo(h.vertices, h.vertices, order, np.empty(0, np.int32))
    return Reduction(model.of_vertices(Hypergraph(h.vertices, start, pins), order), undos=(undo,))


@entry
def _explore(
    h: Hypergraph,
    dual: Hypergraph,
    seen: Bools,
    order: Int32s,
    new: Int32s,
    start: Int64s,
    pins: Int32s,
) -> None:
    found = edges = end = root = 0
    for at in range(h.vertices):
        if at == found:
            while new[root] >= 0:
                root += 1
            order[found], new[root] = root, found
            found += 1
        for e in row(dual, order[at]):
            if seen[e]:
                continue
            seen[e], start[edges] = True, end
            edges += 1
            for v in row(h, e):
                if new[v] < 0:
                    order[found], new[v] = v, found
                    found += 1
                pins[end] = new[v]
                end += 1

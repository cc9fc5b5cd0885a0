"""Renumbering so that neighbours lie close in memory, which is what rules mostly wait for."""

import numpy as np

from kernelpipe.core.graphs.balls import breadth_first
from kernelpipe.core.graphs.hypergraph import Hypergraph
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


def localised(model: Model, dual: Hypergraph | None = None) -> Reduction:
    """Vertices and edges in breadth-first order, unless that would gain nothing."""
    h = model.h
    if len(h.pins) <= _FITS_IN_CACHE or is_local(h):
        return Reduction(model)
    ball = breadth_first(h, dual or h.dual())
    undo = Undo(h.vertices, h.vertices, ball.vertices, np.empty(0, np.int32))
    return Reduction(model.within(ball), undos=(undo,))

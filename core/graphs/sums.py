"""Sums of real numbers over the pins: for each edge, and at each vertex."""

import numpy as np

from kernelpipe.core.graphs.hypergraph import Hypergraph, row
from kernelpipe.core.jit import Floats, compiled, entry


@entry
def _sums(h: Hypergraph, value: Floats, total: Floats) -> None:
    for e in range(h.edges):
        own = 0.0
        for v in row(h, e):
            own += value[v]
        total[e] = own


def sums(h: Hypergraph, value: Floats) -> Floats:
    _sums(h, value, total := np.empty(h.edges))
    return total


@compiled
def spread(h: Hypergraph, e: int, change: float, total: Floats) -> None:
    """Most vertices and edges rest at an end of their range, and then cost nothing."""
    if change != 0:
        for v in row(h, e):
            total[v] += change


@entry
def add_sums(h: Hypergraph, amount: Floats, total: Floats) -> None:
    for e in range(h.edges):
        spread(h, e, amount[e], total)


def at_pins(h: Hypergraph, amount: Floats) -> Floats:
    """Each edge's amount, at each of its pins. The edges may stream."""
    total = np.zeros(h.vertices)
    for chunk, edges in h.placed_chunks():
        add_sums(chunk, amount[edges], total)
    return total

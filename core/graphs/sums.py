"""Sums of real numbers over the pins: for each edge, and at each vertex."""

import numpy as np

from kernelpipe.core.graphs.hypergraph import Hypergraph, row
from kernelpipe.core.jit import Floats, compiled, entry

ONES = np.empty(0)
"""The coefficients of edges whose pins all count once."""


@compiled
def dot(h: Hypergraph, coefficient: Floats, e: int, value: Floats) -> float:
    total = 0.0
    if len(coefficient):
        for at in range(h.start[e], h.start[e + 1]):
            total += coefficient[at] * value[h.pins[at]]
    else:
        for v in row(h, e):
            total += value[v]
    return total


@compiled
def add(h: Hypergraph, coefficient: Floats, e: int, step: float, total: Floats) -> None:
    if len(coefficient):
        for at in range(h.start[e], h.start[e + 1]):
            total[h.pins[at]] += coefficient[at] * step
    else:
        for v in row(h, e):
            total[v] += step


@entry
def _sums(h: Hypergraph, coefficient: Floats, value: Floats, total: Floats) -> None:
    for e in range(h.edges):
        total[e] = dot(h, coefficient, e, value)


def sums(h: Hypergraph, value: Floats, coefficient: Floats = ONES) -> Floats:
    _sums(h, coefficient, value, total := np.empty(h.edges))
    return total


def norms(h: Hypergraph, coefficient: Floats) -> Floats:
    """Each edge's sum of absolute coefficients."""
    if len(coefficient):
        return h.reduced(np.add, np.abs(coefficient), 0)
    return h.sizes.astype(np.float64)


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

"""The LP bound of a large packing or covering, with one number for each vertex and each edge.

The LP is smoothed by an entropy, which shrinks step by step. Each edge in turn then scales its
vertices until their sum is right (Bregman 1967; for cliques, Haller and Savchynskyy 2024). That
gives prices on the edges, and any prices give a bound.
"""

from collections.abc import Callable

import numpy as np

from kernelpipe.core.deadline import SLICE
from kernelpipe.core.graphs.hypergraph import Hypergraph, coming, row
from kernelpipe.core.graphs.sums import spread
from kernelpipe.core.jit import Floats, State, entry, prefetch
from kernelpipe.core.linear.first_order import ROUNDOFF
from kernelpipe.core.search.job import Job
from kernelpipe.core.search.method import Steps

_FIRST, _COLD, _LAST = 0.5, 0.05, 1e-4  # temperatures, as shares of a usual profit
_SHRINKING, _PASSES, _OVERSHOOT = 1.5, 5, 0.6
_STEEPEST = 200.0  # in an exponent
_WORTHWHILE = 0.005  # of the gap: a cold temperature that closes less is the last


class _Scaling(State):
    h: Hypergraph
    sense: float  # one for a packing, and minus one for a covering
    temperature: float
    x: Floats
    price: Floats
    room: Floats  # per edge: its price as a factor, which is one for zero
    penalty: Floats  # per edge, if any is soft: no price is above it
    ceiling: Floats  # and no room above this
    gain: Floats  # per vertex: what the prices leave of its profit
    paid: float  # the sum of the prices


@entry
def _open(s: _Scaling, first: int, last: int) -> None:
    """What is too much for a factor stays in the price."""
    for e in range(first, last):
        own = min(s.price[e], _STEEPEST * s.temperature)
        s.price[e] -= own
        s.room[e] = np.exp(own / s.temperature) if own else 1.0
        if len(s.penalty):
            s.ceiling[e] = np.exp(min((s.penalty[e] - s.price[e]) / s.temperature, 2 * _STEEPEST))


@entry
def _scale(s: _Scaling, first: int, last: int) -> None:
    h, x = s.h, s.x
    for e in range(first, last):
        total = 1e-30
        for at in range(h.start[e], h.start[e + 1]):
            prefetch(x, coming(h, at))
            total += x[h.pins[at]]
        if 0.5 < total < 2:
            total *= 1 + _OVERSHOOT * (total - 1) / max(total, 1.0)
        room = s.room[e] * total if s.sense > 0 else s.room[e] / total
        room = max(1.0, min(room, s.ceiling[e] if len(s.penalty) else 1e200))
        if room != s.room[e]:
            step = s.room[e] / room if s.sense > 0 else room / s.room[e]
            s.room[e] = room
            for v in row(h, e):
                x[v] *= step


@entry
def _charge(s: _Scaling, first: int, last: int) -> None:
    for e in range(first, last):
        if s.room[e] > 1:
            s.price[e] += s.temperature * np.log(s.room[e])
        spread(s.h, e, -s.sense * s.price[e], s.gain)


@entry
def _polish(s: _Scaling, first: int, last: int) -> None:
    """For the bound alone, each price moves to where at most one of its vertices gains."""
    h, gain = s.h, s.gain
    for e in range(first, last):
        highest = second = -np.inf
        for at in range(h.start[e], h.start[e + 1]):
            prefetch(gain, coming(h, at))
            own = gain[h.pins[at]]
            highest, second = max(highest, own), max(second, min(highest, own))
        price = max(0.0, s.price[e] + s.sense * max(second, min(0.0, highest)))
        if len(s.penalty):
            price = min(price, s.penalty[e])
        spread(h, e, s.sense * (s.price[e] - price), gain)
        s.paid += price


def _over_all_edges(step: Callable[[_Scaling, int, int], None], s: _Scaling) -> Steps:
    at_once = max(1, SLICE * s.h.edges // max(s.h.pin_count, 1))
    for first in range(0, s.h.edges, at_once):
        step(s, first, min(first + at_once, s.h.edges))
        yield


def scaling(job: Job) -> Steps:
    model, part, s = job.part.made.cliques, job.part, _Scaling()
    h, profit = model.h, model.optimistic.astype(np.float64)
    s.h, s.sense, s.gain = h, -1.0 if model.covers else 1.0, profit
    s.price, s.room = np.zeros(h.edges), np.empty(h.edges)
    s.penalty = np.maximum(model.penalty, 0.0) if model.has_penalties else np.empty(0)
    s.ceiling = np.empty_like(s.penalty)
    usual, last = max(abs(part.value), 1) / max(int(part.chosen.sum()), 1), np.inf
    s.temperature = max(_FIRST * usual, np.abs(profit).max() / _STEEPEST)
    s.x = np.exp(profit / s.temperature)
    while s.temperature > _LAST * usual:
        for step in _open, *[_scale] * _PASSES:
            yield from _over_all_edges(step, s)
        s.gain, s.paid = profit.copy(), 0.0
        yield from _over_all_edges(_charge, s)
        s.temperature /= _SHRINKING
        s.x = np.exp(np.clip(s.gain / s.temperature, -_STEEPEST, _STEEPEST))
        yield from _over_all_edges(_polish, s)
        kept = np.maximum(s.gain, 0).sum()
        size = s.paid + s.price.sum() + kept + np.abs(profit).sum()
        bound = s.sense * s.paid + kept + ROUNDOFF * (h.pin_count + h.vertices) * size
        job.tighten(bound)
        if s.temperature < _COLD * usual and last - bound < _WORTHWHILE * (bound - part.value):
            return
        last = bound

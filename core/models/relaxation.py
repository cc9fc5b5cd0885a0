"""The LP relaxation of a packing or a covering, by a first-order method.

For max w·x over 0 ≤ x ≤ 1 with sense·Σ(x in row) ≤ sense·limit, any prices y ≥ 0 on the rows give
the bound sense·y·limit + Σ max(0, w − sense·prices at v). So it is valid however far it has come.

The method is the primal-dual hybrid gradient with diagonal steps (Pock and Chambolle 2011), in
its reflected and restarted Halpern form (Lu and Yang 2024). Where vertices far outnumber edges, it
steps on a core of those with the highest gain, and only the bound reads them all.
"""

import math
from collections.abc import Iterator
from copy import copy
from typing import NamedTuple

import numpy as np

from kernelpipe.core.budget import SLICE
from kernelpipe.core.graphs.hypergraph import Hypergraph, row
from kernelpipe.core.jit import Bools, Floats, Int32s, Int64s, State, entry
from kernelpipe.core.models.rows import Rows

ROUNDOFF = 2.0**-51  # twice what one addition can be off by, as a share of its terms
_STEPS = 32  # between two bounds
_FELL, _FELL_A_LITTLE, _LONG = 0.2, 0.8, 0.36  # when to restart (Applegate et al. 2021)
_CORE_PER_EDGE, _NEAR, _CONVERGED = 3, 1e-3, 1e-6


class _Iterate(State):
    """`x` and `price` are the last step's. The next starts from `x_at` and `price_at`."""

    h: Hypergraph
    dual: Hypergraph
    sense: float
    limit: Floats
    weight: Floats
    balance: float  # of the dual step against the primal
    steps: int
    x: Floats
    x_at: Floats
    x_anchor: Floats
    ahead: Floats
    price: Floats
    price_at: Floats
    price_anchor: Floats


@entry
def _step(s: _Iterate, steps: int) -> float:
    """Returns the length of the last one, which is zero at an optimum."""
    length = 0.0
    for _ in range(steps):
        s.steps, length = s.steps + 1, 0.0
        pull = 1 / (s.steps + 1)
        for v in range(s.h.vertices):
            paid, scale = 0.0, s.balance * max(len(row(s.dual, v)), 1)
            for e in row(s.dual, v):
                paid += s.price_at[e]
            x = s.x[v] = min(1.0, max(0.0, s.x_at[v] + (s.weight[v] - s.sense * paid) / scale))
            length += scale * (x - s.x_at[v]) ** 2
            s.ahead[v] = 2 * x - s.x_at[v]
            s.x_at[v] = s.ahead[v] + pull * (s.x_anchor[v] - s.ahead[v])
        for e in range(s.h.edges):
            total, scale = -s.limit[e], max(len(row(s.h, e)), 1) / s.balance
            for v in row(s.h, e):
                total += s.ahead[v]
            price = s.price[e] = max(0.0, s.price_at[e] + s.sense * total / scale)
            length += scale * (price - s.price_at[e]) ** 2
            ahead = 2 * price - s.price_at[e]
            s.price_at[e] = ahead + pull * (s.price_anchor[e] - ahead)
    return np.sqrt(length)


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


class Prices(NamedTuple):
    bound: float
    price: Floats
    gain: Floats  # what the prices leave of each vertex's weight

    def useful(self, least: int) -> Bools:
        """Reduced-cost fixing: the other vertices are in no solution that is worth so much."""
        return self.bound + np.minimum(self.gain, 0) >= least


class Relaxation:
    """`best` has the least bound so far, and `gap` is the share by which it may be off."""

    def __init__(self, h: Hypergraph, profit: Int64s, sense: int) -> None:
        h = h if h.sizes.all() else h.with_edges(np.flatnonzero(h.sizes))
        self._sense, self._weight, self.x = sense, profit.astype(np.float64), np.zeros(h.vertices)
        self.best, self.gap = Prices(math.inf, self.x, self.x), math.inf
        s = self._iterate = _Iterate()
        self._state(Rows.of(h, sense))
        s.price = self._of_each_row(np.maximum(self._dual.sizes, 1))
        s.sense, s.balance = sense, max(1e-9, float(s.price.sum()) / max(h.edges, 1))
        self._restart(self._evaluate())

    def start_from(self, x: Floats, price: Floats) -> None:
        """Before its first step, if no edge was empty."""
        self.x[:], self._iterate.price, self._core = x, price, np.empty(0, np.int32)
        self._restart(self._evaluate())

    def _of_each_row(self, divisor: Int64s | int) -> Floats:
        """The most that a vertex gains, or the least that one costs."""
        size, h = np.maximum(self._sense * self._weight, 0) / divisor, self._h
        return (np.maximum if self._sense > 0 else np.minimum).reduceat(size[h.pins], h.start[:-1])

    def _state(self, rows: Rows) -> None:
        self.rows, self._h, self._dual, self.steps = rows, rows.h, rows.h.dual(), 0
        self._iterate.limit, self._core = rows.limit.astype(np.float64), np.empty(0, np.int32)
        self._repair = self._of_each_row(1)  # for each unit of excess

    @property
    def price(self) -> Floats:
        """The last, which need not be the best."""
        return self._iterate.price

    def with_rows(self, kept: Int32s, added: Rows) -> "Relaxation":
        """One that goes on from here. `best` stays that of the old rows until it is beaten."""
        new, old = copy(self), self._iterate
        s = new._iterate = _Iterate()
        s.sense, s.balance, new.x, new.gap = old.sense, old.balance, self.x.copy(), math.inf
        new._state(self.rows.only(kept).plus(added))
        s.price = np.append(old.price[kept], np.zeros(added.h.edges))
        new._restart(new._evaluate())
        return new

    def _evaluate(self) -> Floats:
        """The bound is raised by all that rounding can have cost it, or a gain."""
        price, h = self._iterate.price, self._h
        paid = sums(self._dual, price)
        gain = self._weight - self._sense * paid
        kept, due = np.maximum(gain, 0).sum(), (price * self._iterate.limit).sum()
        terms = (h.vertices + h.edges) * (kept + due) + ((self._dual.sizes + 2) * paid).sum()
        self._error = ROUNDOFF * (terms + np.abs(self._weight).sum())
        bound = self._sense * due + kept + self._error
        if bound < self.best.bound:
            self.best = Prices(float(bound), price.copy(), gain)
        return gain

    def _restart(self, gain: Floats) -> None:
        s, h, most = self._iterate, self._h, _CORE_PER_EDGE * self._h.edges
        if len(self._core):
            moved = math.sqrt(s.dual.sizes @ (s.x - s.x_anchor) ** 2)
            repriced = math.sqrt(s.h.sizes @ (s.price - s.price_anchor) ** 2)
            if moved > 1e-9 and repriced > 0:
                s.balance = math.sqrt(s.balance * repriced / moved)
        if h.vertices > 2 * most > 0:
            rank = gain / np.maximum(self._dual.sizes, 1)
            rank[self.x > 0] = np.inf
            size = min(most + int(np.count_nonzero(rank == np.inf)), h.vertices)
            self._core = np.sort(np.argpartition(-rank, size - 1)[:size]).astype(np.int32)
            s.dual = self._dual.with_edges(self._core)
            s.h, s.weight = s.dual.dual(), self._weight[self._core]
        elif not len(self._core):
            self._core = np.arange(h.vertices, dtype=np.int32)
            s.h, s.dual, s.weight = h, self._dual, self._weight
        s.x, s.x_at, s.x_anchor, s.ahead = np.tile(self.x[self._core], (4, 1))
        s.price, s.price_at, s.price_anchor = np.tile(s.price, (3, 1))
        s.steps = 0

    def _is_converged(self) -> bool:
        """By what `x` is worth once it is repaired. Near is enough if no whole unit is left."""
        s = self._iterate
        excess = np.maximum(self._sense * (sums(s.h, s.x) - s.limit), 0)
        floor = float((s.weight * s.x).sum() - (excess * self._repair).sum())
        self.gap = (self.best.bound - self._error - floor) / max(abs(floor), 1)
        return self.gap <= (_NEAR if math.floor(self.best.bound) <= floor else _CONVERGED)

    def bounds(self) -> Iterator[float]:
        """One after each slice of work, until it has converged."""
        s, first, last = self._iterate, 0.0, math.inf
        while True:
            first, steps = _step(s, 1) if s.steps == 0 else first, 0
            while steps < _STEPS:
                yield self.best.bound
                at_once = max(1, min(_STEPS, SLICE // (1 + s.h.pin_count)))
                length, steps = _step(s, at_once), steps + at_once
            self.x[self._core], self.steps = s.x, self.steps + steps
            gain = self._evaluate()
            if self._is_converged():
                yield self.best.bound
                return
            fell = length <= _FELL * first or last < length <= _FELL_A_LITTLE * first
            last = length
            if fell or s.steps >= _LONG * self.steps:
                self._restart(gain)

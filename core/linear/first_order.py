"""What the first-order methods for LPs share: their prices, and when they restart.

They are the primal-dual hybrid gradient with diagonal steps (Pock and Chambolle 2011), in its
reflected and restarted Halpern form (Lu and Yang 2024).
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from kernelpipe.core.deadline import SLICE
from kernelpipe.core.graphs.hypergraph import Hypergraph
from kernelpipe.core.jit import Bools, Floats, Int64s, State

ROUNDOFF = 2.0**-51  # twice what one addition can be off by, as a share of its terms
_FELL, _FELL_A_LITTLE, _LONG = 0.2, 0.8, 0.36  # when to restart (Applegate et al. 2021)
_NEAR, _CONVERGED = 1e-3, 1e-6


class Iterate(State):
    """`x` and `price` are the last step's. The next starts from `x_at` and `price_at`."""

    h: Hypergraph
    dual: Hypergraph
    balance: float  # of the dual step against the primal
    steps: int
    x: Floats
    x_at: Floats
    x_anchor: Floats
    ahead: Floats
    price: Floats
    price_at: Floats
    price_anchor: Floats

    def anchor(self, x: Floats) -> None:
        self.x, self.x_at, self.x_anchor, self.ahead = np.tile(x, (4, 1))
        self.price, self.price_at, self.price_anchor = np.tile(self.price, (3, 1))
        self.steps = 0

    def rebalance(self, of_vertex: Floats | Int64s, of_edge: Floats | Int64s) -> None:
        """By how far both sides have come since the anchor, in these norms."""
        moved = math.sqrt(of_vertex @ (self.x - self.x_anchor) ** 2)
        repriced = math.sqrt(of_edge @ (self.price - self.price_anchor) ** 2)
        if moved > 1e-9 and repriced > 0:
            self.balance = math.sqrt(self.balance * repriced / moved)


class Prices(NamedTuple):
    bound: float
    price: Floats
    reduced_cost: Floats  # what the prices leave of each vertex's weight

    def useful(self, least: int) -> Bools:
        """Reduced-cost fixing: the other vertices are in no solution that is worth so much."""
        return self.bound + np.minimum(self.reduced_cost, 0) >= least

    def needed(self, least: int) -> Bools:
        """And these are in all of them."""
        return self.bound - np.maximum(self.reduced_cost, 0) < least


class FirstOrder(ABC):
    """`best` has the least bound so far, and `gap` is the share by which it may be off."""

    best: Prices
    gap: float
    floor: float = -math.inf  # about the least that the bound can come to
    steps: int
    between_bounds = 32  # steps
    _error: float

    @property
    @abstractmethod
    def iterate(self) -> Iterate: ...

    @abstractmethod
    def _advance(self, steps: int) -> float:
        """Returns the length of the last step, which is zero at an optimum."""

    @abstractmethod
    def _measure(self) -> float:
        """Renews `best`. Returns about what the fractional solution is worth, once repaired."""

    @abstractmethod
    def _restart(self) -> None: ...

    def bounds(self) -> Iterator[float]:
        """One after each slice of work, until it has converged. Near is enough within a unit."""
        s, first, last = self.iterate, 0.0, math.inf
        while True:
            first, steps = self._advance(1) if s.steps == 0 else first, 0
            while steps < self.between_bounds:
                yield self.best.bound
                at_once = max(1, min(self.between_bounds, SLICE // (1 + s.h.pin_count)))
                length, steps = self._advance(at_once), steps + at_once
            self.steps, floor = self.steps + steps, self._measure()
            self.gap = (self.best.bound - self._error - floor) / max(abs(floor), 1)
            if floor > self.best.bound:  # a repair costs more than it has reckoned
                self.gap = (floor - self.best.bound) / max(abs(floor), 1)
            self.floor = floor
            if self.gap <= (_NEAR if math.floor(self.best.bound) <= floor else _CONVERGED):
                yield self.best.bound
                return
            fell = length <= _FELL * first or last < length <= _FELL_A_LITTLE * first
            last = length
            if fell or s.steps >= _LONG * self.steps:
                self._restart()


def lp_core(chosen: Bools, rank: Floats, size: float) -> Bools:
    """A solution, and so many of the vertices that the LP ranks highest. One at least."""
    core, count = chosen.copy(), min(max(1, int(size)), len(rank))
    core[np.argpartition(-rank, count - 1)[:count]] = True
    return core

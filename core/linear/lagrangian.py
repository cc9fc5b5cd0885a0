"""The Lagrangian bound of a budget or a quota (Galvão and ReVelle 1996), which meets its LP.

Give each edge a price from zero to its value, and each unit of cost a rate. A choice then meets
a value of at most Σ(value − price) + rate·cost + Σ(prices at v − rate·cost of v) over its vertices.
That bounds the value under a budget, and the cost under a quota.
"""

import math

import numpy as np

from kernelpipe.core.graphs.sums import at_pins, spread, sums
from kernelpipe.core.jit import Floats, State, compiled, entry
from kernelpipe.core.linear.first_order import ROUNDOFF, FirstOrder, Iterate, Prices
from kernelpipe.core.model.model import Model

_MOST_TRIES, _EXACT = 40, 1e-10


def certified(h: Model, price: Floats, paid: Floats, rate: float) -> tuple[Prices, float]:
    """`paid` has the sum of the prices at each vertex. Also returns the allowance for rounding."""
    gain, value = paid - rate * h.cost, float(h.value.sum())
    most = value - float(price.sum()) + float(np.maximum(gain, 0).sum())
    limit = h.limit * rate if h.budgeted else -h.limit
    error = (
        ROUNDOFF * (h.vertices + h.edges + 4) * (2 * value + abs(limit) + float(paid @ (gain > 0)))
    )
    if h.budgeted:
        return Prices(most + limit + error, price, gain), error
    rate = max(rate, 1e-100)
    return Prices((most + limit + error) / rate, price, gain / rate), error / rate


def at_best_rate(h: Model, price: Floats, paid: Floats) -> Prices:
    """That is the rate of the vertex at which a fractional knapsack reaches the limit."""
    rate = paid / np.maximum(h.cost, 1e-9)
    order = np.argsort(-rate)
    counted = h.cost[order].cumsum() if h.budgeted else paid[order].cumsum()
    limit = h.limit if h.budgeted else h.limit - float((h.value - price).sum())
    at = int(np.searchsorted(counted, limit, "right" if h.budgeted else "left"))
    last = 0.0 if h.budgeted else float(rate.min(where=rate > 0, initial=1))
    return certified(h, price, paid, (at < len(rate) and float(rate[order[at]])) or last)[0]


class _Level(State):
    """The least level from zero up at which Σ factor·clip(top − level·slope, 0, most) ≤ total."""

    top: Floats
    slope: Floats
    factor: Floats
    most: float
    total: float
    level: float


@compiled
def _find_level(k: _Level) -> None:
    """By Newton's method from the last one, within a bracket."""
    low, high = -1.0, np.inf
    for _ in range(_MOST_TRIES):
        level, excess, fall = k.level, -k.total, 0.0
        for i, top in enumerate(k.top):
            own = top - level * k.slope[i]
            excess += k.factor[i] * min(max(own, 0.0), k.most)
            fall += k.factor[i] * k.slope[i] * ((own > 0) & (own < k.most))
        if abs(excess) <= _EXACT * k.total or (excess < 0 and level == 0):
            return
        low, high = (level, high) if excess > 0 else (low, level)
        k.level = max(0.0, level + excess / fall) if fall > 0 else -1.0
        if not low < k.level < high:
            k.level = 2 * level + 1e-9 if high == np.inf else (max(low, 0.0) + high) / 2
            k.level *= low >= 0 or level > 1e-9


class _Iterate(Iterate):
    """Under a budget, each step finds the rate at which `x` keeps to it. Under a quota, prices
    count in costs, and each step finds the cap on them at which enough is met."""

    budgeted: bool
    cost: Floats
    value: Floats
    mass: Floats  # per vertex: the value of its edges
    inertia: Floats  # per edge: its size over its value
    paid: Floats  # per vertex, of `price_at`
    reached: Floats  # per edge, of `ahead`
    found: _Level


@compiled
def _step_vertices(s: _Iterate, pull: float) -> float:
    k, length, rate = s.found, 0.0, 1.0
    if s.budgeted:
        for v, mass in enumerate(s.mass):
            step = 1 / (s.balance * mass)
            k.top[v], k.slope[v] = s.x_at[v] + step * s.paid[v], step * s.cost[v]
        _find_level(k)
        rate = k.level
    for v, mass in enumerate(s.mass):
        at, scale = s.x_at[v], s.balance * mass
        x = s.x[v] = min(1.0, max(0.0, at + (s.paid[v] - rate * s.cost[v]) / scale))
        length, ahead = length + scale * (x - at) ** 2, 2 * x - at
        spread(s.dual, v, ahead - s.ahead[v], s.reached)
        s.ahead[v], s.x_at[v] = ahead, ahead + pull * (s.x_anchor[v] - ahead)
    return length


@compiled
def _step_edges(s: _Iterate, pull: float) -> float:
    k, length, cap = s.found, 0.0, 1.0
    for e, inertia in enumerate(s.inertia):
        s.price[e] = s.price_at[e] + (1 - s.reached[e]) * s.balance / inertia
    if not s.budgeted:
        _find_level(k)
        cap = k.level
    for e, inertia in enumerate(s.inertia):
        at = s.price_at[e]
        price = s.price[e] = min(cap * s.value[e], max(0.0, s.price[e]))
        length, ahead = length + inertia / s.balance * (price - at) ** 2, 2 * price - at
        s.price_at[e] = ahead + pull * (s.price_anchor[e] - ahead)
        spread(s.h, e, s.price_at[e] - at, s.paid)
    return length


@entry
def _step(s: _Iterate, steps: int) -> float:
    length = 0.0
    for _ in range(steps):
        s.steps += 1
        length = _step_vertices(s, 1 / (s.steps + 1))
        length += _step_edges(s, 1 / (s.steps + 1))
    return np.sqrt(length)


class Lagrangian(FirstOrder):
    """No edge may be empty or worthless. It starts from `x`, and prices at a `share` of values."""

    between_bounds = 16

    def __init__(
        self, h: Model, x: Floats, share: Floats, rate: float = 0.0, balance: float = 1.0
    ) -> None:
        s = self._iterate = _Iterate()
        self._h, k, self.steps, self.gap = h, _Level(), 0, math.inf
        s.h, s.dual, s.budgeted, s.found = h.h, h.dual, h.budgeted, k
        s.cost, s.value = h.cost.astype(np.float64), h.value.astype(np.float64)
        s.mass, s.inertia = np.maximum(sums(s.dual, s.value), 1), h.h.sizes / s.value
        s.price, self._slack = share * s.value, float(s.value.sum()) - h.limit
        s.paid, s.x = at_pins(s.h, s.price), x
        self.best, self._error = at_best_rate(h, s.price.copy(), s.paid), 0.0
        self.rate = rate or float(s.paid @ x + 1) / float(s.cost @ x + 1)
        if h.budgeted:
            k.top, k.slope = np.empty((2, h.vertices))
            k.factor, k.most, k.total, k.level, s.balance = s.cost, 1, h.limit, self.rate, balance
        else:
            k.slope, k.most, k.level = s.value, math.inf, 1 / self.rate
            s.price, s.balance = s.price / self.rate, balance / self.rate
        self._anchor()

    @property
    def iterate(self) -> _Iterate:
        return self._iterate

    @property
    def x(self) -> Floats:
        return self._iterate.x

    @property
    def balance(self) -> float:
        return self._iterate.balance * self._scale

    @property
    def _scale(self) -> float:
        return 1.0 if self._h.budgeted else self.rate

    @property
    def price(self) -> Floats:
        """The last, which need not be the best."""
        return np.minimum(self._iterate.price * self._scale, self._iterate.value)

    def _anchor(self) -> None:
        s = self._iterate
        s.anchor(s.x)
        s.paid, s.reached = at_pins(s.h, s.price), at_pins(s.dual, s.x)
        if not s.budgeted:
            k = s.found
            k.top, k.factor, k.total = s.price, s.value * s.inertia / s.balance, self._slack + 1e-3

    def _restart(self) -> None:
        s = self._iterate
        s.rebalance(s.mass, s.inertia)
        self._anchor()

    def _advance(self, steps: int) -> float:
        return _step(self._iterate, steps)

    def _measure(self) -> float:
        s, h = self._iterate, self._h
        self.rate = s.found.level if h.budgeted else 1 / max(s.found.level, 1e-100)
        price = self.price
        found, error = certified(h, price, at_pins(s.h, price), self.rate)
        if found.bound < self.best.bound:
            self.best, self._error = found, error
        met = float(s.value @ np.minimum(at_pins(s.dual, s.x), 1))
        self.floor = met if h.budgeted else -s.cost @ s.x - 2 * max(0, h.limit - met) / self.rate
        return self.floor

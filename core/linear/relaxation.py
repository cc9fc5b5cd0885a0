"""The LP relaxation of a packing or a covering, by a first-order method.

For max w·x over 0 ≤ x ≤ 1 with sense·Σ(x in row) ≤ sense·limit, any prices y ≥ 0 on the rows give
the bound sense·y·limit + Σ max(0, w − sense·prices at v). So it is valid however far it has come.
A row that also has a least sum may have a price under zero, which then counts with that.

Where vertices far outnumber edges, it steps on a core of those with the highest gain, and only the
bound reads them all.
"""

import math
from copy import copy

import numpy as np

from kernelpipe.core.graphs.hypergraph import Hypergraph
from kernelpipe.core.graphs.sums import ONES, dot, norms, sums
from kernelpipe.core.jit import Floats, Int32s, Int64s, entry
from kernelpipe.core.linear.first_order import ROUNDOFF, FirstOrder, Iterate, Prices
from kernelpipe.core.linear.rows import Rows

_CORE_PER_EDGE, _HARD_REPAIR = 3, 2
_LEAST_FAVOUR = 0.5


class _Iterate(Iterate):
    sense: float
    limit: Floats
    width: Floats  # from there to the least sum, and infinite if that is zero
    weight: Floats
    by_row: Floats  # the coefficients of `h` and of `dual`
    by_column: Floats
    row_norm: Floats
    column_norm: Floats


@entry
def _step(s: _Iterate, steps: int) -> float:
    length = 0.0
    for _ in range(steps):
        s.steps, length = s.steps + 1, 0.0
        pull = 1 / (s.steps + 1)
        for v in range(s.h.vertices):
            paid, scale = dot(s.dual, s.by_column, v, s.price_at), s.balance * s.column_norm[v]
            x = s.x[v] = min(1.0, max(0.0, s.x_at[v] + (s.weight[v] - s.sense * paid) / scale))
            length += scale * (x - s.x_at[v]) ** 2
            s.ahead[v] = 2 * x - s.x_at[v]
            s.x_at[v] = s.ahead[v] + pull * (s.x_anchor[v] - s.ahead[v])
        for e in range(s.h.edges):
            total, scale = dot(s.h, s.by_row, e, s.ahead) - s.limit[e], s.row_norm[e] / s.balance
            price = s.price_at[e] + s.sense * total / scale
            price = s.price[e] = max(0.0, price) + min(0.0, price + s.width[e] / scale)
            length += scale * (price - s.price_at[e]) ** 2
            ahead = 2 * price - s.price_at[e]
            s.price_at[e] = ahead + pull * (s.price_anchor[e] - ahead)
    return np.sqrt(length)


def _filling(rows: Rows) -> int:
    """About how many vertices it takes to bring each row to its limit, in all."""
    side = rows.limit if rows.least is None else np.where(rows.needy, rows.least, rows.limit)
    share = np.abs(side * rows.scale) / norms(rows.h, rows.by_row).clip(0.5)
    return round((rows.h.sizes * share.clip(max=1)).clip(1).sum())


class Relaxation(FirstOrder):
    def __init__(self, rows: Rows, profit: Int64s | Floats, constant: int = 0) -> None:
        self._constant = constant  # of the objective
        rows = rows if rows.h.sizes.all() else rows.only(np.flatnonzero(rows.h.sizes))
        h, sense = rows.h, rows.sense
        self._sense, self._weight, self.x = sense, profit.astype(np.float64), np.zeros(h.vertices)
        self.best, self.gap = Prices(math.inf, self.x, self.x), math.inf
        s = self._iterate = _Iterate()
        self._is_plain = rows.least is None and not np.count_nonzero(rows.limit != 1)
        self._state(rows)
        s.price = self._of_each_row(np.maximum(self._dual.sizes, 1))
        if rows.least is not None:
            share = np.maximum.reduceat(
                (self._weight / np.maximum(self._dual.sizes, 1))[h.pins], h.start[:-1]
            )
            s.price = np.where(rows.needy, share, s.price)
        if rows.is_mixed:  # a price of the wrong sign would pay for a side that does not bind
            is_capped = rows.limit < h.totals(rows.every_amount.clip(0))
            s.price = np.where(is_capped, s.price, np.minimum(s.price, 0))
        usual = float(np.abs(s.price).sum()) / max(h.edges, 1)
        if rows.is_mixed:  # most of its prices begin at zero
            usual = max(usual, float(np.abs(self._weight).sum()) / max(h.edges, h.vertices, 1))
        s.sense, s.balance = sense, usual or 1.0
        self._evaluate()
        self._restart()

    def start_from(self, x: Floats, price: Floats) -> None:
        """Before its first step, if no edge was empty."""
        self.x[:], self._iterate.price, self._core = x, price, np.empty(0, np.int32)
        self._evaluate()
        self._restart()

    def _of_each_row(self, divisor: Int64s | int) -> Floats:
        """The most that a vertex gains, or the least that one costs."""
        size, h = np.maximum(self._sense * self._weight, 0) / divisor, self._h
        return (np.maximum if self._sense > 0 else np.minimum).reduceat(size[h.pins], h.start[:-1])

    def _state(self, rows: Rows) -> None:
        self.rows, self._h, self._dual, self.steps = rows, rows.h, rows.h.dual(), 0
        self._iterate.limit, self._core = rows.limit * rows.scale, np.empty(0, np.int32)
        self._repair = self._of_each_row(1)  # for each unit of excess
        self._filling = rows.h.edges if self._is_plain else _filling(rows)
        self._iterate.width = np.full(rows.h.edges, np.inf)
        if rows.least is not None:
            self._iterate.width[rows.needy] = ((rows.limit - rows.least) * rows.scale)[rows.needy]
        if not self._is_plain:  # no single vertex need be able to repair such a row
            dearest = np.maximum.reduceat(np.abs(self._weight)[rows.h.pins], rows.h.start[:-1])
            self._repair = _HARD_REPAIR * (dearest + 1)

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
        new._evaluate()
        new._restart()
        return new

    def with_penalties(self, u: Int32s, v: Int32s, penalty: Int64s) -> "Relaxation":
        """One that goes on from here, and in which these pairs cost so much.

        Each is paid in advance. A further vertex earns it back, unless both of the pair are chosen.
        """
        n, pairs = self._h.vertices, len(penalty)
        pins = np.column_stack([u, v, np.arange(n, n + pairs, dtype=np.int32)]).ravel()
        triples = Hypergraph(n + pairs, np.arange(0, len(pins) + 1, 3), pins)
        rows = Rows(triples, np.full(pairs, 2), 1).plus(self.rows)
        profit = np.concatenate([self._weight, penalty], dtype=np.float64)
        new = Relaxation(rows, profit, -int(penalty.sum()))
        x = np.append(self.x, np.minimum(1, 2 - self.x[u] - self.x[v]))
        new.start_from(x, np.append(np.zeros(pairs), self.best.price))
        return new

    def _evaluate(self) -> None:
        """The bound is raised by all that rounding can have cost it, or a gain."""
        price, h = self._iterate.price, self._h
        rows = self.rows
        paid = sums(self._dual, price, rows.by_column)
        gain = self._gain = self._weight - self._sense * paid
        kept, due = np.maximum(gain, 0).sum(), (price * self._iterate.limit).sum()
        size = due
        if rows.least is not None:
            due = price @ (limit := np.where(price > 0, rows.limit, rows.least) * rows.scale)
            size = np.abs(price) @ np.abs(limit)
            paid = sums(self._dual, np.abs(price), np.abs(rows.by_column))
        terms = (h.vertices + h.edges) * (kept + size) + ((self._dual.sizes + 2) * paid).sum()
        self._error = ROUNDOFF * (terms + np.abs(self._weight).sum())
        bound = self._sense * due + kept + self._constant + self._error
        if bound < self.best.bound:
            self.best = Prices(float(bound), price.copy(), gain)

    def _step_on(self, h: Hypergraph, dual: Hypergraph, by_row: Floats, by_column: Floats) -> None:
        s = self._iterate
        s.h, s.dual, s.by_row, s.by_column = h, dual, by_row, by_column
        s.row_norm, s.column_norm = norms(h, by_row), norms(dual, by_column)
        s.row_norm[h.sizes == 0] = s.column_norm[dual.sizes == 0] = 1
        s.weight = self._weight[self._core]

    def _favour_dear_rows(self) -> None:
        """A budget's price may be a thousand times the others', and needs steps to match."""
        s = self._iterate
        size = np.abs(s.price)
        favour = _LEAST_FAVOUR + size / (size.mean() or 1)
        s.row_norm = np.where(s.h.sizes, norms(s.h, s.by_row), 1) / favour
        s.column_norm = np.where(s.dual.sizes, sums(s.dual, favour, np.abs(s.by_column)), 1)

    def _restart(self) -> None:
        s, h, most = self._iterate, self._h, _CORE_PER_EDGE * self._filling
        if len(self._core):
            s.rebalance(s.column_norm, s.row_norm)
        if h.vertices > 2 * most > 0:
            rank = self._gain / np.maximum(self._dual.sizes, 1)
            rank[self.x > 0] = np.inf
            size = min(most + int(np.count_nonzero(rank == np.inf)), h.vertices)
            self._core = np.sort(np.argpartition(-rank, size - 1)[:size]).astype(np.int32)
            dual, by_column = self._dual.with_edges(self._core), self.rows.by_column
            by_column = by_column[self._dual.places(self._core)] if len(by_column) else ONES
            by_row = by_column[dual.dual_order()] if len(by_column) else ONES
            self._step_on(dual.dual(), dual, by_row, by_column)
        elif not len(self._core):
            self._core = np.arange(h.vertices, dtype=np.int32)
            self._step_on(h, self._dual, self.rows.by_row, self.rows.by_column)
        if self.rows.is_mixed and h.edges and s.price.any():
            self._favour_dear_rows()
        s.anchor(self.x[self._core])

    @property
    def iterate(self) -> Iterate:
        return self._iterate

    def _advance(self, steps: int) -> float:
        return _step(self._iterate, steps)

    def _measure(self) -> float:
        s = self._iterate
        self.x[self._core] = s.x
        self._evaluate()
        over = self._sense * (sums(s.h, s.x, s.by_row) - s.limit)
        excess = np.maximum(np.maximum(over, -over - s.width), 0)
        repair = self._repair if self._is_plain else self._repair + 2 * np.abs(s.price)
        return float((s.weight * s.x).sum() - (excess * repair).sum()) + self._constant

"""Linear constraints with whole coefficients: the edges of a model, and cuts."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kernelpipe.core.graphs.hypergraph import Hypergraph, ids
from kernelpipe.core.graphs.sums import ONES, sums
from kernelpipe.core.jit import Bools, Floats, Int32s, Int64s
from kernelpipe.core.model.bundles import Bundles
from kernelpipe.core.model.model import Model


@dataclass(frozen=True)
class Rows:
    """The sum of each row is at most, or if the sense is -1 at least, its `limit`.

    Without `amounts` a coefficient is a repeated pin, so that no loop needs to read one.
    """

    h: Hypergraph
    limit: Int64s
    sense: int
    least: Int64s | None = None  # with a sense of 1: the other side
    amounts: Int64s | None = None  # per pin; only with both sides
    most: Int64s | None = None  # per vertex, unless each is chosen once at most; likewise

    @classmethod
    def of(cls, h: Hypergraph, sense: int) -> "Rows":
        return cls(h, np.ones(h.edges, np.int64), sense)

    @classmethod
    def of_model(cls, model: Model) -> "Rows":
        """Its hard edges."""
        if not model.has_ranges:
            return cls.of(model.hard, -1 if model.covers else 1)
        low = model.low
        if model.amounts is not None:
            return cls(model.h, np.maximum(model.high, low), 1, low, model.amounts)
        if not model.capped.any():
            return cls(model.h, low, -1)
        return cls(model.h, np.maximum(model.high, low), 1, low if low.any() else None)

    @classmethod
    def of_bundles(cls, model: Model, bundles: Bundles) -> "Rows":
        if not bundles:
            return cls.of_model(model)
        h, amounts = bundles.edges(model.h, model.amounts)
        return cls(h, np.maximum(model.high, model.low), 1, model.low, amounts, bundles.most)

    @property
    def every_most(self) -> Int64s:
        return np.ones(self.h.vertices, np.int64) if self.most is None else self.most

    @cached_property
    def lowest(self) -> Int64s | int:
        """The least sum that each row can have."""
        if self.amounts is None:
            return 0
        return self.h.totals(self.amounts.clip(max=0) * self.every_most[self.h.pins])

    @cached_property
    def scale(self) -> Floats:
        """For each row, a power of two that brings its largest amount to about one."""
        if self.amounts is None:
            return np.ones(self.h.edges)
        return 2.0 ** -np.ceil(np.log2(self.h.reduced(np.maximum, np.abs(self.amounts), 1)))

    @cached_property
    def by_row(self) -> Floats:
        """The amounts to `scale`. Prices are those of the scaled rows."""
        return ONES if self.amounts is None else np.repeat(self.scale, self.h.sizes) * self.amounts

    @cached_property
    def by_column(self) -> Floats:
        return ONES if self.amounts is None else self.by_row[self.h.dual_order()]

    @cached_property
    def needy(self) -> Bools:
        """The rows whose `least` binds."""
        if self.least is None:
            return np.zeros(self.h.edges, np.bool_)
        return self.least > self.lowest

    @property
    def is_mixed(self) -> bool:
        """Whether neither side alone says most of what the rows ask."""
        if self.amounts is not None or self.most is not None or self.least is None:
            return self.least is not None
        return bool((self.needy & (self.least < self.limit) & (self.limit >= self.h.sizes)).any())

    def slack(self, x: Floats) -> Floats:
        """To scale."""
        total = sums(self.h, x, self.by_row)
        slack = self.sense * (self.limit * self.scale - total)
        if self.least is None:
            return slack
        return np.where(self.needy, np.minimum(slack, total - self.least * self.scale), slack)

    def nearly_tight(self, x: Floats, price: Floats, slack: float) -> Int32s:
        """Those that have a price, or less than so much slack."""
        return ids((price != 0) | (self.slack(x) < slack))

    def only(self, rows: NDArray[Any]) -> "Rows":
        least = None if self.least is None else self.least[rows]
        amounts = None if self.amounts is None else self.amounts[self.h.places(rows)]
        return Rows(
            self.h.with_edges(rows), self.limit[rows], self.sense, least, amounts, self.most
        )

    def plus(self, other: "Rows") -> "Rows":
        """Only rows with both sides take those of another sense, or with amounts."""
        h = Hypergraph.union(self.h.vertices, [self.h, other.h])
        if self.least is None:
            return Rows(h, np.append(self.limit, other.limit), self.sense)
        (least, limit), amounts = other.ranges(), None
        if self.amounts is not None or other.amounts is not None:
            amounts = np.append(self.every_amount, other.every_amount)
        limit, least = np.append(self.limit, limit), np.append(self.least, least)
        return Rows(h, limit, 1, least, amounts, self.most)

    @property
    def every_amount(self) -> Int64s:
        return np.ones(self.h.pin_count, np.int64) if self.amounts is None else self.amounts

    def sides(self) -> list["Rows"]:
        """For the cuts that count pins: the rows without amounts, by the one side that binds."""
        if self.least is None or not self.is_mixed:
            return [Rows(self.h, self.limit, self.sense)]
        counts = self.h.totals((self.every_amount != 1) | (self.every_most[self.h.pins] > 1)) == 0
        is_capped = self.limit < self.h.sizes
        upper = Rows(self.h, self.limit, 1).only(ids(counts & is_capped))
        lower = Rows(self.h, self.least, -1).only(ids(counts & self.needy & ~is_capped))
        return [side for side in (upper, lower) if side.h.edges]

    def ranges(self) -> tuple[Int64s, Int64s]:
        """The least and the most of each."""
        if self.sense > 0:
            return np.zeros_like(self.limit) if self.least is None else self.least, self.limit
        return self.limit, np.maximum(self.h.sizes, self.limit)

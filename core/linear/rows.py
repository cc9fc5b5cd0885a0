"""Linear constraints with small whole coefficients: the edges of a model, and cuts."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kernelpipe.core.graphs.hypergraph import Hypergraph, ids
from kernelpipe.core.graphs.sums import sums
from kernelpipe.core.jit import Floats, Int32s, Int64s
from kernelpipe.core.model.model import Model


@dataclass(frozen=True)
class Rows:
    """At most, or if the sense is -1 at least, `limit` pins of each row are chosen.

    A coefficient is a repeated pin, so that no loop needs to read one.
    """

    h: Hypergraph
    limit: Int64s
    sense: int
    least: Int64s | None = None  # with a sense of 1: pins that must be chosen. Cuts ignore it.

    @classmethod
    def of(cls, h: Hypergraph, sense: int) -> "Rows":
        return cls(h, np.ones(h.edges, np.int64), sense)

    @classmethod
    def of_model(cls, model: Model) -> "Rows":
        """Its hard edges. They have no amounts."""
        if not model.has_ranges:
            return cls.of(model.hard, -1 if model.covers else 1)
        low = model.low
        if not model.capped.any():
            return cls(model.h, low, -1)
        return cls(model.h, np.maximum(model.high, low), 1, low if low.any() else None)

    def nearly_tight(self, x: Floats, price: Floats, slack: float) -> Int32s:
        """Those that have a price, two sides, or less than so much slack."""
        found = (price != 0) | (self.sense * (self.limit - sums(self.h, x)) < slack)
        return ids(found if self.least is None else found | (self.least > 0))

    def only(self, rows: NDArray[Any]) -> "Rows":
        least = None if self.least is None else self.least[rows]
        return Rows(self.h.with_edges(rows), self.limit[rows], self.sense, least)

    def plus(self, other: "Rows") -> "Rows":
        h = Hypergraph.union(self.h.vertices, [self.h, other.h])
        least = None if self.least is None else np.append(self.least, other.ranges()[0])
        return Rows(h, np.append(self.limit, other.limit), self.sense, least)

    def ranges(self) -> tuple[Int64s, Int64s]:
        """The least and the most of each."""
        if self.sense > 0:
            return np.zeros_like(self.limit) if self.least is None else self.least, self.limit
        return self.limit, np.maximum(self.h.sizes, self.limit)

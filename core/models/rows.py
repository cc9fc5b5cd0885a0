"""Linear constraints with small whole coefficients: the edges of a model, and cuts."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kernelpipe.core.graphs.hypergraph import Hypergraph
from kernelpipe.core.jit import Int64s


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

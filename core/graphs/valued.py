"""A hypergraph whose edges need not all be met: vertices have costs, and edges have values."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from kernelpipe.core.graphs.hypergraph import Hypergraph, ids, renumbering
from kernelpipe.core.jit import Bools, Int32s, Int64s


class Valued(Hypergraph):
    """If it is `budgeted`, the cost is at most `limit`. Otherwise the value is at least that.

    No cost or value is negative. They are always in memory, while the edges `h` may stream.
    """

    def __init__(
        self, h: Hypergraph, cost: Int64s, value: Int64s, budgeted: bool, limit: int
    ) -> None:
        self.h, self.vertices, self.edges = h, h.vertices, h.edges
        self.cost, self.value, self.budgeted, self.limit = cost, value, budgeted, limit

    @classmethod
    def of(cls, h: Hypergraph) -> "Valued":
        assert isinstance(h, Valued)
        return h

    @property
    def pin_count(self) -> int:
        return self.h.pin_count

    @property
    def is_graph(self) -> bool:
        return self.h.is_graph

    def chunks(self) -> Iterator[Hypergraph]:
        return self.h.chunks()

    def valued_chunks(self) -> Iterator[tuple[Hypergraph, slice]]:
        """Each with the place of its values."""
        first = 0
        for chunk in self.chunks():
            yield chunk, slice(first, first := first + chunk.edges)

    def loaded(self) -> "Valued":
        h = self.h.loaded()
        return self if h is self.h else self.restated(h, self.cost, self.value)

    @cached_property
    def sets(self) -> Hypergraph:
        """The edges of each vertex."""
        return self.h.dual()

    def restated(self, h: Hypergraph, cost: Int64s, value: Int64s) -> "Valued":
        return Valued(h, cost, value, self.budgeted, self.limit)

    def with_limit(self, limit: int) -> "Valued":
        return Valued(self.h, self.cost, self.value, self.budgeted, limit)

    def met(self, chosen: Bools) -> Bools:
        return np.concatenate([chosen[:0], *(chunk.hits(chosen) > 0 for chunk in self.chunks())])

    def sides(self, chosen: Bools, met: Bools | None = None) -> tuple[int, int]:
        """What these vertices add to the objective, and what they count towards the limit."""
        cost = int(self.cost @ chosen)
        value = int(self.value @ (self.met(chosen) if met is None else met))
        return (value, cost) if self.budgeted else (cost, value)

    def allows(self, counted: int) -> bool:
        return counted <= self.limit if self.budgeted else counted >= self.limit

    def given(self, taken: Bools, free: Bools) -> tuple["Valued", int, Int32s]:
        """What is left to decide, what is taken adds to the objective, and the edges that stay."""
        met, kept = self.met(taken), ids(free)
        offset, counted = self.sides(taken, met)
        edges = ids(~met & (self.value > 0))
        h = self.h if len(edges) == self.edges else self.h.with_edges(edges)
        h = h.renamed(renumbering(kept, self.vertices), len(kept), smallest=0)
        left = np.flatnonzero(h.sizes)
        h, edges = Hypergraph(len(kept), np.append(0, h.start[left + 1]), h.pins), edges[left]
        rest = Valued(h, self.cost[kept], self.value[edges], self.budgeted, self.limit - counted)
        return rest, offset, edges

    def merged(self) -> tuple["Valued", Int32s]:
        """Equal edges as one, with the sum of their values; and the new id of each edge."""
        first = self.h.originals()
        kept = ids(first == np.arange(self.edges))
        if len(kept) == self.edges:
            return self, first
        new, value = renumbering(kept, self.edges)[first], np.zeros(len(kept), np.int64)
        np.add.at(value, new, self.value)
        return self.restated(self.h.with_edges(kept), self.cost, value), new

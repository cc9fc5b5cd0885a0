"""An instance that knows its constraints. Every search maximises its `value`."""

import math
from functools import cached_property

import numpy as np

from kernelpipe.core.graphs.adjacency import Adjacency, adjacency, pair_count
from kernelpipe.core.graphs.degeneracy import complement
from kernelpipe.core.graphs.hypergraph import Hypergraph, ids
from kernelpipe.core.graphs.weighted import Weighted
from kernelpipe.core.jit import Bools, Int32s, Int64s
from kernelpipe.core.models.constraint import Constraint
from kernelpipe.core.models.program import Program
from kernelpipe.core.models.rows import Rows

SMALL = 160
"""Vertices. An exact search mostly ends on so few before a thread could start."""

MATRIX_VERTICES = 4096
"""The most for which conflicts are held as a matrix, of bits or of bytes."""


class Model:
    floor: float = -math.inf  # the value that stands for no solution, where that can happen

    def __init__(self, constraint: Constraint, h: Hypergraph) -> None:
        self.constraint, self.covers, self.vertices = constraint, constraint.covers, h.vertices
        self.h = h if isinstance(h, Weighted) else Weighted(h, np.ones(h.vertices, np.int64))
        self.profit: Int64s = -self.h.weight if self.covers else self.h.weight

    @cached_property
    def is_unweighted(self) -> bool:
        return not (self.h.has_penalties or np.count_nonzero(self.h.weight != 1))

    @property
    def step(self) -> float:
        """A usual gain."""
        return max(1.0, float(np.abs(self.profit).mean()) / 10)

    @cached_property
    def pairs(self) -> int:
        """In the clique expansion of the edges; for a clique, those that are no edge."""
        if self.constraint.is_additive:
            return pair_count(self.h)
        return max(0, self.vertices * (self.vertices - 1) // 2 - self.h.edges)

    @property
    def pins(self) -> int:
        """Of the covering, or of `packing`."""
        return self.h.pin_count if self.constraint.is_additive else 2 * self.pairs

    @cached_property
    def packing(self) -> Weighted:
        """Unless it is a covering: the packing with the same solutions."""
        if self.constraint.is_additive:
            return self.h
        return Weighted(complement(self.h), self.h.weight)

    @cached_property
    def conflicts(self) -> Adjacency:
        return adjacency(self.packing.permanent())

    @cached_property
    def dual(self) -> Hypergraph:
        return (self.h if self.covers else self.packing).dual()

    @property
    def optimistic(self) -> Int64s:
        """Profits that no solution's value exceeds: with its bonuses, and without its penalties."""
        (u, v, penalty), profit = self.h.removable(), self.profit.copy()
        bonus = np.maximum(-penalty, 0)
        np.add.at(profit, np.append(u, v), np.append(bonus // 2, bonus - bonus // 2))
        return profit

    def rows(self, vertices: Int32s | None = None) -> Rows:
        """Of a linear model; with all but these vertices left out."""
        h = self.h.permanent()
        h = h if vertices is None else h.induced(vertices, smallest=1 if self.covers else 2)
        return Rows.of(h, self.constraint.sense)

    def value(self, chosen: Bools) -> int:
        return self.constraint.sense * self.h.value(chosen)

    def is_valid(self, chosen: Bools) -> bool:
        if self.covers:
            return bool(self.h.hits(chosen).all())
        return not np.count_nonzero(self.packing.permanent().hits(chosen) > 1)

    def mask(self, vertices: Int32s | Int64s) -> Bools:
        chosen = np.zeros(self.vertices, np.bool_)
        chosen[vertices] = True
        return chosen

    def conflict_matrix(self, vertices: Int32s) -> Bools:
        """Among these vertices. For a clique it needs no `packing`."""
        apart, n = not self.constraint.is_additive, len(vertices)
        graph = adjacency(self.h.induced(vertices)) if apart else self.conflicts
        lists = graph if apart else graph.with_edges(vertices).induced(vertices, smallest=0)
        conflict = np.full((n, n), apart)
        conflict[np.repeat(np.arange(n, dtype=np.int32), lists.sizes), lists.pins] = not apart
        np.fill_diagonal(conflict, False)
        return conflict

    def given(self, chosen: Bools, free: Bools) -> tuple[Int32s, "Model"]:
        """What is left to decide when all but the free vertices keep their place."""
        if not self.covers:
            vertices, rest = self.packing.given(chosen, free)
            return vertices, Model(Constraint.PACKING, rest)
        unmet = self.h.with_edges(np.flatnonzero(self.h.hits(chosen & ~free) == 0))
        rest = Weighted(unmet.induced(ids(free), smallest=1), self.h.weight[free])
        return ids(free), Model(self.constraint, rest)

    def program(self) -> Program:
        if self.covers:
            return Program(self.profit, self.h)
        return Program.of_packing(self.profit, self.packing.permanent(), *self.h.removable())

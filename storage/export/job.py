"""What a writer is given, and the derived tables that several of them need."""

from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from kernelpipe.core.budget import Budget
from kernelpipe.core.engines.engine import Form
from kernelpipe.core.errors import UsageError
from kernelpipe.core.graphs.adjacency import adjacency
from kernelpipe.core.graphs.clique_cover import clique_cover
from kernelpipe.core.graphs.degeneracy import complement
from kernelpipe.core.graphs.hypergraph import Hypergraph, spans
from kernelpipe.core.jit import Bools, Floats, Int32s, Int64s
from kernelpipe.core.models.constraint import Constraint
from kernelpipe.core.models.model import Model
from kernelpipe.core.models.program import Program
from kernelpipe.storage.building.builder import Builder
from kernelpipe.storage.lake.tables import Tables

MOST_PAIRS = 200_000_000
_MOST_APART = 20_000_000
_PAIRS_AT_ONCE = 1 << 22


@dataclass(frozen=True)
class Limit:
    """A budget or a quota."""

    amount: float
    cost: Floats
    value: Floats


@dataclass(frozen=True)
class Demands:
    """How often each edge is to be met, and the objective."""

    low: Int64s
    high: Int64s
    weight: Floats
    maximises: bool
    constant: float = 0.0
    names: pa.Array | None = None  # of the variables


@dataclass(frozen=True)
class Export:
    tables: Tables
    problem: str
    scratch: Path
    warn: Callable[[str], None]
    form: Form
    complement: bool = False  # a solution is what one of that form leaves out
    limit: Limit | None = None
    ranges: Demands | None = None

    @cached_property
    def vertex_weight(self) -> Floats:
        return self.tables.numbers("vertices", "weight")

    @cached_property
    def edge_weight(self) -> Floats | None:
        weight = self.tables.numbers("edges", "weight")
        return None if np.isnan(weight).all() else np.nan_to_num(weight, nan=1.0)

    @cached_property
    def penalty(self) -> Floats:
        return self.tables.numbers("edges", "penalty")

    def program(self, weight: NDArray[Any], penalty: NDArray[Any], paid: Bools) -> Program:
        """Variable i says that vertex i is chosen. The edges that are `paid` have a `penalty`."""
        h, constraint = self.tables.load(), self.form.constraint
        if own := self.limit:
            return Program.of_coverage(h, own.cost, own.value, self.maximises, own.amount)
        if not constraint.is_additive:
            h = self._apart(h)
        elif constraint.covers and not h.sizes.all():
            raise UsageError("an empty edge cannot be hit, so this instance has no solution")
        rows = h.with_edges(np.flatnonzero(h.sizes if not paid.any() else ~paid & (h.sizes > 0)))
        if constraint.covers and self.complement:
            return Program(weight, Hypergraph(0, rows.start, ~rows.pins))
        if constraint.covers or self.complement:  # the latter is a vertex cover
            return Program(-weight, rows)
        first = h.start[np.flatnonzero(paid)]
        return Program.of_packing(weight, rows, h.pins[first], h.pins[first + 1], penalty[paid])

    @property
    def maximises(self) -> bool:
        return (self.form.constraint.sense > 0) != self.complement

    def _apart(self, graph: Hypergraph) -> Hypergraph:
        """Sets of vertices with no edge among them, which hold every such pair."""
        if (pairs := Model(self.form.constraint, graph).pairs) > _MOST_APART:
            raise UsageError(
                f"a program must name the {pairs:,} pairs that are no edge, over the limit of "
                f"{_MOST_APART:,}; export a kernel, or write it as a graph"
            )
        return clique_cover(adjacency(apart := complement(graph)), apart, Budget())

    def pairs(self) -> Iterator[tuple[slice, Int32s, Int32s]]:
        """A graph's edges in batches: their ids and their two ends."""
        for first, h in self.tables.batches():
            yield slice(first, first + h.edges), h.pins[0::2], h.pins[1::2]

    def as_graph(self) -> "Export":
        """A hypergraph becomes its clique expansion, which has the same independent sets."""
        if self.tables.is_graph:
            return self
        if self.form.constraint is not Constraint.PACKING:
            raise UsageError(
                f"this format holds graphs, and expanding would change a {self.problem} instance"
            )
        total = sum(int((h.sizes * (h.sizes - 1)).sum()) // 2 for _, h in self.tables.batches())
        if total > MOST_PAIRS:
            raise UsageError(
                f"this format holds graphs, and the clique expansion has {total:,} pairs, over the "
                f"limit of {MOST_PAIRS:,}; export as hmetis or mps"
            )
        self.warn("hyperedges are written as cliques")
        with closing(Builder("expansion", self.scratch / "expansion")) as builder:
            for _, h in self.tables.batches():
                for u, v in _clique_pairs(h):
                    builder.add_pairs(u, v)
            builder.end_pairs()
            return replace(self, tables=builder.finish(self.tables.vertices, 1, self.vertex_weight))


def _clique_pairs(h: Hypergraph) -> Iterator[tuple[Int32s, Int32s]]:
    later = np.repeat(h.start[1:], h.sizes) - np.arange(len(h.pins)) - 1
    cuts = np.flatnonzero(np.diff(np.cumsum(later) // _PAIRS_AT_ONCE)) + 1
    for at in np.split(np.arange(len(h.pins)), cuts):
        yield np.repeat(h.pins[at], later[at]), h.pins[spans(at + 1, later[at])]

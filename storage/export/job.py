"""What a writer is given, and the derived tables that several of them need."""

from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np
import pyarrow as pa

from kernelpipe.core.deadline import Deadline
from kernelpipe.core.errors import UsageError
from kernelpipe.core.graphs.clique_cover import clique_cover
from kernelpipe.core.graphs.hypergraph import Hypergraph, spans
from kernelpipe.core.jit import Floats, Int32s
from kernelpipe.core.model.model import Model
from kernelpipe.core.model.program import Program, to_mip
from kernelpipe.core.model.traits import Trait
from kernelpipe.storage.building.builder import Builder
from kernelpipe.storage.lake.tables import Tables

MOST_PAIRS = 200_000_000
_MOST_APART = 20_000_000
_PAIRS_AT_ONCE = 1 << 22


@dataclass(frozen=True)
class Export:
    tables: Tables
    problem: str
    scratch: Path
    warn: Callable[[str], None]
    traits: Trait
    model: Callable[[], Model]  # in the user's units
    maximises: bool
    complement: bool = False  # a solution is what one of the model leaves out
    constant: float = 0.0
    names: pa.Array | None = None  # of the variables
    stated: Program | None = None  # in the place of the model's, and then with all its `names`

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

    def program(self, model: Model) -> Program:
        """Variable i says that vertex i is chosen."""
        h = model.h
        if model.is_clique:
            model = model.with_hard(apart(model))
        elif model.covers and not h.sizes.all():
            raise UsageError("an empty edge cannot be hit, so this instance has no solution")
        elif model.packs:
            model = model.with_edges(np.flatnonzero(h.sizes))
        program = to_mip(model)
        if not self.complement:
            return program
        if model.covers:
            return Program(-program.profit, Hypergraph(0, h.start, ~h.pins))
        return Program(-program.profit, program.cliques)  # a vertex cover

    def pairs(self) -> Iterator[tuple[slice, Int32s, Int32s]]:
        """A graph's edges in batches: their ids and their two ends."""
        for first, h in self.tables.batches():
            yield slice(first, first + h.edges), h.pins[0::2], h.pins[1::2]

    def as_graph(self) -> "Export":
        """A hypergraph becomes its clique expansion, which has the same independent sets."""
        if self.tables.is_graph:
            return self
        if Trait.PACKING not in self.traits:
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


def apart(clique: Model) -> Hypergraph:
    """Sets of vertices with no edge among them, which hold every such pair."""
    if clique.pairs > _MOST_APART:
        raise UsageError(
            f"a program must name the {clique.pairs:,} pairs that are no edge, over the limit of "
            f"{_MOST_APART:,}; take a kernel, or a graph without further constraints"
        )
    return clique_cover(clique.conflicts, clique.packing.h, Deadline())


def _clique_pairs(h: Hypergraph) -> Iterator[tuple[Int32s, Int32s]]:
    later = np.repeat(h.start[1:], h.sizes) - np.arange(len(h.pins)) - 1
    cuts = np.flatnonzero(np.diff(np.cumsum(later) // _PAIRS_AT_ONCE)) + 1
    for at in np.split(np.arange(len(h.pins)), cuts):
        yield np.repeat(h.pins[at], later[at]), h.pins[spans(at + 1, later[at])]

"""A model as a 0/1 program: what general solvers take, and what is exported."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kernelpipe.core.graphs.hypergraph import Hypergraph, offsets, spans
from kernelpipe.core.graphs.ranged import Ranged
from kernelpipe.core.jit import Bools, Floats, Int32s

_NONE = Hypergraph.union(0, [])
_PAIRWISE = 24  # as clauses, a larger clique gets a chain of helper variables


@dataclass(frozen=True)
class Program:
    """Maximise the weight of the chosen variables. In a clause, ~v is the negation of v."""

    weight: NDArray[Any]
    clauses: Hypergraph = _NONE  # at least one of each holds
    cliques: Hypergraph = _NONE  # at most one of each is chosen
    # The last variables each say that both vertices of a pair are chosen.
    pairs: Int32s = field(default_factory=lambda: np.empty((0, 2), np.int32))
    # Or else each says that one of these edges is met, and the `load` is at most the `capacity`.
    met: Hypergraph | None = None
    load: NDArray[Any] | None = None  # per variable
    capacity: float = 0
    ranged: Ranged | None = None  # further rows

    @classmethod
    def of_packing(
        cls, weight: NDArray[Any], cliques: Hypergraph, u: Int32s, v: Int32s, penalty: NDArray[Any]
    ) -> "Program":
        """After Colombi et al. (2017), in only the direction that the objective pushes against."""
        both, costs = len(weight) + np.arange(len(u)), penalty >= 0
        forced = np.column_stack([~u, ~v, both])[costs].ravel()
        clauses = [
            Hypergraph(0, np.arange(0, len(forced) + 1, 3), forced),
            Hypergraph.of_pairs(0, np.column_stack([~both, u, ~both, v])[~costs]),
        ]
        pairs = np.column_stack([u, v])
        return cls(np.append(weight, -penalty), Hypergraph.union(0, clauses), cliques, pairs)

    @classmethod
    def of_coverage(
        cls, h: Hypergraph, cost: NDArray[Any], value: NDArray[Any], budgeted: bool, limit: float
    ) -> "Program":
        """After Church and ReVelle (1974)."""
        pins = np.insert(h.pins, h.start[:-1], ~(len(cost) + np.arange(h.edges)))
        clauses = Hypergraph(0, h.start + np.arange(h.edges + 1), pins)
        costs, values = np.append(cost, 0 * value), np.append(0 * cost, value)
        if budgeted:
            return cls(values, clauses, met=h, load=costs, capacity=limit)
        return cls(-costs, clauses, met=h, load=-values, capacity=-limit)

    def completed(self, chosen: Bools) -> Bools:
        """The values of all variables, from those of the vertices."""
        if self.met:
            return np.append(chosen, self.met.hits(chosen) > 0)
        return np.append(chosen, chosen[self.pairs].all(axis=1))

    def linear(self) -> tuple[Hypergraph, Floats, Floats]:
        """Rows of variables, a coefficient for each pin, and the most that each row may sum to."""
        clauses, negated = self.clauses, self.clauses.pins < 0
        plain = Hypergraph(0, clauses.start, np.maximum(clauses.pins, ~clauses.pins))
        rows, coefficient = (
            [self.cliques, plain],
            [np.ones(self.cliques.pin_count), 2.0 * negated - 1],
        )
        limit = [np.ones(self.cliques.edges), np.diff(offsets(negated)[clauses.start]) - 1]
        if h := self.ranged:
            for sign, side, binds in (1, h.high, h.capped), (-1, h.low, h.low > 0):
                rows.append(h.with_edges(np.flatnonzero(binds)))
                coefficient.append(np.full(rows[-1].pin_count, float(sign)))
                limit.append(sign * side[binds])
        if self.load is not None and len(used := np.flatnonzero(self.load)):
            rows.append(Hypergraph(0, np.array([0, len(used)]), used))
            coefficient.append(self.load[used])
            limit.append(np.array([self.capacity]))
        joined = Hypergraph.union(len(self.weight), rows)
        return joined, np.concatenate(coefficient), np.concatenate(limit)

    def as_clauses(self) -> tuple[Hypergraph, int]:
        """All the constraints, and the count of variables with their helpers.

        A helper says that one of a large clique's variables up to its own is chosen (Sinz 2005).
        """
        cliques, variables = self.cliques, len(self.weight)
        small = cliques.with_edges(np.flatnonzero(cliques.sizes <= _PAIRWISE))
        at = np.arange(len(small.pins))
        later = np.repeat(small.start[1:], small.sizes) - at - 1
        pairs = [
            np.column_stack([~np.repeat(small.pins, later), ~small.pins[spans(at + 1, later)]])
        ]
        large = cliques.with_edges(np.flatnonzero(cliques.sizes > _PAIRWISE))
        helper, follows = variables + np.arange(len(large.pins)), np.ones(len(large.pins), np.bool_)
        follows[large.start[:-1]] = False
        pairs += [np.column_stack([~large.pins, helper])]
        pairs += [np.column_stack([~(helper - 1), end])[follows] for end in (helper, ~large.pins)]
        apart = Hypergraph.of_pairs(0, np.concatenate(pairs))
        return Hypergraph.union(0, [self.clauses, apart]), variables + len(helper)

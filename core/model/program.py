"""A model as an integer program: what general solvers take, and what is exported."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from kernelpipe.core.graphs.hypergraph import Hypergraph, ids, offsets, spans
from kernelpipe.core.jit import Bools, Floats
from kernelpipe.core.model.bundles import Bundles
from kernelpipe.core.model.fixing import binding
from kernelpipe.core.model.model import Model

_NONE = Hypergraph.union(0, [])
_PAIRWISE = 24  # as clauses, a larger clique gets a chain of helper variables


class Linear(NamedTuple):
    """Rows whose sums lie in a range. A side that does not bind is infinite."""

    h: Hypergraph
    coefficient: NDArray[Any] | None  # per pin; None if all are one
    low: Floats
    high: Floats

    @classmethod
    def joined(cls, variables: int, parts: Sequence["Linear"]) -> "Linear":
        """With all its coefficients."""
        coefficients = [
            np.ones(part.h.pin_count) if part.coefficient is None else part.coefficient
            for part in parts
        ]
        return cls(
            Hypergraph.union(variables, [part.h for part in parts]),
            np.concatenate([[], *coefficients], dtype=np.float64),
            np.concatenate([[], *(part.low for part in parts)]),
            np.concatenate([[], *(part.high for part in parts)]),
        )

    def without_zeros(self) -> "Linear":
        if self.coefficient is None or (counts := self.coefficient != 0).all():
            return self
        h = Hypergraph(self.h.vertices, offsets(self.h.totals(counts)), self.h.pins[counts])
        return self._replace(h=h, coefficient=self.coefficient[counts])

    def only(self, rows: NDArray[Any]) -> "Linear":
        own = None if self.coefficient is None else self.coefficient[self.h.places(rows)]
        return Linear(self.h.with_edges(rows), own, self.low[rows], self.high[rows])


@dataclass(frozen=True)
class Program:
    """Maximise the profit. The variables are the vertices, and then one for each soft edge."""

    profit: NDArray[Any]
    clauses: Hypergraph = _NONE  # at least one of each holds, where ~v is the negation of v
    cliques: Hypergraph = _NONE  # at most one of each is chosen
    rows: tuple[Linear, ...] = ()  # all others
    bounds: tuple[Floats, Floats] | None = None  # of each variable, if not all are 0 and 1

    def linear(self) -> Linear:
        """All its rows, with their coefficients. A clause with a negation is an upper limit."""
        clauses, negated = self.clauses, self.clauses.pins < 0
        negations = np.diff(offsets(negated)[clauses.start])
        sign = np.where(negated, -1, 1) * np.repeat(np.where(negations, -1, 1), clauses.sizes)
        variables = Hypergraph(0, clauses.start, np.maximum(clauses.pins, ~clauses.pins))
        sides = np.where(negations, -np.inf, 1), np.where(negations, negations - 1, np.inf)
        ones = np.ones(self.cliques.edges)
        parts = [Linear(self.cliques, None, -np.inf * ones, ones), Linear(variables, sign, *sides)]
        return Linear.joined(len(self.profit), [*parts, *self.rows])

    def as_clauses(self) -> tuple[Hypergraph, int]:
        """All the constraints, and the count of variables with their helpers.

        A helper says that one of a large clique's variables up to its own is chosen (Sinz 2005).
        """
        cliques, variables = self.cliques, len(self.profit)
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


def long_row(amount: NDArray[Any], first: int, low: float, high: float) -> Linear:
    """Over the variables from `first` on."""
    used = np.flatnonzero(amount)
    h = Hypergraph(0, np.array([0, len(used)]), first + used)
    return Linear(h, amount[used], np.array([float(low)]), np.array([float(high)]))


def _ranges(model: Model) -> tuple[Linear, ...]:
    """Those without amounts stand apart, as solvers take them in a quicker form."""
    model = binding(model)[0]
    parts = [model.without_amounts()[1]]
    if model.amounts is not None:
        parts.append(model.with_edges(ids(~model.counting)))
    rows = []
    for own in parts:
        is_upper = own.capped | (own.highs == own.low)
        sides = np.where(own.needy, own.low, -np.inf), np.where(is_upper, own.high, np.inf)
        rows.append(Linear(own.h, own.amounts, *sides))
    return tuple(rows)


def _with_penalties(model: Model) -> Program:
    """After Colombi et al. (2017), in only the direction that the objective pushes against."""
    u, v, penalty = model.soft_pairs()
    both, costs = model.vertices + np.arange(len(u)), penalty >= 0
    forced = np.column_stack([~u, ~v, both])[costs].ravel()
    clauses = [
        Hypergraph(0, np.arange(0, len(forced) + 1, 3), forced),
        Hypergraph.of_pairs(0, np.column_stack([~both, u, ~both, v])[~costs]),
    ]
    return Program(np.append(model.profit, -penalty), Hypergraph.union(0, clauses), model.hard)


def _with_values(model: Model) -> Program:
    """After Church and ReVelle (1974)."""
    h, gain = model.h, model.value if model.quota is None else np.zeros_like(model.value)
    pins = np.insert(h.pins, h.start[:-1], ~(h.vertices + np.arange(h.edges)))
    clauses = Hypergraph(0, h.start + np.arange(h.edges + 1), pins)
    return Program(np.append(model.profit, gain), clauses)


def to_mip(model: Model) -> Program:
    if model.values is not None:
        program = _with_values(model)
    elif model.has_ranges:
        program = Program(model.profit, rows=_ranges(model))
    elif model.covers:
        program = Program(model.profit, model.h)
    else:
        program = _with_penalties(model.packing)
    rows = list(program.rows)
    if model.budget is not None:
        rows.append(long_row(model.cost, 0, -np.inf, model.budget))
    if model.quota is not None:
        rows.append(long_row(model.value, model.vertices, model.quota, np.inf))
    return replace(program, rows=tuple(rows))


def bundled(program: Program, bundles: Bundles) -> Program:
    """Of a model with ranges: a variable for each bundle."""
    if not bundles:
        return program
    rows = (Linear(*bundles.edges(h, own), low, high) for h, own, low, high in program.rows)
    bounds = np.zeros(len(bundles.first)), bundles.most.astype(np.float64)
    return Program(program.profit[bundles.first], rows=tuple(rows), bounds=bounds)


def with_soft_edges(model: Model, chosen: Bools) -> Bools:
    """The values of all variables: an edge's says that it is met, or that its penalty is due."""
    if model.values is not None:
        return np.append(chosen, ~model.violated(chosen))
    u, v, _ = model.soft_pairs()
    return np.append(chosen, chosen[u] & chosen[v])

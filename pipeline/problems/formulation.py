"""A problem with further constraints as one integer program, and that as a model with ranges.

Its variables are the things, and then flags: that an element is left, that a penalty is not due or
a bonus is not earned, and that a thing is chosen at all.
"""

from functools import cached_property

import numpy as np

from kernelpipe.core.deadline import Deadline
from kernelpipe.core.graphs.hypergraph import Hypergraph, ids
from kernelpipe.core.jit import Bools, Floats, Int32s, Int64s
from kernelpipe.core.model.integers import Digits, violated
from kernelpipe.core.model.model import PERMANENT, Model
from kernelpipe.core.model.program import Linear, Program, long_row
from kernelpipe.core.model.traits import Trait
from kernelpipe.core.reduction.limits import Limits
from kernelpipe.pipeline.problems.derived import listed_triples
from kernelpipe.pipeline.problems.problem import Problem
from kernelpipe.pipeline.settings.names import WITHOUT_ELEMENTS
from kernelpipe.storage.export.job import apart
from kernelpipe.storage.lake.runs import Chosen
from kernelpipe.storage.lake.tables import Tables


def _within(h: Hypergraph, low: float, high: float) -> Linear:
    return Linear(h, None, np.full(h.edges, float(low)), np.full(h.edges, float(high)))


def _of_columns(*columns: Int32s | Int64s) -> Hypergraph:
    pins = np.column_stack(columns).ravel()
    return Hypergraph(0, np.arange(0, len(pins) + 1, len(columns)), pins)


def _with_one_more(rows: Linear, variables: Int64s, amounts: Floats | Int64s) -> Linear:
    h, ends = rows.h, rows.h.start[1:]
    own = np.ones(h.pin_count) if rows.coefficient is None else rows.coefficient
    more = Hypergraph(0, h.start + np.arange(h.edges + 1), np.insert(h.pins, ends, variables))
    return rows._replace(h=more, coefficient=np.insert(own, ends, amounts))


class Formulation:
    def __init__(
        self, problem: Problem, tables: Tables, limits: Limits, bounds: tuple[Int64s, Int64s]
    ) -> None:
        self._problem, self._tables, self._terms = problem, tables, problem.terms(tables)
        self._bounds = bounds
        self._things = self._terms.items.count
        is_free = problem.has_limit and problem.maximises
        self._profits = [np.zeros(self._things, np.int64) if is_free else problem.profits(tables)]
        self.constant = 0  # of the objective
        self._rows: list[Linear] = []
        self._flagged: list[Linear] = []  # each row decides the flag that is its last variable
        self._elements: list[Int64s] = []  # per row; -1 for one that stands for none
        self._names: dict[int, list[str]] = {}  # of some of those, from this row on
        if problem.name in WITHOUT_ELEMENTS:
            self._add(self._derived(limits))
        elif problem.has_limit:
            self._add_soft_elements()
        else:
            self._add(self._terms.demanded, np.arange(self._terms.elements.h.edges))
        if problem.penalties and tables.removable_edges:
            self._add_penalties()
        self._add(self._terms.sides[0], names=self._terms.sides[1])
        self._add_conflicts()

    def _add(
        self, rows: Linear, elements: Int64s | None = None, names: list[str] | None = None
    ) -> None:
        if names:
            self._names[sum(map(len, self._elements))] = names
        self._rows.append(rows)
        self._elements.append(np.full(rows.h.edges, -1) if elements is None else elements)

    def _flags(self, profits: Int64s) -> Int64s:
        first = sum(map(len, self._profits))
        self._profits.append(profits)
        return first + np.arange(len(profits))

    def _add_flagged(self, rows: Linear) -> None:
        self._flagged.append(rows)
        self._add(rows)

    def _derived(self, limits: Limits) -> Linear:
        if Trait.CLIQUE in self._problem.traits:
            return _within(apart(Model(self._tables.load(), is_clique=True)), -np.inf, 1)
        triples = listed_triples(self._problem.name == "tvd", self._tables, limits, Deadline())
        return _within(Hypergraph.union(self._things, list(triples)), 1, np.inf)

    def _add_soft_elements(self) -> None:
        """A flag makes up for all that an element may lack. Equal elements share one."""
        problem, rows = self._problem, self._terms.demanded
        h, amounts, upper = rows.h, rows.coefficient, self._bounds[1]
        assert amounts is not None
        capped = np.flatnonzero(np.isfinite(rows.high))
        self._add(rows.only(capped)._replace(low=np.full(len(capped), -np.inf)), capped)
        value = problem.values(self._tables).units
        value = value if problem.skipped is None else value * ~problem.skipped
        total, first = int(value.sum()), h.originals()
        differs = h.totals(amounts != amounts[h.places(first)]) > 0
        differs |= rows.low != rows.low[first]
        first[differs] = ids(differs)
        np.add.at(joint := np.zeros_like(value), first, value)
        lack = rows.low - h.reduced(np.add, np.minimum(amounts, 0) * upper[h.pins], 0)
        soft = ids((joint > 0) & (lack > 0))
        flags = self._flags(-joint[soft] * problem.maximises)
        needs = rows.only(soft)._replace(high=np.full(len(soft), np.inf))
        self._add_flagged(_with_one_more(needs, flags, lack[soft]))
        if problem.maximises:
            self.constant += total
        else:
            left = np.append(np.zeros(self._things), joint[soft])
            spare = long_row(left, 0, -np.inf, total - problem.limit(self._tables))
            self._add(spare, names=[f"--fraction {problem.fraction:g}"])

    def _add_penalties(self) -> None:
        """A penalty is paid in advance and a bonus is had in advance, so no amount is negative."""
        tables, scale = self._tables, self._problem.scale(self._tables)
        assert scale
        penalty = scale.penalty_units(tables.numbers("edges", "penalty"))
        u, v = tables.load().pins.reshape(-1, 2).T
        costs, gains = ids((penalty > 0) & (penalty != PERMANENT)), ids(penalty < 0)
        self.constant -= int(penalty[costs].sum() + penalty[gains].sum())
        spared = _of_columns(u[costs], v[costs], self._flags(penalty[costs]))
        self._add_flagged(_within(spared, -np.inf, 2))
        lost = self._flags(penalty[gains])
        for end in u, v:
            self._add_flagged(_within(_of_columns(end[gains], lost), 1, np.inf))

    def _add_conflicts(self) -> None:
        (rows, names), (lower, upper) = self._terms.conflicts, self._bounds
        members, stands_for = np.unique(rows.h.pins), np.arange(self._things, dtype=np.int32)
        several = members[(upper[members] > 1) | (lower[members] < 0)]
        flags = self._flags(np.zeros(len(several), np.int64))
        stands_for[several] = flags
        falls = _within(_of_columns(several), -np.inf, 0)
        self._add_flagged(_with_one_more(falls, flags, -upper[several].clip(0)))
        below = lower[several] < 0
        rises = _within(_of_columns(several[below]), 0, np.inf)
        self._add_flagged(_with_one_more(rises, flags[below], -lower[several[below]]))
        self._add(rows._replace(h=rows.h.mapped(stands_for)), names=names)

    @cached_property
    def digits(self) -> Digits:
        flags = np.zeros(sum(map(len, self._profits[1:])), np.int64)
        lower, upper = self._bounds
        return Digits(np.append(lower, flags), np.append(upper, flags + 1))

    @cached_property
    def program(self) -> Program:
        """Its profits are in units."""
        profit, digits = np.concatenate(self._profits), self.digits
        rows = Linear.joined(len(profit), self._rows).without_zeros()
        bounds = digits.lower.astype(np.float64), digits.upper.astype(np.float64)
        return Program(profit, rows=(rows,), bounds=bounds)

    @cached_property
    def model(self) -> tuple[Model, int]:
        """With its offset."""
        model, offset = self.digits.model(self.program.profit, self.program.rows[0])
        return model, offset + self.constant

    def start(self, chosen: Chosen) -> Bools:
        """A solution of the model, from one of the problem, with the best flags."""
        profit = self.program.profit
        counts = np.append(np.clip(chosen, *self._bounds), profit[self._things :] > 0)
        rows = Linear.joined(len(counts), self._flagged)
        flags = rows.h.pins[rows.h.start[1:][violated(rows, counts)] - 1]
        counts[flags] = 1 - counts[flags]
        return self.digits.flags(counts)

    def meaning(self, rows: Int32s) -> tuple[Int32s, list[str]]:
        """The elements that these rows stand for, and the names of the others that have any."""
        elements = np.concatenate(self._elements)[rows]
        names = []
        for first, own in self._names.items():
            places = rows[(first <= rows) & (rows < first + len(own))] - first
            names += [own[place] for place in places]
        return elements[elements >= 0].astype(np.int32), names


def formulation(problem: Problem, tables: Tables, limits: Limits | None = None) -> Formulation:
    """A run asks several times."""
    if "formulation" not in problem.made:
        bounds = problem.terms(tables).bounds
        problem.made["formulation"] = Formulation(problem, tables, limits or Limits(), bounds)
    return problem.made["formulation"]

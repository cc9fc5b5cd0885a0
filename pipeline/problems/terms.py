"""What a problem with further constraints asks, as rows over its things, in the user's numbers.

The model is made from these rows, and a solution is checked against them.
"""

from collections.abc import Iterator
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pyarrow.compute as pc

from kernelpipe.core.errors import InvalidSolutionError, UsageError
from kernelpipe.core.graphs.adjacency import adjacency, closed
from kernelpipe.core.graphs.hypergraph import Hypergraph, ids, offsets
from kernelpipe.core.jit import Bools, Floats, Int64s
from kernelpipe.core.model.integers import EXACT, tightened, violated
from kernelpipe.core.model.program import Linear, long_row
from kernelpipe.pipeline.problems.checks import in_words
from kernelpipe.pipeline.settings.names import BY_SENSE, OF_NEIGHBOURS, WITHOUT_ELEMENTS
from kernelpipe.storage.lake.runs import Chosen, plain_number
from kernelpipe.storage.lake.tables import Tables

if TYPE_CHECKING:
    from kernelpipe.pipeline.problems.problem import Problem

_FAR = 2**30

Named = tuple[Linear, list[str]]
"""Rows, and what the user calls each."""


def _pins(problem: "Problem", tables: Tables) -> tuple[Hypergraph, Floats]:
    """For each element, the things that hold it and their amounts."""
    h, amounts = tables.load(), np.array(tables.further("amounts")["amount"])
    if problem.name in OF_NEIGHBOURS and problem.derive:
        h = closed(adjacency(h))
    elif problem.on_sets:
        h, amounts = h.dual(), amounts[h.dual_order()] if len(amounts) else amounts
    return h, amounts if len(amounts) else np.ones(h.pin_count)


def _demands(problem: "Problem", tables: Tables, h: Hypergraph) -> tuple[Floats, Floats]:
    if problem.name == "weak-is":
        return np.full(h.edges, -np.inf), (h.sizes - 1).astype(np.float64)
    return problem.real_ranges(tables)


class Terms:
    """Each part is read once, when it is first asked for."""

    def __init__(self, problem: "Problem", tables: Tables) -> None:
        self._problem, self._tables, self.items = problem, tables, problem.items(tables)
        self._choices = tables.further("choices")

    @cached_property
    def elements(self) -> Linear:
        """As they were asked for. A pair with a penalty allows both its ends."""
        problem, tables = self._problem, self._tables
        if problem.name in WITHOUT_ELEMENTS:
            return Linear.joined(self.items.count, [])
        h, amounts = _pins(problem, tables)
        low, high = _demands(problem, tables, h)
        if problem.penalties:
            high[~np.isnan(tables.numbers("edges", "penalty"))] = np.inf
        return Linear(h, amounts, low, high).without_zeros()

    @property
    def demanded(self) -> Linear:
        """With each demand cut to what can be had, if that is asked."""
        rows, had = self.elements, self._problem.had
        return rows if had is None else rows._replace(low=np.minimum(rows.low, had))

    def _choice(self, name: str, usual: float) -> Floats:
        if not len(self._choices):
            return np.full(self.items.count, usual, np.float64)
        return self._choices[name].fill_null(usual).to_numpy().copy()

    @property
    def has_costs(self) -> bool:
        return self._choices["cost"].null_count < len(self._choices)

    @property
    def costs(self) -> Floats:
        """What each takes of the budget."""
        problem = self._problem
        if problem.has_limit:
            return self.items.weights() if problem.weighted else np.ones(self.items.count)
        return self._choice("cost", 1)

    @property
    def allowed(self) -> tuple[Floats, Floats]:
        """How often each must and may be chosen."""
        problem, lower, upper = self._problem, self._choice("least", 0), self._choice("most", 1)
        inside, outside = np.zeros((2, self.items.count), np.bool_)
        if problem.forced:
            inside, outside = inside | problem.forced.inside, outside | problem.forced.outside
            lower, upper = problem.forced.within(lower, upper)
        if problem.loops:
            (inside if problem.pays else outside)[self._tables.looped()] = True
        lower[inside], upper[outside] = lower[inside].clip(1), upper[outside].clip(max=0)
        lower[outside] = lower[outside].clip(0)
        return lower, upper

    def most_to_be_had(self) -> Floats:
        """For each element."""
        h, amounts, _, _ = self.elements
        assert amounts is not None
        upper = self.allowed[1][h.pins]
        return h.reduced(np.add, np.where(amounts > 0, upper, 0) * amounts, 0)

    def _limits(self, kind: str) -> Named:
        table = self._tables.further("limits")
        table = table.filter(pc.equal(table["kind"], kind))
        _, first, sizes = np.unique(table["id"], return_index=True, return_counts=True)
        h = Hypergraph(self.items.count, offsets(sizes), np.array(table["member"]))
        low, high = np.full(h.edges, -np.inf), np.array(table["capacity"])[first]
        rows = Linear(h, np.array(table["amount"]), low, high).without_zeros()
        return rows, table["label"].take(first).to_pylist()

    @cached_property
    def conflicts(self) -> Named:
        """These count the things that are chosen at all, however often."""
        return self._limits("conflicts")

    @cached_property
    def sides(self) -> Named:
        """The groups, the counts and the budget."""
        problem, ones = self._problem, np.ones(self.items.count)
        groups, names = self._limits("uses")
        rows = [groups]
        for name, amount, low, high in [
            ("--at-most", ones, None, problem.at_most),
            ("--at-least", ones, problem.at_least, None),
            ("--budget", self.costs, None, problem.budget),
        ]:
            if (limit := high if low is None else low) is not None:
                sides = (-np.inf, limit) if low is None else (limit, np.inf)
                rows.append(long_row(amount, 0, *sides))
                names.append(f"{name} {plain_number(limit)}")
        return Linear.joined(self.items.count, rows), names

    def _tightened(self, profit: Floats, must_hold: bool) -> tuple[Floats, Floats]:
        lower, upper = self.allowed
        if not (upper - lower > 1).any():
            return lower, upper
        rows = Linear.joined(len(lower), [self.demanded, self.sides[0]])
        is_soft = (np.arange(rows.h.edges) < self.elements.h.edges) & self._problem.has_limit
        low = np.where(must_hold & ~is_soft, rows.low, -np.inf)
        hard = rows._replace(low=low, high=np.where(must_hold, rows.high, np.inf))
        is_shy = profit == 0  # so that it is best left at zero
        is_shy[self.conflicts[0].h.pins] = True
        rises, falls = (profit > 0) | is_shy & (lower < 0), (profit < 0) | is_shy & (lower >= 0)
        return tightened(rows, hard, lower, upper, rises, falls)

    def loose_bounds(self) -> tuple[Int64s, Int64s]:
        """Where there are any, those that keep some solution of every subset of the rows."""
        loose = self._tightened(np.zeros(self.items.count), must_hold=False)
        lower, upper = np.where(np.abs(loose) < _FAR, loose, self.bounds).astype(np.int64)
        return lower, np.maximum(lower, upper)

    @cached_property
    def bounds(self) -> tuple[Int64s, Int64s]:
        """Finite ones, within which some best solution lies."""
        problem, profit = self._problem, np.zeros(self.items.count)
        if not (problem.has_limit and problem.maximises):
            profit += problem.sense * (self.items.weights() if problem.weighted else 1)
        lower, upper = self._tightened(profit, must_hold=True)
        if len(bad := ids(~(np.maximum(np.abs(lower), np.abs(upper)) < EXACT / 2))):
            label = self.items.labels(bad[:1])[0].as_py()
            if problem.name in BY_SENSE:
                raise UsageError(f"the variable {label!r} has no bound, and the rows imply none")
            raise UsageError(
                f"nothing limits how often {label!r} is chosen; give --repeat a number"
            )
        return lower.astype(np.int64), np.maximum(lower, upper).astype(np.int64)

    def short(self, chosen: Chosen, as_asked: bool = False) -> Bools:
        """The elements whose demand is not met."""
        rows = self.elements if as_asked else self.demanded
        return violated(rows._replace(high=np.full(rows.h.edges, np.inf)), chosen)

    def _faults(self, chosen: Chosen) -> Iterator[str]:
        (lower, upper), rows = self.allowed, self.demanded
        for v in ids((chosen < lower) | (chosen > upper))[:1]:
            label = self.items.labels(np.array([v]))[0].as_py()
            wanted = in_words(lower[v], upper[v])
            yield f"{label} is chosen {int(chosen[v])} times, and may be {wanted}"
        if self._problem.has_limit:
            rows = rows._replace(low=np.full(rows.h.edges, -np.inf))
        for e in ids(violated(rows, chosen))[:1]:
            label = self._problem.elements(self._tables).labels(np.array([e]))[0].as_py()
            yield _missed(label, rows, e, chosen)
        for (rows, names), counts in (self.sides, chosen), (self.conflicts, chosen != 0):
            for e in ids(violated(rows, counts))[:1]:
                yield _missed(names[e], rows, e, counts)

    def check(self, chosen: Chosen) -> None:
        for fault in self._faults(chosen):
            raise InvalidSolutionError(fault)


def _missed(name: str, rows: Linear, e: int, counts: Chosen) -> str:
    h, amounts, (low,), (high,) = rows.only(np.array([e]))
    assert amounts is not None
    total = amounts @ counts[h.pins]
    return f"{name} gets {total:.15g} from the chosen, and wants {in_words(low, high)}"

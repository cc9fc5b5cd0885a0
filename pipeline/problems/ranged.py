"""A problem whose elements each say how often they must, and may, be met."""

import math
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from kernelpipe.core.engines.engine import Form
from kernelpipe.core.errors import InvalidSolutionError
from kernelpipe.core.graphs.hypergraph import Hypergraph, ids
from kernelpipe.core.graphs.ranged import UNLIMITED, Ranged
from kernelpipe.core.jit import Bools, Int64s
from kernelpipe.core.models.constraint import Constraint
from kernelpipe.pipeline.names import BY_SENSE
from kernelpipe.pipeline.options import Options
from kernelpipe.pipeline.problems.objective import Objective
from kernelpipe.pipeline.problems.problem import Problem
from kernelpipe.pipeline.problems.serving import times_met
from kernelpipe.storage.building.demands import demand_table
from kernelpipe.storage.lake.runs import plain_number
from kernelpipe.storage.lake.tables import Tables
from kernelpipe.storage.lake.units import Scale


def in_words(low: int, high: int) -> str:
    if low == high:
        return f"exactly {low}"
    if high == UNLIMITED:
        return f"at least {low}"
    return f"at least {low} and " * int(low > 0) + f"at most {high}"


@dataclass(frozen=True)
class _Objective(Objective):
    constant: float = 0.0

    @property
    def direction(self) -> int:
        assert self.scale
        return self.sense * (1 if self.scale.step > 0 else -1)

    def value(self, found: int) -> float:
        return plain_number(super().value(found) + self.constant)


@dataclass(frozen=True, eq=False)
class RangedProblem(Problem):
    """Its `constraint` is a packing's or a covering's where all ranges are, and else RANGES."""

    seeks_most: bool = False
    usual: tuple[int, int | None] = (0, UNLIMITED)  # for what is not given; None is "as many"

    @classmethod
    def of(cls, problem: Problem, usual: tuple[int, int | None] | None = None) -> "RangedProblem":
        usual = usual or ((0, 1) if problem.maximises else (1, UNLIMITED))
        own = cls(**cls.fields_of(problem), seeks_most=problem.maximises, usual=usual)
        return replace(own, constraint=Constraint.RANGES, met=None)

    @property
    def maximises(self) -> bool:
        return self.seeks_most

    @property
    def is_plain(self) -> bool:
        return self.constraint is not Constraint.RANGES

    @property
    def form(self) -> Form:
        return super().form if self.is_plain else Form(self.constraint)

    @property
    def kernel_problem(self) -> str:
        return BY_SENSE[self.maximises]

    def forms(self) -> list[Problem]:
        return super().forms() if self.is_plain else [self]

    def for_instance(self, tables: Tables, options: Options) -> Problem:
        return super().for_instance(tables, options) if self.is_plain else self

    def ranges(self, tables: Tables) -> tuple[Int64s, Int64s]:
        count, (least, most) = self.elements(tables).count, self.usual
        given = tables.demanded() if tables.demands else demand_table(count, None, None)
        low = given["times"].fill_null(least).to_numpy().astype(np.int64)
        high = given["capacity"].fill_null(most or UNLIMITED).to_numpy().astype(np.int64)
        return low, np.minimum(high, low) if most is None else high

    def plainest(self, tables: Tables) -> "RangedProblem":
        """A route depends on the mathematics. Without a solution, it keeps the one that says so."""
        low, high = self.ranges(tables)
        if (low == 1).all() and (high == UNLIMITED).all():
            constraint, every = Constraint.COVERING, np.ones(self.items(tables).count, np.bool_)
            has_solution = self.is_valid(tables, ~self.forced.outside if self.forced else every)
        elif not low.any() and (high == 1).all():
            constraint = Constraint.PACKING
            has_solution = not self.forced or self.is_valid(tables, self.forced.inside)
        else:
            return self
        return replace(self, constraint=constraint) if has_solution else self

    def scale(self, tables: Tables) -> Scale:
        """In the engine's direction. No weight is left out of it, as any vertex may be needed."""
        items = self.items(tables)
        scale = Scale()
        if self.weighted:
            scale = Scale.fit(items, False, lambda own: own).in_lowest_terms(items)
        agrees = (self.constraint.sense > 0) == self.maximises
        return scale if agrees else replace(scale, step=-scale.step)

    def profits(self, tables: Tables) -> Int64s:
        items = self.items(tables)
        return self.scale(tables).weight_units(
            items.weights() if self.weighted else np.ones(items.count)
        )

    def objective(self, tables: Tables) -> Objective:
        scale, constant = self.scale(tables), tables.constant or 0.0
        largest = abs(constant) + np.abs(self.items(tables).weights()).sum()
        is_coarse = bool(constant) and math.ulp(largest) >= abs(scale.to_real(1))
        return _Objective(self.constraint.sense, None, scale, 0, constant, is_coarse=is_coarse)

    def kernel_demands(self, kernel: Hypergraph) -> pa.Table:
        if self.is_plain:
            covers = self.constraint.covers
            return demand_table(kernel.edges, int(covers), UNLIMITED if covers else 1)
        chunks = map(Ranged.of, kernel.chunks())
        sides = [(h.low, np.where(h.capped | (h.high == h.low), h.high, UNLIMITED)) for h in chunks]
        low, high = np.concatenate([np.empty((2, 0), np.int64), *sides], axis=1)
        return demand_table(kernel.edges, low, high)

    def solution(self, tables: Tables, lifted: Bools) -> Bools:
        return lifted

    def check_valid(self, tables: Tables, chosen: Bools) -> None:
        (low, high), elements = self.ranges(tables), self.elements(tables)
        times = times_met(self, tables, chosen)
        if len(bad := ids((times < low) | (times > high))[:1]):
            label, wanted = elements.labels(bad)[0].as_py(), in_words(low[bad[0]], high[bad[0]])
            raise InvalidSolutionError(
                f"{label} is met by {times[bad[0]]} of the chosen, and wants {wanted}"
            )

    def verify(self, tables: Tables, chosen: Bools) -> int | float:
        self.check_valid(tables, chosen)
        items = self.items(tables)
        if self.forced:
            self.forced.check(items, chosen)
        total = self.scale(tables).objective(items, chosen) if self.weighted else int(chosen.sum())
        return plain_number(total + (tables.constant or 0.0))

"""A covering problem under a budget, or with a fraction of the value to cover."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Any

from kernelpipe.core.engines.engine import Form
from kernelpipe.core.errors import InvalidSolutionError
from kernelpipe.core.graphs.hypergraph import Hypergraph
from kernelpipe.core.graphs.valued import Valued
from kernelpipe.core.jit import Bools
from kernelpipe.core.models.constraint import Constraint
from kernelpipe.core.reduction.stage import Reduction
from kernelpipe.pipeline.columnar.coverage import COVERAGE_RULES
from kernelpipe.pipeline.columnar.rule import RuleSet
from kernelpipe.pipeline.options import Options
from kernelpipe.pipeline.problems.amounts import Amounts
from kernelpipe.pipeline.problems.objective import Objective, Verified
from kernelpipe.pipeline.problems.problem import Problem
from kernelpipe.storage.lake.items import Items
from kernelpipe.storage.lake.runs import KernelChunk, plain_number
from kernelpipe.storage.lake.tables import Tables
from kernelpipe.storage.lake.units import Scale


def percent(share: float) -> str:
    """Never 100% for what is less."""
    return f"{math.floor(share * 1e6 + 1e-6) / 1e4:g}%"


@dataclass(frozen=True)
class _Objective(Objective):
    of_costs: Scale = field(default_factory=Scale)
    of_values: Scale = field(default_factory=Scale)

    def lead(self, items: Items, one: Verified, other: Verified) -> float:
        return (
            one.objective - other.objective if self.sense > 0 else super().lead(items, one, other)
        )

    def kernel_chunks(self, kernel: Hypergraph) -> Iterator[KernelChunk]:
        assert isinstance(kernel, Valued)
        cost = self.of_costs.to_real(kernel.cost) * 1.0
        yield Hypergraph.union(kernel.vertices, []), cost if len(cost) else None, None
        for chunk, at in kernel.valued_chunks():
            if chunk.edges:
                yield chunk, None, self.of_values.to_real(kernel.value[at]) * 1.0

    def kernel_facts(self, kernel: Hypergraph) -> dict[str, float]:
        assert isinstance(kernel, Valued)
        scale = self.of_costs if kernel.budgeted else self.of_values
        return {"kernel_limit": scale.to_real(max(kernel.limit, 0))}


@dataclass(frozen=True, eq=False)
class PartialProblem(Problem):
    """Where costs or values have to be rounded, the limit holds up to twice that error."""

    budget: float | None = None
    fraction: float | None = None
    quota: float | None = None  # a kernel has the value itself, in the place of a fraction
    curve: tuple[float, ...] = ()  # as `Options` has it; all its points count in the same units

    @classmethod
    def of(cls, problem: Problem, **limits: Any) -> "PartialProblem":
        constraint = Constraint.BUDGET if "budget" in limits else Constraint.QUOTA
        return replace(cls(**cls.fields_of(problem), **limits), constraint=constraint)

    @property
    def form(self) -> Form:
        return Form(self.constraint)

    @property
    def columnar(self) -> RuleSet:
        return COVERAGE_RULES

    @property
    def facts(self) -> dict[str, float | None]:
        return {"budget": self.budget, "fraction": self.fraction}

    def forms(self) -> list[Problem]:
        return [self]

    def for_instance(self, tables: Tables, options: Options) -> Problem:
        return self

    def at(self, point: int) -> "PartialProblem":
        """Of its curve."""
        if not self.curve:
            return self
        amount = self.curve[point]
        return replace(self, budget=amount) if self.maximises else replace(self, fraction=amount)

    def scale(self, tables: Tables) -> Scale | None:
        """Of the costs. One that is far over the budget does not set the unit."""
        if not (self.weighted and self.maximises):
            return Problem.scale(self.at(0), tables)
        ceiling = 10.0 ** math.ceil(min(300, math.log10(2 * (self.at(-1).budget or 1))))
        return Amounts.of(self.items(tables), lambda own: replace(own, ceiling=ceiling)).scale

    def limit(self, tables: Tables) -> int:
        """In units. Every solution of the instance as it is stored keeps to it."""
        if self.budget is not None:
            costs = self.costs(tables)
            most = costs.in_units(self.budget) + costs.in_units(costs.scale.error)
            return min(math.floor(most), int(costs.units.sum()))
        values = self.values(tables)
        if self.quota is not None:
            least = values.in_units(self.quota)
        else:
            counted = values.units if self.skipped is None else values.units[~self.skipped]
            least = Fraction(repr(self.fraction)) * int(counted.sum())
        return max(0, math.ceil(least - 2 * values.in_units(values.scale.error)))

    def as_valued(self, tables: Tables, h: Hypergraph) -> Valued:
        """`h` has an edge for each element. The limit is the easiest of the curve."""
        costs, values = self.costs(tables).units, self.values(tables).units
        return Valued(h, costs, values, self.maximises, self.at(-1).limit(tables))

    def own_kernel(self, tables: Tables, shared: Reduction) -> Reduction:
        """From the one that the whole curve has."""
        kernel = Valued.of(shared.kernel)
        harder = self.limit(tables) - self.at(-1).limit(tables)
        return (
            replace(shared, kernel=kernel.with_limit(kernel.limit + harder)) if harder else shared
        )

    def solution(self, tables: Tables, lifted: Bools) -> Bools:
        return lifted

    def check_valid(self, tables: Tables, chosen: Bools) -> None:
        if not self.maximises:
            self._check_quota(tables, self.covered(tables, chosen))
        elif int((costs := self.costs(tables)).units @ chosen) > self.limit(tables):
            spent = f"cost {costs.total(chosen):,}"
            spent = spent if costs.real.any(where=costs.real != 1) else f"are {chosen.sum():,}"
            over = f"over the budget of {plain_number(self.budget):,}"
            raise InvalidSolutionError(f"those that are chosen {spent}, which is {over}")

    def _check_quota(self, tables: Tables, covered: Bools) -> None:
        values, limit = self.values(tables), self.limit(tables)
        if int(values.units @ covered) < limit:
            least = plain_number(values.scale.to_real(limit))
            short = f"{values.total(covered):,} of {values.total():,} is covered"
            raise InvalidSolutionError(f"only {short}, and {least:,} must be")

    def verify(self, tables: Tables, chosen: Bools) -> int | float:
        cost = super().verify(tables, chosen)
        return self.values(tables).total(self.covered(tables, chosen)) if self.maximises else cost

    def objective(self, tables: Tables) -> Objective:
        costs, values = self.costs(tables).scale, self.values(tables).scale
        own = values if self.maximises else costs
        return _Objective(self.constraint.sense, None, own, 0, costs, values)

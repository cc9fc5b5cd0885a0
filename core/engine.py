"""An engine is a family of core stages and solvers for one kind of constraint."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from importlib import import_module
from typing import Protocol

from kernelpipe.core.budget import Budget
from kernelpipe.core.errors import unknown
from kernelpipe.core.graphs.hypergraph import Hypergraph
from kernelpipe.core.reduction.limits import PRESETS
from kernelpipe.core.reduction.plan import Plan
from kernelpipe.core.reduction.scope import WHOLE, Scope
from kernelpipe.core.reduction.stage import Reduction, Rule
from kernelpipe.core.search.parts import Part, Search, Solver
from kernelpipe.core.warmup import compile_ahead

SMALL = 160
"""Vertices. An exact search mostly ends on so few before a thread could start."""

GLANCE_SECONDS = 0.01


class Reducing(Protocol):
    def __call__(
        self, h: Hypergraph, plan: Plan, budget: Budget, scope: Scope = WHOLE, /
    ) -> Reduction: ...


@dataclass(frozen=True)
class Engine:
    """Its solvers are imported, and compiled, only once a kernel needs them."""

    sense: int  # 1 if it maximises, -1 if it minimises
    stages: Mapping[str, Sequence[Rule]]
    reduce: Reducing
    open_search: Callable[[Search, Hypergraph], None]
    glance: Callable[[Search, Part], None]  # a short exact search, if the part is small
    rule_module: str  # the one that imports the compiled code of `reduce`
    solver_module: str  # the one with `SOLVERS`
    additive: bool = True  # whether the solutions of separate components add up

    @cached_property
    def rule_names(self) -> frozenset[str]:
        return frozenset(rule.name for rules in self.stages.values() for rule in rules)

    @property
    def solvers(self) -> Mapping[str, Solver]:
        return import_module(self.solver_module).SOLVERS

    def _solve(self, name: str, search: Search) -> None:
        if name == "auto":
            for part in search.open_parts():
                if not search.budget.spent():
                    self.glance(search, part)
            if search.over():
                return
        solver = self.solvers[name]
        if name != "greedy":
            compile_ahead([self.solver_module], search.budget)
        solver(search)

    def solver(self, name: str, what: str = "solver") -> Solver:
        if name != "auto" and name not in self.solvers:
            raise unknown(what, name, self.solvers)
        return partial(self._solve, name)

    def reduced_again(self, h: Hypergraph, allowed: bool, solver: str, budget: Budget) -> Reduction:
        """For a solver that hands a part to this engine."""
        rules = self.rule_names if allowed else frozenset()
        plan = Plan(rules, PRESETS["max" if solver == "auto" and h.vertices > SMALL else "strong"])
        return self.reduce(h, plan, budget.within(budget.remaining() / 4))

"""The problems: how each gets to an engine, and how its solutions are checked."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from kernelpipe.core.clique.engine import CLIQUE
from kernelpipe.core.engine import Engine, Plan
from kernelpipe.core.errors import UsageError, unknown
from kernelpipe.core.jit import Bools
from kernelpipe.core.limits import SKIPPED
from kernelpipe.core.packing.engine import PACKING
from kernelpipe.core.search import Solver
from kernelpipe.pipeline import checks
from kernelpipe.pipeline.columnar.packing import PACKING_RULES
from kernelpipe.pipeline.columnar.queries import RuleSet
from kernelpipe.pipeline.options import Options
from kernelpipe.storage.lake import Instance
from kernelpipe.storage.tables import Tables


@dataclass(frozen=True)
class Problem:
    name: str
    summary: str
    engine: Engine
    columnar: RuleSet
    check: Callable[[Tables, Bools], None]
    complement: bool = False  # its solution is what the engine leaves out
    needs_graph: bool = False

    @property
    def kernel_problem(self) -> str:
        """The problem that its kernels are instances of."""
        return self.name

    @property
    def maximises(self) -> bool:
        return (self.engine.sense > 0) != self.complement

    def rule_names(self) -> set[str]:
        core = {rule.name for rules in self.engine.stages.values() for rule in rules}
        return core | {rule.name for rule in self.columnar.general}

    def plan(self, options: Options) -> Plan:
        known = self.rule_names()
        for name in (*(options.rules or ()), *options.without):
            if name not in known:
                raise unknown(f"{self.name} rule", name, known)
        rules = frozenset(
            options.rules if options.rules is not None else known - SKIPPED[options.preset]
        )
        rules -= set(options.without)
        return Plan(
            rules, options.work_limits, options.memory, options.cores, options.threads is not None
        )

    def solver(self, name: str) -> Solver:
        if name not in self.engine.solvers:
            raise unknown(f"{self.name} solver", name, self.engine.solvers)
        return self.engine.solvers[name]

    def flip(self, chosen: Bools) -> Bools:
        """From the engine's solution to this problem's, or back."""
        return ~chosen if self.complement else chosen

    def verify(self, tables: Tables, chosen: Bools) -> int | float:
        """The objective of a valid solution."""
        self.check(tables, chosen)
        return int(np.count_nonzero(chosen))


PROBLEMS = {
    problem.name: problem
    for problem in [
        Problem("mis", "maximum independent set", PACKING, PACKING_RULES, checks.at_most_one),
        Problem(
            "vc",
            "minimum vertex cover",
            PACKING,
            PACKING_RULES,
            checks.at_least_one,
            complement=True,
            needs_graph=True,
        ),
        Problem(
            "clique", "maximum clique", CLIQUE, RuleSet(), checks.all_adjacent, needs_graph=True
        ),
    ]
}


def problem_named(name: str) -> Problem:
    if name not in PROBLEMS:
        raise unknown("problem", name, PROBLEMS)
    return PROBLEMS[name]


def problem_for(instance: Instance, name: str | None) -> Problem:
    problem, tables = problem_named(name or instance.tables.problem), instance.tables
    if problem.needs_graph and not tables.is_graph:
        sizes = f"{tables.min_edge_size} to {tables.max_edge_size}"
        raise UsageError(
            f"{problem.name} needs a graph, but {instance.name} has edges of {sizes} vertices"
        )
    return problem

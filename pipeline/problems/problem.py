"""A problem: how it gets to an engine, and how its solutions are checked."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property, lru_cache
from importlib import import_module

import numpy as np

from kernelpipe.core.budget import Budget
from kernelpipe.core.engine import Engine
from kernelpipe.core.errors import InvalidSolutionError, unknown
from kernelpipe.core.jit import Bools
from kernelpipe.core.reduction.limits import SKIPPED, Limits
from kernelpipe.core.reduction.plan import Plan
from kernelpipe.core.search.parts import Solver
from kernelpipe.pipeline.columnar.rule import RuleSet
from kernelpipe.pipeline.options import Options
from kernelpipe.pipeline.problems import checks
from kernelpipe.pipeline.problems.forced import Forced
from kernelpipe.pipeline.problems.objective import Objective
from kernelpipe.storage.lake.items import Items
from kernelpipe.storage.lake.tables import Tables
from kernelpipe.storage.lake.units import Scale
from kernelpipe.storage.lake.writer import TableWriter

Check = Callable[[Tables, Bools], None]
Derivation = Callable[[Tables, Limits, TableWriter, Budget], Tables]


@lru_cache
def _rules(
    problem: str,
    known: frozenset[str],
    preset: str,
    wanted: tuple[str, ...] | None,
    without: tuple[str, ...],
) -> frozenset[str]:
    spelled = {re.sub(r"^(r\d+)_.*", r"\1", name): name for name in known}

    def resolved(names: Iterable[str]) -> frozenset[str]:
        """A numbered rule also goes by its number: R7 for r7_degree_one."""
        found = frozenset(spelled.get(name.lower(), name) for name in names)
        if wrong := found - known:
            raise unknown(f"{problem} rule", min(wrong), known)
        return found

    return resolved(known - SKIPPED[preset] if wanted is None else wanted) - resolved(without)


@dataclass(frozen=True)
class Verified:
    chosen: Bools
    objective: int | float


@dataclass(frozen=True)
class Problem:
    name: str
    summary: str
    engine_name: str  # within the core
    columnar: RuleSet
    check: Check
    complement: bool = False  # its solution is what the engine leaves out
    needs_graph: bool = False
    weighted: bool = False
    penalties: bool = False
    derive: Derivation | None = None  # the instance that the engine is given
    loops: bool = True  # whether a self-loop puts its vertex in a cover, or out of a packing
    on_sets: bool = False  # it chooses edges, which become the vertices of what it derives
    forced: Forced | None = None  # in one run

    @cached_property
    def engine(self) -> Engine:
        module, _, name = self.engine_name.rpartition(".")
        return getattr(import_module(f"kernelpipe.core.{module}"), name)

    @property
    def kernel_problem(self) -> str:
        """The problem that its kernels are instances of."""
        if self.engine.sense < 0 and not self.complement:
            return "mwhs" if self.weighted else "hs"
        return "mwis" if self.on_sets else self.name

    @property
    def maximises(self) -> bool:
        return (self.engine.sense > 0) != self.complement

    @cached_property
    def rule_names(self) -> frozenset[str]:
        return self.engine.rule_names | {rule.name for rule in self.columnar.general}

    def plan(self, options: Options) -> Plan:
        chosen = options.preset, options.rules, options.without
        rules = _rules(self.name, self.rule_names, *chosen)
        return Plan(rules, options.work_limits, options.memory, options.cores)

    def solver(self, name: str) -> Solver:
        return self.engine.solver(name, f"{self.name} solver")

    def flip(self, chosen: Bools) -> Bools:
        """From the engine's solution to this problem's, or back."""
        return ~chosen if self.complement else chosen

    def items(self, tables: Tables) -> Items:
        return Items(tables, self.on_sets)

    def solution(self, tables: Tables, lifted: Bools) -> Bools:
        """From the engine's solution of the instance."""
        scale = self.scale(tables)
        return self.flip(scale.without_hopeless(self.items(tables), lifted) if scale else lifted)

    def check_valid(self, tables: Tables, chosen: Bools) -> None:
        self.check(tables, chosen)
        if self.loops:
            checks.loops_decided(tables, chosen, wanted=not self.maximises)

    def is_valid(self, tables: Tables, chosen: Bools) -> bool:
        try:
            self.check_valid(tables, chosen)
        except InvalidSolutionError:
            return False
        return True

    def verify(self, tables: Tables, chosen: Bools) -> int | float:
        """The objective of a valid solution."""
        self.check_valid(tables, chosen)
        items, scale = self.items(tables), self.scale(tables)
        if self.forced:
            self.forced.check(items, chosen)
        return scale.objective(items, chosen) if scale else int(np.count_nonzero(chosen))

    def objective(self, tables: Tables) -> Objective:
        scale, total = self.scale(tables), None
        if self.complement:
            items = self.items(tables)
            total = int(scale.weight_units(items.weights()).sum()) if scale else items.count
        return Objective(self.engine.sense, total, scale)

    def scale(self, tables: Tables) -> Scale | None:
        items = self.items(tables)

        def limited(scale: Scale) -> Scale:
            none = np.zeros(items.count, np.bool_)
            forced = self.forced or Forced(none, none)

            def suffice(cheap: Bools) -> bool:
                allowed = cheap & ~forced.outside
                return bool(allowed[forced.inside].all()) and self.is_valid(tables, allowed)

            if self.maximises:
                return scale.for_profits(items, forced.inside)
            return scale.for_costs(items, suffice)

        return Scale.fit(items, self.penalties, limited) if self.weighted else None

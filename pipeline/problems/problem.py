"""A problem: which model it asks for, and how its solutions are checked."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, fields, replace
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
import pyarrow as pa

from kernelpipe.core.engines.engine import Engine, Form, engine_for
from kernelpipe.core.errors import InvalidSolutionError, unknown
from kernelpipe.core.graphs.hypergraph import Hypergraph
from kernelpipe.core.jit import Bools
from kernelpipe.core.models.constraint import Constraint
from kernelpipe.core.reduction.limits import SKIPPED
from kernelpipe.core.reduction.plan import Plan
from kernelpipe.pipeline.columnar.covering import COVERING_RULES
from kernelpipe.pipeline.columnar.packing import PACKING_RULES
from kernelpipe.pipeline.columnar.ranges import RANGE_RULES
from kernelpipe.pipeline.columnar.rule import RuleSet
from kernelpipe.pipeline.columnar.weighted import WITH_PENALTIES, WITHOUT_PENALTIES
from kernelpipe.pipeline.names import OF_NEIGHBOURS
from kernelpipe.pipeline.options import Options
from kernelpipe.pipeline.problems import checks
from kernelpipe.pipeline.problems.amounts import Amounts
from kernelpipe.pipeline.problems.derived import Means
from kernelpipe.pipeline.problems.forced import Forced
from kernelpipe.pipeline.problems.objective import Objective
from kernelpipe.storage.lake.items import Items
from kernelpipe.storage.lake.tables import Tables
from kernelpipe.storage.lake.units import Scale

Check = Callable[[Tables, Bools], None]
Derivation = Callable[[Tables, Means], Tables]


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


@dataclass(frozen=True, eq=False)
class Problem:
    name: str
    summary: str
    constraint: Constraint
    check: Check
    complement: bool = False  # its solution is what the engine leaves out
    needs_graph: bool = False
    weighted: bool = False
    penalties: bool = False
    derive: Derivation | None = None  # the instance that the engine is given
    loops: bool = True  # whether a self-loop puts its vertex in a cover, or out of a packing
    on_sets: bool = False  # it chooses edges, which become the vertices of what it derives
    met: Callable[[Tables, Bools], Bools] | None = None  # the elements, if some may be left
    forced: Forced | None = None  # in one run
    skips: bool = False  # likewise: it leaves the elements that nothing may cover,
    skipped: Bools | None = None  # which are these
    _form: Form | None = None  # of one instance, if that needs less than the name allows

    @property
    def form(self) -> Form:
        """All that a route depends on."""
        return self._form or Form(self.constraint, self.weighted, self.penalties)

    @property
    def engine(self) -> Engine:
        return engine_for(self.form)

    @property
    def columnar(self) -> RuleSet:
        if self.constraint is Constraint.PACKING:
            form = self.form
            return (PACKING_RULES, WITHOUT_PENALTIES, WITH_PENALTIES)[form.weights + form.penalties]
        if self.constraint is Constraint.RANGES:
            return RANGE_RULES
        return COVERING_RULES if self.constraint.covers else RuleSet()

    def forms(self) -> list["Problem"]:
        """Itself, for each kind of instance that it can have: the plainest first."""
        forms = [Form(self.constraint, level > 0, level > 1) for level in range(3)]
        return [replace(self, _form=form) for form in forms[: 1 + self.weighted + self.penalties]]

    def for_instance(self, tables: Tables, options: Options) -> "Problem":
        """Equal weights are no weights. Rules that are asked for by name keep their engine."""
        if (
            self._form
            or (self.penalties and tables.removable_edges)
            or not (scale := self.scale(tables))
        ):
            return self
        equal = not np.count_nonzero(scale.weight_units(self.items(tables).weights()) != 1)
        wanted = self._rules(options) if options.rules else frozenset()
        return next((p for p in self.forms()[not equal :] if wanted <= p.rule_names), self)

    @property
    def kernel_problem(self) -> str:
        """The problem that its kernels are instances of."""
        if self.constraint.covers and not self.complement:
            return "mwhs" if self.weighted else "hs"
        return "mwis" if self.on_sets else self.name

    @property
    def maximises(self) -> bool:
        return (self.constraint.sense > 0) != self.complement

    @property
    def pays(self) -> bool:
        """Whether the weights of what is chosen are costs."""
        return self.constraint.is_partial or not self.maximises

    @property
    def is_partial(self) -> bool:
        return self.skips or self.constraint.is_partial

    @property
    def facts(self) -> dict[str, float | None]:
        """For a run's row."""
        return {}

    @cached_property
    def rule_names(self) -> frozenset[str]:
        return self.engine.rule_names | {rule.name for rule in self.columnar.all}

    def _rules(self, options: Options) -> frozenset[str]:
        known = self.rule_names
        if options.rules or options.without:
            known = known.union(*(problem.rule_names for problem in self.forms()))
        return _rules(self.name, known, options.preset, options.rules, options.without)

    def plan(self, options: Options) -> Plan:
        rules = self._rules(options) & self.rule_names
        return Plan(rules, options.work_limits, options.memory, options.cores)

    def flip(self, chosen: Bools) -> Bools:
        """From the engine's solution to this problem's, or back."""
        return ~chosen if self.complement else chosen

    def items(self, tables: Tables) -> Items:
        return Items(tables, self.on_sets)

    def elements(self, tables: Tables) -> Items:
        """What is to be covered."""
        return Items(tables, not (self.on_sets or self.name in OF_NEIGHBOURS))

    def valued(self, tables: Tables) -> Items | None:
        """What has the elements' values as its weights, if they have any."""
        items = Items(tables, not self.on_sets)
        return items if (self.on_sets or self.derive is None) and items.weighted else None

    @classmethod
    def fields_of(cls, problem: "Problem") -> dict[str, Any]:
        """For a kind of problem that has more."""
        return {known.name: getattr(problem, known.name) for known in fields(Problem)}

    def values(self, tables: Tables) -> Amounts:
        if items := self.valued(tables):
            return Amounts.of(items)
        return Amounts.ones(self.elements(tables).count)

    def costs(self, tables: Tables) -> Amounts:
        items, scale = self.items(tables), self.scale(tables)
        return Amounts(items.weights(), scale) if scale else Amounts.ones(items.count)

    def kernel_demands(self, kernel: Hypergraph) -> pa.Table | None:
        """If the name of `kernel_problem` does not say what its edges ask."""
        return None

    def covered(self, tables: Tables, chosen: Bools) -> Bools:
        assert self.met
        return self.met(tables, chosen)

    def solution(self, tables: Tables, lifted: Bools) -> Bools:
        """From the engine's solution of the instance."""
        scale = self.scale(tables)
        if not scale:
            return self.flip(lifted)
        chosen = self.flip(scale.without_hopeless(self.items(tables), lifted))
        return chosen if self.maximises else self._without_idle(tables, chosen)

    def _without_idle(self, tables: Tables, chosen: Bools) -> Bools:
        """Rules take all that is free, but nobody wants what covers nothing."""
        idle = chosen & (self.items(tables).weights() == 0)
        if not idle.any() or not (self.on_sets or self.derive is None):
            return chosen
        idle[tables.looped()] = False
        for first, batch in tables.batches():
            idle[first + np.flatnonzero(batch.sizes) if self.on_sets else batch.pins] = False
        return chosen & ~(idle & ~self.forced.inside if self.forced else idle)

    def check_valid(self, tables: Tables, chosen: Bools) -> None:
        if self.skipped is None:
            self.check(tables, chosen)
        elif len(bad := np.flatnonzero(~(self.covered(tables, chosen) | self.skipped))):
            label = self.elements(tables).labels(bad[:1])[0].as_py()
            raise InvalidSolutionError(f"{label} can be covered, and is not")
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
        return Objective(self.constraint.sense, total, scale)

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

        if not self.weighted:
            return None
        return Scale.fit(items, self.penalties, limited).in_lowest_terms(items)

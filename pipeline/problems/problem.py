"""A problem: which model it asks for, and how its solutions are checked."""

import math
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property, lru_cache, partial
from typing import TYPE_CHECKING, Any

import numpy as np

from kernelpipe.core.engines.engine import Engine, engine_for
from kernelpipe.core.errors import InvalidSolutionError, unknown
from kernelpipe.core.jit import Bools, Floats, Int64s
from kernelpipe.core.model.model import AT_LEAST_ONE, AT_MOST_ONE, UNLIMITED
from kernelpipe.core.model.traits import LIMITS_OF_ONE, Trait
from kernelpipe.core.reduction.limits import SKIPPED
from kernelpipe.core.reduction.plan import Plan
from kernelpipe.pipeline.columnar.rule import RuleSet
from kernelpipe.pipeline.columnar.table import columnar_rules
from kernelpipe.pipeline.problems import checks
from kernelpipe.pipeline.problems.amounts import Amounts
from kernelpipe.pipeline.problems.derived import Means
from kernelpipe.pipeline.problems.forced import Forced
from kernelpipe.pipeline.settings.names import (
    BY_SENSE,
    MAY_BE_PARTIAL,
    OF_NEIGHBOURS,
    WITHOUT_ELEMENTS,
)
from kernelpipe.pipeline.settings.options import Options
from kernelpipe.storage.building.demands import demand_table, ranges_in
from kernelpipe.storage.lake.items import Items
from kernelpipe.storage.lake.runs import plain_number
from kernelpipe.storage.lake.tables import Tables
from kernelpipe.storage.lake.units import Scale

if TYPE_CHECKING:
    from kernelpipe.pipeline.problems.terms import Terms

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
    traits: Trait  # the most that its model can have
    maximises: bool
    check: Check  # without demands or a limit
    complement: bool = False  # its solution is what the model's leaves out
    needs_graph: bool = False
    derive: Derivation | None = None  # the edges of its model
    loops: bool = True  # whether a self-loop puts its vertex in a cover, or out of a packing
    on_sets: bool = False  # it chooses edges, which become the vertices of what it derives
    # How often an element is met if no demand says so, where None is "as many". Without it, the
    # problem reads no demands.
    usual: tuple[int, int | None] | None = None
    budget: float | None = None
    fraction: float | None = None
    quota: float | None = None  # a kernel has the value itself, in the place of a fraction
    curve: tuple[float, ...] = ()  # as `Options` has it; all its points count in the same units
    forced: Forced | None = None  # in one run
    skips: bool = False  # likewise: it leaves the elements that nothing may cover,
    skipped: Bools | None = None  # which are these
    narrowed: Trait | None = None  # of one instance, if that has fewer than the name allows
    at_most: int | None = None  # things in all
    at_least: int | None = None
    is_constrained: bool = False  # more is asked than `traits` say, so its model has ranges
    had: Floats | None = None  # if it also skips: the most that each element can get

    @cached_property
    def made(self) -> dict[str, Any]:
        """What one run works out once."""
        return {}

    def terms(self, tables: Tables) -> "Terms":
        from kernelpipe.pipeline.problems.terms import Terms

        if "terms" not in self.made:
            self.made["terms"] = Terms(self, tables)
        return self.made["terms"]

    @cached_property
    def weighted(self) -> bool:
        return Trait.WEIGHTS in self.traits

    @cached_property
    def penalties(self) -> bool:
        return Trait.PENALTIES in self.traits

    @cached_property
    def has_limit(self) -> bool:
        return Trait.VALUES in self.traits

    @property
    def has_demands(self) -> bool:
        return self.usual is not None

    @property
    def model_traits(self) -> Trait:
        """All that a route depends on."""
        return self.narrowed or self.traits

    @property
    def sense(self) -> int:
        """1 if the weights are the model's profits, and -1 if they are its costs."""
        return 1 if self.maximises != self.complement else -1

    @property
    def engine(self) -> Engine:
        return engine_for(self.model_traits)

    @property
    def columnar(self) -> RuleSet:
        return columnar_rules(self.model_traits)

    def with_demands(self, usual: tuple[int, int | None] | None = None) -> "Problem":
        usual = usual or (AT_LEAST_ONE if self.pays else AT_MOST_ONE)
        if self.has_limit:
            return replace(self, usual=usual)
        return replace(self, traits=Trait.RANGES | self.traits & Trait.WEIGHTS, usual=usual)

    def with_limit(self, **limits: Any) -> "Problem":
        """A `budget`, or else a `fraction` or a `quota`; and perhaps a `curve`."""
        weights = self.traits & Trait.WEIGHTS
        if "budget" not in limits:
            return replace(self, traits=Trait.VALUES | Trait.QUOTA | weights, **limits)
        own = Trait.VALUES | Trait.BUDGET  # the weights are amounts in that, and no profits
        return replace(self, traits=own | weights, narrowed=own, maximises=True, **limits)

    def constrained(self) -> "Problem":
        narrowed = Trait.RANGES | Trait.WEIGHTS | Trait.AMOUNTS
        return replace(self, is_constrained=True, complement=False, narrowed=narrowed)

    @property
    def has_counts(self) -> bool:
        """Unless it is constrained, they only cut off objectives that are too poor."""
        return self.at_most is not None or self.at_least is not None

    def at(self, point: int) -> "Problem":
        """Of its curve."""
        if not self.curve:
            return self
        amount = self.curve[point]
        return replace(self, budget=amount) if self.maximises else replace(self, fraction=amount)

    def forms(self) -> list["Problem"]:
        """Itself, for each kind of instance that it can have: the plainest first."""
        if self.model_traits not in LIMITS_OF_ONE:
            return [self]
        linear = self.traits & ~Trait.PENALTIES
        forms = dict.fromkeys([linear & ~Trait.WEIGHTS, linear, self.traits])
        return [replace(self, narrowed=traits) for traits in forms]

    def for_instance(self, tables: Tables, options: Options) -> "Problem":
        """Equal weights are no weights. Rules that are asked for by name keep their engine."""
        if self.narrowed or not self.weighted or self.traits not in LIMITS_OF_ONE:
            return self
        if self.penalties and tables.removable_edges:
            return self
        unit = -1 if Trait.COVERING in self.traits else 1
        forms = self.forms()[1 if np.count_nonzero(self.profits(tables) != unit) else 0 :]
        wanted = self._rules(options) if options.rules else frozenset()
        return next((problem for problem in forms if wanted <= problem.rule_names), self)

    @property
    def kernel_problem(self) -> str:
        """The problem that its kernels are instances of."""
        if self.has_demands or self.is_constrained:
            return BY_SENSE[self.maximises]
        if Trait.COVERING in self.traits and not self.complement:
            return "mwhs" if self.weighted else "hs"
        return "mwis" if self.on_sets else self.name

    @property
    def pays(self) -> bool:
        """Whether the weights of what is chosen are costs."""
        return self.has_limit or not self.maximises

    @property
    def is_partial(self) -> bool:
        return self.skips or self.has_limit

    @property
    def may_be_partial(self) -> bool:
        return self.name in MAY_BE_PARTIAL

    @property
    def facts(self) -> dict[str, float | None]:
        """For a run's row."""
        is_limited = self.has_limit or self.budget is not None
        return {"budget": self.budget, "fraction": self.fraction} if is_limited else {}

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
        """From the model's solution to this problem's, or back."""
        return ~chosen if self.complement else chosen

    def items(self, tables: Tables) -> Items:
        return Items(tables, self.on_sets)

    def elements(self, tables: Tables) -> Items:
        """What is to be covered."""
        return Items(tables, not (self.on_sets or self.name in OF_NEIGHBOURS))

    def valued(self, tables: Tables) -> Floats | None:
        """The elements' values, if they have any. Their weights may be their demands instead."""
        items = Items(tables, not self.on_sets)
        if tables.demands:
            demands = tables.further("demands")
            if "value" in demands.column_names and not demands["value"].null_count:
                return np.array(demands["value"])
        if not ((self.on_sets or self.derive is None) and items.weighted):
            return None
        weights = items.weights()
        sides = ranges_in(demands, np.nan, np.nan) if tables.demands else ()
        return None if any(np.array_equal(side, weights) for side in sides) else weights

    def values(self, tables: Tables) -> Amounts:
        if "values" not in self.made:
            real, count = self.valued(tables), self.elements(tables).count
            self.made["values"] = Amounts.ones(count) if real is None else Amounts.of(real)
        return self.made["values"]

    def costs(self, tables: Tables) -> Amounts:
        items, scale = self.items(tables), self.scale(tables)
        return Amounts(items.weights(), scale) if scale else Amounts.ones(items.count)

    def profits(self, tables: Tables) -> Int64s:
        """Of its model, in units."""
        items, scale = self.items(tables), self.scale(tables)
        if not (scale and self.weighted):
            return np.full(items.count, self.sense)
        return self.sense * scale.weight_units(items.weights())

    def ranges(self, tables: Tables) -> tuple[Int64s, Int64s]:
        low, high = self.real_ranges(tables)
        return low.clip(0, UNLIMITED).astype(np.int64), high.clip(-1, UNLIMITED).astype(np.int64)

    def real_ranges(self, tables: Tables) -> tuple[Floats, Floats]:
        """In the user's numbers. A side that does not bind may be infinite."""
        least, most = self.usual or (AT_LEAST_ONE if self.pays else AT_MOST_ONE)
        count = self.elements(tables).count
        given = tables.further("demands") if tables.demands else demand_table(count, None, None)
        low, high = ranges_in(given, least or -np.inf, 1 if most == 1 else np.inf)
        return low, np.minimum(high, low) if most is None else high

    def limit(self, tables: Tables) -> int:
        """In units. Where costs or values have to be rounded, it holds up to twice that error."""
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

    def scale(self, tables: Tables) -> Scale | None:
        """Of the weights of what it chooses."""
        if not self.weighted:
            return Scale() if self.has_demands or self.is_constrained else None
        items = self.items(tables)
        if tables.has_repeats:
            return Scale.of(items.weights(), np.abs(self.terms(tables).bounds).max(axis=0).clip(1))
        limited = partial(self._with_limits, tables)
        return Scale.fit(items, self.penalties, limited).in_lowest_terms(items)

    def _with_limits(self, tables: Tables, scale: Scale) -> Scale:
        """Weights that no good solution meets do not set the unit. A demand may need any."""
        if self.has_demands or self.is_constrained:
            return scale
        if self.has_limit and self.maximises:
            digits = math.ceil(min(300, math.log10(2 * (self.at(-1).budget or 1))))
            return replace(scale, ceiling=10.0**digits)
        items = self.items(tables)
        forced = self.forced or Forced.nothing(items.count)

        def suffice(cheap: Bools) -> bool:
            allowed = cheap & ~forced.outside
            return bool(allowed[forced.inside].all()) and self.at(0).is_valid(tables, allowed)

        if self.maximises:
            return scale.for_profits(items, forced.inside)
        return scale.for_costs(items, suffice)

    def offers(self, tables: Tables, chosen: Bools) -> checks.Offers:
        return checks.offers(tables, chosen, self.on_sets, self.elements(tables))

    def times_met(self, tables: Tables, chosen: Bools) -> Int64s:
        """For each element, how many of the chosen hold it."""
        return checks.times_met(self.offers(tables, chosen), self.elements(tables).count)

    def covered(self, tables: Tables, chosen: Bools) -> Bools:
        if not self.is_constrained:
            return self.times_met(tables, chosen) > 0
        met = ~self.terms(tables).short(chosen)
        return met if self.skipped is None else met & ~self.skipped

    def left(self, tables: Tables, chosen: Bools) -> Bools:
        """The elements that get less than was asked for."""
        if self.is_constrained:
            return self.terms(tables).short(chosen, as_asked=True)
        return ~self.covered(tables, chosen)

    def _check_constraints(self, tables: Tables, chosen: Bools) -> None:
        self.terms(tables).check(chosen)
        if self.name in WITHOUT_ELEMENTS:
            self.check(tables, chosen != 0)
        elif self.has_limit and not self.maximises:
            checks.quota_met(self.values(tables), self.covered(tables, chosen), self.limit(tables))

    def check_valid(self, tables: Tables, chosen: Bools) -> None:
        if self.is_constrained:
            self._check_constraints(tables, chosen)
            return
        if self.budget is not None:
            checks.within_budget(self.costs(tables), chosen, self.limit(tables), self.budget)
        elif self.has_limit:
            checks.quota_met(self.values(tables), self.covered(tables, chosen), self.limit(tables))
        elif self.has_demands:
            times = self.times_met(tables, chosen)
            checks.demands_met(self.elements(tables), times, *self.ranges(tables))
        elif self.skipped is None:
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
        items = self.items(tables)
        if self.forced:
            self.forced.check(items, chosen != 0)
        if self.has_counts:
            checks.count_within(chosen, self.at_least, self.at_most)
        if self.has_limit and self.maximises:
            return self.values(tables).total(self.covered(tables, chosen))
        scale = self.scale(tables) if self.weighted else None
        if chosen.dtype != np.bool_:
            total = (
                scale.counted(items.weights(), chosen.astype(np.int64))
                if scale
                else int(chosen.sum())
            )
        else:
            total = scale.objective(items, chosen) if scale else int(np.count_nonzero(chosen))
        return plain_number(total + tables.constant) if tables.constant else total

"""An engine is the chain of exact rules for one kind of model."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from importlib import import_module
from typing import NamedTuple, Protocol

from kernelpipe.core.budget import Budget
from kernelpipe.core.graphs.hypergraph import Hypergraph
from kernelpipe.core.models.constraint import Constraint
from kernelpipe.core.reduction.limits import PRESETS, SKIPPED
from kernelpipe.core.reduction.plan import Plan
from kernelpipe.core.reduction.scope import WHOLE, Scope
from kernelpipe.core.reduction.stage import Reduction, Rule

# Without weights, with them, and with penalties too. By name, so a run imports only its own.
_ENGINES = {
    Constraint.PACKING: (
        *("packing.chain.PACKING", "penalties.stage.WITHOUT_PENALTIES"),
        "penalties.stage.WITH_PENALTIES",
    ),
    Constraint.COVERING: ("covering.stage.COVERING", "covering.with_costs.COSTED_COVERING"),
    Constraint.CLIQUE: ("clique.CLIQUE", "clique.WEIGHTED_CLIQUE"),
    Constraint.RANGES: ("ranges.stage.RANGES",) * 2,
    Constraint.BUDGET: ("coverage.COVERAGE",) * 2,
    Constraint.QUOTA: ("coverage.COVERAGE",) * 2,
}


class Form(NamedTuple):
    """What the rules must know of a model."""

    constraint: Constraint
    weights: bool = False
    penalties: bool = False


class Reducing(Protocol):
    def __call__(
        self, h: Hypergraph, plan: Plan, budget: Budget, scope: Scope = WHOLE, /
    ) -> Reduction: ...


@dataclass(frozen=True)
class Engine:
    stages: Mapping[str, Sequence[Rule]]
    reduce: Reducing
    module: str  # the one that imports its compiled code

    @cached_property
    def rule_names(self) -> frozenset[str]:
        return frozenset(rule.name for rules in self.stages.values() for rule in rules)

    def plan(self, preset: str, memory: int, *without: str) -> Plan:
        return Plan(self.rule_names - SKIPPED[preset] - set(without), PRESETS[preset], memory)


@cache
def engine_for(form: Form) -> Engine:
    module, _, name = _ENGINES[form.constraint][form.weights + form.penalties].rpartition(".")
    return getattr(import_module(f"kernelpipe.core.engines.{module}"), name)

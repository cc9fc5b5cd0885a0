"""An engine is the chain of exact rules for some mixes of traits."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from importlib import import_module
from typing import Protocol

from kernelpipe.core.deadline import Deadline
from kernelpipe.core.model.model import Model
from kernelpipe.core.model.traits import (
    ANY_RANGES,
    COVERINGS,
    PLAIN_COVERINGS,
    WITH_LIMIT,
    Trait,
    mixes,
)
from kernelpipe.core.reduction.limits import PRESETS, SKIPPED
from kernelpipe.core.reduction.plan import Plan
from kernelpipe.core.reduction.scope import WHOLE, Scope
from kernelpipe.core.reduction.stage import Reduction, Rule

_WITH_PENALTIES = mixes(Trait.PACKING, Trait.PACKING | Trait.PENALTIES, weights=True)
ENGINES = {
    "packing.chain.PACKING": mixes(Trait.PACKING),
    "penalties.stage.WITHOUT_PENALTIES": mixes(Trait.PACKING, weights=True),
    "penalties.stage.WITH_PENALTIES": _WITH_PENALTIES,
    "covering.stage.COVERING": PLAIN_COVERINGS,
    "covering.with_costs.COSTED_COVERING": COVERINGS,
    "clique.CLIQUE": mixes(Trait.CLIQUE),
    "clique.WEIGHTED_CLIQUE": mixes(Trait.CLIQUE, weights=True),
    "bulk.stage.RANGES": ANY_RANGES,
    "bulk.stage.COVERAGE": WITH_LIMIT,
}
"""What each claims, the quickest first. They go by name, so that a run imports only its own."""


class Reducing(Protocol):
    def __call__(
        self, model: Model, plan: Plan, deadline: Deadline, scope: Scope = WHOLE, /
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


def engine_named(path: str) -> Engine:
    module, _, name = path.rpartition(".")
    return getattr(import_module(f"kernelpipe.core.engines.{module}"), name)


@cache
def engine_for(traits: Trait) -> Engine:
    return engine_named(next(path for path, claimed in ENGINES.items() if traits in claimed))

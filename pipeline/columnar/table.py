"""Which columnar rules a model has."""

from dataclasses import replace
from functools import cache

from kernelpipe.core.model.traits import COVERINGS, WITH_LIMIT, WITH_RANGES, Trait, mixes
from kernelpipe.pipeline.columnar.covering import COVERING_RULES
from kernelpipe.pipeline.columnar.packing import PACKING_RULES
from kernelpipe.pipeline.columnar.rule import RuleSet
from kernelpipe.pipeline.columnar.weighted import WITH_PENALTIES, WITHOUT_PENALTIES


def _of_a_covering(**summaries: str) -> RuleSet:
    """Some of its rules, each with its own summary if that differs."""
    own = {rule.name: rule for rule in COVERING_RULES.general}
    rules = (
        replace(own[name], summary=text or own[name].summary) for name, text in summaries.items()
    )
    return RuleSet(tuple(rules))


_UNDER_A_LIMIT = _of_a_covering(
    duplicate_edge="Merge equal edges, and add their values.",
    degree_zero="",
    duplicate_vertex="",
    vertex_domination="",
)
_ON_RANGES = _of_a_covering(
    duplicate_edge="Keep one of equal edges, with what their ranges have in common.",
    duplicate_vertex="Of the vertices with the same edges, keep as many as those can use.",
)
RULE_SETS = [
    (mixes(Trait.PACKING), PACKING_RULES),
    (mixes(Trait.PACKING | Trait.WEIGHTS), WITHOUT_PENALTIES),
    (mixes(Trait.PACKING | Trait.WEIGHTS | Trait.PENALTIES), WITH_PENALTIES),
    (COVERINGS, COVERING_RULES),
    (WITH_LIMIT, _UNDER_A_LIMIT),
    (WITH_RANGES, _ON_RANGES),
]


@cache
def columnar_rules(traits: Trait) -> RuleSet:
    return next((rules for claimed, rules in RULE_SETS if traits in claimed), RuleSet())

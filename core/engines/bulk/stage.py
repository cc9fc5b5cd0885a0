"""The table of these rules, with the traits for which each is safe.

Under a budget or a quota it is not safe to take the only vertex of an edge, to drop an edge that
contains another, or to trade one vertex for several.
"""

from functools import partial

from kernelpipe.core.deadline import Deadline
from kernelpipe.core.engines.bulk import amounts, comparing, counting, limits, plain
from kernelpipe.core.engines.engine import Engine
from kernelpipe.core.model.model import Model
from kernelpipe.core.model.traits import (
    ANY_RANGES,
    WITH_AMOUNTS,
    WITH_BUDGET,
    WITH_LIMIT,
    WITH_QUOTA,
    WITH_RANGES,
    Mixes,
)
from kernelpipe.core.reduction.plan import Plan
from kernelpipe.core.reduction.rounds import in_rounds
from kernelpipe.core.reduction.scope import WHOLE, Scope
from kernelpipe.core.reduction.stage import Reduction, Rule

RULES = (
    Rule(counting.forced_edge, traits=ANY_RANGES),
    Rule(counting.impossible_edge, traits=ANY_RANGES),
    Rule(counting.idle_edge),
    Rule(amounts.knapsack_clique, traits=WITH_AMOUNTS),
    Rule(amounts.tightening, traits=WITH_AMOUNTS),
    Rule(limits.too_dear, traits=WITH_BUDGET),
    Rule(limits.degree_zero, traits=WITH_LIMIT),
    Rule(counting.free_vertex),
    Rule(counting.duplicate_edge),
    Rule(counting.duplicate_vertex, traits=WITH_RANGES),
    Rule(counting.heavy_vertex, traits=WITH_RANGES),
    Rule(limits.indispensable, traits=WITH_QUOTA),
    Rule(limits.outranked, traits=WITH_BUDGET),
    Rule(plain.plain_edges, traits=ANY_RANGES),
    Rule(comparing.edge_domination, traits=ANY_RANGES),
    Rule(comparing.vertex_domination),
    Rule(comparing.split_vertex, traits=WITH_RANGES),
    Rule(comparing.blocking_vertex, traits=ANY_RANGES),
)


def _reduce(
    stage: str, model: Model, plan: Plan, deadline: Deadline, scope: Scope = WHOLE
) -> Reduction:
    """The kernel has a solution if and only if the model has."""

    def is_due(rule: str, fired: set[str]) -> bool:
        """Among soft edges, only a vertex that is taken can put one vertex within another."""
        is_taken = bool(fired & {"free_vertex", "indispensable"})
        return rule != "vertex_domination" or is_taken or not model.has_limit

    return in_rounds(stage, RULES, model, plan, deadline, is_due)


def _engine(stage: str, claimed: Mixes) -> Engine:
    rules = [rule for rule in RULES if rule.traits is None or rule.traits & claimed]
    return Engine({stage: rules}, partial(_reduce, stage), __name__)


RANGES, COVERAGE = _engine("ranges", ANY_RANGES), _engine("coverage", WITH_LIMIT)

"""The table of these rules. Those for plain packings and covers assume ranges of one."""

from collections.abc import Callable

from kernelpipe.core.budget import Budget
from kernelpipe.core.engines.engine import Engine
from kernelpipe.core.engines.ranges import comparing, counting
from kernelpipe.core.graphs.hypergraph import Hypergraph
from kernelpipe.core.graphs.ranged import Ranged
from kernelpipe.core.reduction.plan import Plan
from kernelpipe.core.reduction.rounds import Found, in_rounds
from kernelpipe.core.reduction.scope import WHOLE, Scope
from kernelpipe.core.reduction.stage import Reduction, Rule

NAME = "ranges"

_RULES: list[Callable[[Ranged, Budget], Found]] = [
    counting.forced_edge,
    counting.impossible_edge,
    counting.idle_edge,
    counting.free_vertex,
    counting.duplicate_edge,
    counting.duplicate_vertex,
    counting.heavy_vertex,
    comparing.edge_domination,
    comparing.vertex_domination,
    comparing.split_vertex,
    comparing.blocking_vertex,
]
RULES = list(map(Rule, _RULES))


def reduce_ranges(h: Hypergraph, plan: Plan, budget: Budget, scope: Scope = WHOLE) -> Reduction:
    """The kernel has a solution if and only if this has."""
    return in_rounds(NAME, RULES, h, plan, budget)


RANGES = Engine({NAME: RULES}, reduce_ranges, __name__)

"""The exact covering rules, cheapest first."""

from kernelpipe.core.engines.covering.rules.basic import degree_zero, unit_edge
from kernelpipe.core.engines.covering.rules.costs import cost_domination, cost_transfer, free_vertex
from kernelpipe.core.engines.covering.rules.domination import (
    duplicate_edge,
    edge_domination,
    vertex_domination,
)
from kernelpipe.core.engines.covering.rules.exchange import exchange
from kernelpipe.core.engines.covering.rules.pairs import counting, degree_two, pair_domination
from kernelpipe.core.reduction.stage import Rule

WITH_COSTS = (
    Rule(unit_edge, on_edges=True),
    Rule(free_vertex),
    Rule(degree_zero),
    Rule(cost_domination),
    Rule(cost_transfer),
    Rule(vertex_domination),
    Rule(duplicate_edge, on_edges=True),
    Rule(edge_domination, on_edges=True, turn="edge_turn"),
    Rule(degree_two),
    Rule(pair_domination),
    Rule(counting),
    Rule(exchange),
)
RULES = tuple(r for r in WITH_COSTS if r.apply not in (free_vertex, cost_domination, cost_transfer))

"""The hypergraph rules, cheapest first."""

from kernelpipe.core.engines.packing.hypergraph.rules.cliques import (
    isolated_clique,
    isolated_triangle,
)
from kernelpipe.core.engines.packing.hypergraph.rules.domination import vertex_domination
from kernelpipe.core.engines.packing.hypergraph.rules.edges import edge_domination, size_one_edge
from kernelpipe.core.engines.packing.hypergraph.rules.low_degree import degree_one, degree_zero
from kernelpipe.core.engines.packing.hypergraph.rules.sunflower import sunflower
from kernelpipe.core.engines.packing.hypergraph.rules.twins import twins
from kernelpipe.core.engines.packing.hypergraph.rules.unconfined import unconfined
from kernelpipe.core.engines.packing.hypergraph.rules.weights import outweighs_edges, replacement
from kernelpipe.core.reduction.stage import Rule

ALL_RULES = (
    Rule(degree_zero),
    Rule(degree_one),
    Rule(size_one_edge, on_edges=True),
    Rule(edge_domination, on_edges=True, turn="edge_turn"),
    Rule(sunflower),
    Rule(outweighs_edges),
    Rule(replacement),
    Rule(isolated_triangle),
    Rule(vertex_domination),
    Rule(twins),
    Rule(isolated_clique),
    Rule(unconfined, turn="unconfined_turn"),
)
RULES = tuple(rule for rule in ALL_RULES if rule.apply not in (outweighs_edges, replacement))
WITH_WEIGHTS = tuple(rule for rule in ALL_RULES if rule.apply is not unconfined)

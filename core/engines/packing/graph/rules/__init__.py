"""The local graph rules, cheapest first."""

from kernelpipe.core.engines.packing.graph.rules.alternatives import desk, funnel
from kernelpipe.core.engines.packing.graph.rules.domination import simplicial, vertex_domination
from kernelpipe.core.engines.packing.graph.rules.low_degree import (
    degree_one,
    degree_two_path,
    degree_zero,
    fold,
)
from kernelpipe.core.engines.packing.graph.rules.struction import struction
from kernelpipe.core.engines.packing.graph.rules.twins import twins
from kernelpipe.core.engines.packing.graph.rules.unconfined import diamond, unconfined
from kernelpipe.core.reduction.stage import Rule

RULES = (
    Rule(degree_zero),
    Rule(degree_one),
    Rule(degree_two_path),
    Rule(fold),
    Rule(simplicial),
    Rule(twins),
    Rule(vertex_domination),
    Rule(unconfined, turn="unconfined_turn"),
    Rule(diamond),
    Rule(struction, turn="rewrite_turn"),
    Rule(funnel, turn="rewrite_turn"),
    Rule(desk),
)
FIRST_REWRITING = [rule.apply for rule in RULES].index(struction)
"""From here on, rules add edges."""

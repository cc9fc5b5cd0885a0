"""The weighted rules: first those that need no sums over neighbours, then the others."""

from kernelpipe.core.engines.penalties.rules.edges import r1_edge_removal, r2_edge_penalty
from kernelpipe.core.engines.penalties.rules.elimination import (
    degree_three,
    r7_degree_one,
    r8_connected_neighbours,
    r9_unconnected_neighbours,
    weighted_fold,
)
from kernelpipe.core.engines.penalties.rules.neighbourhood import (
    degree_zero,
    heavy_vertex,
    r3_neighbourhood_weight,
    r4_neighbourhood_penalty,
    r5_negative_profit,
    r6_clique,
)
from kernelpipe.core.engines.penalties.rules.pairs import (
    r12_permanent_edge,
    r13_common_neighbours,
    r14_twins,
)
from kernelpipe.core.engines.penalties.rules.transfer import (
    clique_transfer,
    r10_permanent_degree_one,
    r11_permanent_degree_two,
)
from kernelpipe.core.reduction.stage import Rule

CHEAP_RULES = (
    Rule(r1_edge_removal, on_edges=True),
    Rule(r2_edge_penalty, on_edges=True),
    Rule(degree_zero),
    Rule(r5_negative_profit),
    Rule(r3_neighbourhood_weight),
    Rule(r4_neighbourhood_penalty),
    Rule(r7_degree_one),
    Rule(r8_connected_neighbours),
    Rule(r9_unconnected_neighbours),
)
LATER_RULES = (
    Rule(heavy_vertex),
    Rule(r6_clique),
    Rule(r12_permanent_edge),
    Rule(r13_common_neighbours),
    Rule(weighted_fold),
    Rule(r10_permanent_degree_one, turn="rewrite_turn"),
    Rule(r11_permanent_degree_two, turn="rewrite_turn"),
    Rule(r14_twins),
    Rule(clique_transfer),
    Rule(degree_three, turn="rewrite_turn"),
)

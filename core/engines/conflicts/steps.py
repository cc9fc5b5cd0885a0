"""The compiled loops over the rules of a weighted graph."""

from kernelpipe.core.engines.conflicts import rules
from kernelpipe.core.engines.conflicts.state import Conflicts, may_go_on
from kernelpipe.core.engines.conflicts.struction import (
    apply_struction,
    size_up,
    struction,
    weighted_fold,
)
from kernelpipe.core.jit import compiled
from kernelpipe.core.reduction.dynamic_graph import rollback
from kernelpipe.core.reduction.graph_steps import graph_steps
from kernelpipe.core.reduction.stage import Rule

LOCAL_RULES = (
    Rule(rules.r3_neighbourhood_weight),
    Rule(rules.clique_transfer),
    Rule(weighted_fold),
    Rule(rules.r12_permanent_edge, turn="unconfined_turn"),
    Rule(struction, turn="rewrite_turn"),
    Rule(rules.r14_twins),
    Rule(rules.unconfined, turn="unconfined_turn"),
)


@compiled
def _take_back(g: Conflicts) -> None:
    rollback(g, 0)
    for at in range(g.was_end - 2, -1, -2):
        g.weight[g.was[at]] = g.was[at + 1]


STEPS = graph_steps(
    __name__,
    Conflicts,
    LOCAL_RULES,
    may_go_on=may_go_on,
    size_up=size_up,
    apply_struction=apply_struction,
    take_back=_take_back,
    keeps_ties=False,
)

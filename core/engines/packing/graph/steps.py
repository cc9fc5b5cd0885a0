"""The compiled loops over the rules of a graph without weights."""

from kernelpipe.core.engines.packing.graph.rules import RULES
from kernelpipe.core.engines.packing.graph.rules.struction import (
    apply_struction,
    count_pairs,
    edge_growth,
)
from kernelpipe.core.engines.packing.graph.state import Graph, may_go_on
from kernelpipe.core.jit import compiled
from kernelpipe.core.reduction.dynamic_graph import rollback
from kernelpipe.core.reduction.graph_steps import graph_steps
from kernelpipe.core.reduction.ruled_graph import TOO_LARGE


@compiled
def _size_up(g: Graph, v: int, most: int) -> int:
    pairs = count_pairs(g, v, most)
    return TOO_LARGE if pairs == TOO_LARGE else edge_growth(g, v, pairs)


@compiled
def _take_back(g: Graph) -> None:
    rollback(g, 0)


STEPS = graph_steps(
    __name__,
    Graph,
    RULES,
    may_go_on=may_go_on,
    size_up=_size_up,
    apply_struction=apply_struction,
    take_back=_take_back,
    keeps_ties=True,
)
drain = STEPS.drain

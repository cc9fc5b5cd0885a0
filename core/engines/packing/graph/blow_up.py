"""Cyclic blow-up (Gellner et al. 2021): a struction that adds vertices, kept if it pays.

After the struction the local rules run. If the graph is no smaller then, the trail takes it all
back. Vertices are tried in order of what they would add, and again when their surroundings change.
"""

from kernelpipe.core.engines.packing.graph.local_rules import drain
from kernelpipe.core.engines.packing.graph.rules.struction import (
    TOO_LARGE,
    apply_struction,
    count_pairs,
    edge_growth,
)
from kernelpipe.core.engines.packing.graph.state import Graph, may_go_on
from kernelpipe.core.jit import Int32s, compiled, entry
from kernelpipe.core.reduction.driver import Trials, changed_on_trail
from kernelpipe.core.reduction.dynamic_graph import rollback
from kernelpipe.core.structures.heap import pop_min, set_key


@compiled
def _price(g: Graph, trials: Trials, v: int) -> int:
    pairs = count_pairs(g, v, g.degree[v] + 1 + trials.most_added) if g.alive[v] else TOO_LARGE
    return TOO_LARGE if pairs == TOO_LARGE else edge_growth(g, v, pairs)


@entry
def nominate(g: Graph, trials: Trials, vertices: Int32s) -> None:
    for v in vertices:
        price = _price(g, trials, v)
        if price != TOO_LARGE:
            set_key(trials.candidates, v, price)


@compiled
def _judge(g: Graph, trials: Trials) -> None:
    gain = trials.living - g.living
    if gain >= 0 and g.edges <= trials.edges + g.struction_edges * gain:
        trials.kept, trials.under_way = trials.kept + 1, False
        nominate(g, trials, changed_on_trail(g, g.other, g.near))
    else:
        give_up(g, trials)


@entry
def give_up(g: Graph, trials: Trials) -> None:
    """Take back the trial under way, if any."""
    if trials.under_way:
        rollback(g, 0)
        g.offset, g.log.size, trials.under_way = trials.offset, trials.log_size, False


@entry
def try_more(g: Graph, trials: Trials, until: int) -> bool:
    """True once no candidate is left. The graph must be trailing."""
    while g.work < until and may_go_on(g):
        if trials.under_way:
            if not drain(g, until):
                return False
            _judge(g, trials)
        elif trials.candidates.size == 0:
            return True
        else:
            v, g.trail_end = pop_min(trials.candidates), 0
            if _price(g, trials, v) != TOO_LARGE:
                trials.living, trials.edges, trials.under_way = g.living, g.edges, True
                trials.offset, trials.log_size = g.offset, g.log.size
                apply_struction(g, v)
    return False

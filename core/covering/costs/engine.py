"""The covering engine with costs: its stages, and how a search begins."""

from functools import partial

import numpy as np

from kernelpipe.core.covering.costs.greedy import greedy_cover, price_bound
from kernelpipe.core.covering.costs.priced import Priced
from kernelpipe.core.covering.costs.stage import reduce_with_costs
from kernelpipe.core.covering.engine import pieces_of
from kernelpipe.core.covering.rules import WITH_COSTS
from kernelpipe.core.covering.stage import NAME
from kernelpipe.core.covering.state import is_uniform
from kernelpipe.core.engine import GLANCE_SECONDS, SMALL, Engine
from kernelpipe.core.graphs.hypergraph import Hypergraph, ids
from kernelpipe.core.graphs.weighted import Weighted
from kernelpipe.core.jit import Bools, Int64s
from kernelpipe.core.search.parts import Part, Search
from kernelpipe.core.weighted.conflicts import reducer as conflicts


def _minus_cost(cost: Int64s, chosen: Bools) -> int:
    return -int(cost[chosen].sum())


def _open_search(search: Search, kernel: Hypergraph) -> None:
    """Vertices that cost nothing or hit nothing make a part that is closed from the start."""
    cost = Weighted.of(kernel).weight
    rest = kernel.with_edges(np.flatnonzero(kernel.hits(cost <= 0) == 0))
    needed = np.bincount(rest.pins, minlength=kernel.vertices) > 0
    own, idle = cost[~needed], Hypergraph.union(int(np.count_nonzero(~needed)), [])
    score = partial(_minus_cost, own)
    search.parts.append(Part(ids(~needed), Weighted(idle, own), score, own <= 0, score(own <= 0)))
    kept = ids(needed)
    rest = rest.induced(kept, smallest=1)
    whole = [(np.arange(len(kept), dtype=np.int32), rest)] * bool(len(kept))
    for vertices, h in whole if is_uniform(cost[kept]) else pieces_of(rest):
        own = cost[kept[vertices]]
        start = greedy_cover(h, h.dual(), own), -price_bound(h, own)
        search.parts.append(
            Part(kept[vertices], Weighted(h, own), partial(_minus_cost, own), *start)
        )
    search.record("start")


def _glance(search: Search, part: Part) -> None:
    if len(part.vertices) <= SMALL and part.hypergraph.edges <= 4 * SMALL:
        priced, budget = Priced(search, part), search.budget.within(GLANCE_SECONDS)
        priced.relax(budget)
        if not part.closed:
            priced.by_tree(budget)


COSTED_COVERING = Engine(
    sense=-1,
    stages={NAME: WITH_COSTS, conflicts.NAME: conflicts.RULES},
    reduce=reduce_with_costs,
    open_search=_open_search,
    glance=_glance,
    rule_module=reduce_with_costs.__module__,
    solver_module="kernelpipe.core.covering.costs.table",
)

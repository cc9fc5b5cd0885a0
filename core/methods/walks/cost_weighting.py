"""Row weighting with costs: it looks for a cover that is cheaper than the best.

Each step closes a random open edge with its best vertex for the cost, drops the least useful
vertices until the cost is low enough again, and adds weight to the edges that are then open.
"""

import numpy as np

from kernelpipe.core.graphs.hypergraph import Hypergraph, offsets, row
from kernelpipe.core.jit import Floats, Int64s, compiled, entry
from kernelpipe.core.methods.walks.row_weighting import Weighting, add, remove, save
from kernelpipe.core.structures.rng import below

_SAMPLE, _MOST_CANDIDATES, _MOST_WEIGHED = 128, 512, 32


class CostWeighting(Weighting):
    cost: Int64s
    per_cost: Floats
    total: int
    best_cost: int

    def __init__(self, h: Hypergraph, cost: Int64s, seed: int) -> None:
        super().__init__(h, h.dual(), seed)
        self.cost, self.per_cost, self.step = cost, 1 / cost, 10

    def start_from(self, price: Floats) -> None:
        """Before the first step: edges that the relaxation finds dear begin with more weight."""
        self.weight += (10 * price / max(price.mean(), 1e-9)).astype(np.int64)
        self.score[:] = np.diff(offsets(self.weight[self.dual.pins])[self.dual.start])


@compiled
def _drop_one(w: CostWeighting) -> None:
    members, best, least = w.chosen, w.chosen.items[0], 1e300
    for i in range(min(members.size, _SAMPLE)):
        v = members.items[i if members.size <= _SAMPLE else below(w.rng, members.size)]
        loss = w.score[v] * w.per_cost[v]
        if loss <= least and v != w.newest and (loss < least or w.moved_at[v] < w.moved_at[best]):
            best, least = v, loss
    w.work += min(members.size, _SAMPLE)
    w.total -= w.cost[best]
    remove(w, best)


@compiled
def _close(w: CostWeighting, e: int) -> None:
    pins = row(w.h, e)
    first = below(w.rng, len(pins) - _MOST_CANDIDATES + 1) if len(pins) > _MOST_CANDIDATES else 0
    best, most, barred = pins[below(w.rng, len(pins))], -1.0, w.step - 2 - below(w.rng, 3)
    for v in pins[first : min(len(pins), first + _MOST_CANDIDATES)]:
        gain = w.score[v] * w.per_cost[v]
        if (
            gain >= most
            and w.moved_at[v] <= barred
            and (gain > most or w.moved_at[v] < w.moved_at[best])
        ):
            best, most = v, gain
    w.work += min(len(pins), _MOST_CANDIDATES)
    w.total += w.cost[best]
    add(w, best)


@entry
def advance(w: CostWeighting, work: int) -> None:
    """`best` is renewed whenever `best_cost` falls."""
    w.work = 0
    while w.work < work:
        w.step += 1
        w.work += 4
        if w.open.size == 0:
            if w.total < w.best_cost:
                w.best_cost = w.total
                save(w)
            _drop_one(w)
            continue
        _close(w, w.open.items[below(w.rng, w.open.size)])
        while w.total >= w.best_cost and w.chosen.size > 0:
            _drop_one(w)
        for i in range(min(w.open.size, _MOST_WEIGHED)):
            e = w.open.items[i if w.open.size <= _MOST_WEIGHED else below(w.rng, w.open.size)]
            w.weight[e] += 1
            for u in row(w.h, e):
                w.score[u] += 1
            w.work += len(row(w.h, e))

"""Lazy greedy (Minoux 1978): gains only fall, so only the first in line is counted again."""

import numpy as np

from kernelpipe.core.deadline import SLICE
from kernelpipe.core.graphs.hypergraph import Hypergraph, ids, row
from kernelpipe.core.jit import Bools, Floats, Int32s, Int64s, State, compiled, entry
from kernelpipe.core.model.model import Model
from kernelpipe.core.search.job import Job
from kernelpipe.core.structures.heap import Heap, discard, set_key


class Greedy(State):
    sets: Hypergraph
    cost: Int64s
    value: Int64s  # empty in a covering, whose edges all count one and have no rate
    factor: Floats  # per vertex: what its gain is multiplied by
    budgeted: bool
    left: int  # of the budget, or of the quota
    hits: Int32s
    rate: Floats  # per edge: that of the vertex that met it first
    chosen: Bools
    heap: Heap
    order: Int32s  # in which vertices were taken,
    gain: Int64s  # and what each added
    count: int

    def __init__(self, model: Model, noise: Floats | float = 1.0) -> None:
        self.sets, self.cost, self.value = model.dual, model.cost, np.empty(0, np.int64)
        if model.values is not None:
            self.value = model.values
        self.budgeted, self.left, self.heap = model.budgeted, model.limit, Heap(model.vertices)
        self.factor = noise / np.maximum(model.cost, 1e-9)
        self.chosen = np.zeros(model.vertices, np.bool_)
        self.hits, self.rate = np.zeros(model.edges, np.int32), np.zeros(len(self.value))
        self.order = np.empty(model.vertices, np.int32)
        self.gain = np.empty(model.vertices, np.int64)

    def fill(self, among: Bools, least_rate: float = 0.0) -> None:
        """Until the limit is reached, or no vertex gains at that rate."""
        _line_up(self, ids(among & ~self.chosen))
        while not _fill(self, least_rate):
            pass

    def shed(self) -> bool:
        """Drop what is needless, the dearest first. It forgets the order."""
        chosen, self.count = self.order[: self.count][::-1], 0
        return _shed(self, chosen[np.argsort(-self.cost[chosen], kind="stable")])


@compiled
def _worth(g: Greedy, v: int, hits: int) -> int:
    total = 0
    if len(g.value):
        for e in row(g.sets, v):
            total += g.value[e] * (g.hits[e] == hits)
    elif g.count == hits == 0:
        total = len(row(g.sets, v))
    else:
        for e in row(g.sets, v):
            total += g.hits[e] == hits
    return total


@compiled
def _take(g: Greedy, v: int, gain: int) -> None:
    for e in row(g.sets, v):
        if len(g.rate) and g.hits[e] == 0:
            g.rate[e] = gain * g.factor[v]
        g.hits[e] += 1
    g.chosen[v], g.left = True, g.left - (g.cost[v] if g.budgeted else gain)
    g.order[g.count], g.gain[g.count] = v, gain
    g.count += 1


@entry
def take_all(g: Greedy, vertices: Int32s) -> None:
    for v in vertices:
        _take(g, v, _worth(g, v, 0))


@entry
def _line_up(g: Greedy, vertices: Int32s) -> None:
    for v in vertices:
        set_key(g.heap, v, -_worth(g, v, 0) * g.factor[v])


@entry
def _fill(g: Greedy, least_rate: float) -> bool:
    """Under a quota, a gain counts only as far as it is needed (Slavík 1997)."""
    work, heap = 0, g.heap
    while heap.size > 0 and (g.budgeted or g.left > 0) and -heap.keys[0] >= least_rate:
        if work > SLICE:
            return False
        v = heap.items[0]
        gain = 0 if g.budgeted and g.cost[v] > g.left else _worth(g, v, 0)
        key = -(gain if g.budgeted else min(gain, g.left)) * g.factor[v]
        work += len(row(g.sets, v)) + 16
        if gain > 0 and key > heap.keys[0]:
            set_key(heap, v, key)
            continue
        discard(heap, v)
        if gain > 0:
            _take(g, v, gain)
    return True


@entry
def _shed(g: Greedy, chosen: Int32s) -> bool:
    for v in chosen:
        loss = _worth(g, v, 1)
        if loss > (0 if g.budgeted else -g.left):
            g.order[g.count] = v
            g.count += 1
            continue
        g.chosen[v], g.left = False, g.left + (g.cost[v] if g.budgeted else loss)
        for e in row(g.sets, v):
            g.hits[e] -= 1
    return g.count < len(chosen)


def filled(model: Model, start: Int32s, noise: Floats | float = 1.0) -> Greedy:
    """From vertices that the budget can pay. A quota that is out of reach stays short."""
    greedy = Greedy(model, noise)
    take_all(greedy, start)
    greedy.fill(everything := np.ones(model.vertices, np.bool_))
    if greedy.shed() and model.budgeted:
        greedy.fill(everything)
        greedy.shed()
    return greedy


def offer_filled(job: Job, vertices: Int32s) -> None:
    """With nothing needless, and nothing left out that the budget has room for."""
    job.offer(filled(job.model, vertices).chosen)

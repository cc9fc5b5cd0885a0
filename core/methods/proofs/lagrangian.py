"""The Lagrangian relaxation of a covering, on a priced core (Caprara, Fischetti and Toth 1999).

Any prices u ≥ 0 on the open edges give the bound Σu + Σ min(0, reduced cost). The prices are
improved on a core, the few vertices of each edge with the least reduced cost, by the volume
algorithm (Barahona and Anbil 2000), which also estimates each vertex's share in the LP optimum.
Only a pass over all active vertices gives a bound. It also drops those that cannot be in a cover
at or below the cutoff.
"""

import numpy as np

from kernelpipe.core.graphs.hypergraph import Hypergraph, row
from kernelpipe.core.jit import Floats, Int32s, Int64s, State, compiled, entry

_CORE = 5  # vertices for each edge
_MEMORY = 12  # rounds for which a vertex stays in the core
_ROUNDOFF = 2.0**-51
_TARGET = 0.05  # a step at full pace aims so far above the bound


class PricedCore(State):
    dual: Hypergraph
    cost: Int64s
    cutoff: int  # the dearest cover that is still of interest

    hits: Int32s  # per edge: the vertices taken
    paid: int
    active: Int32s  # a prefix of these is undecided
    active_count: int
    open: Int32s
    open_count: int

    price: Floats  # zero for an edge that is hit
    reduced: Floats
    share: Floats
    bound: float
    pace: float
    blend: float  # the share of the last solution in the next direction
    patience: int  # failed steps before the pace slows

    best_cost: Floats  # per edge: the least reduced costs, and whose they are
    best_vertex: Int32s
    round: int
    wanted_in: Int64s  # per vertex: the last round in which it was among them, or had a share
    anchor: Floats  # the prices before the last ascent, and their bound
    anchor_bound: float
    core: Hypergraph  # its row i has the open edges of `member[i]`
    member: Int32s
    core_cost: Floats
    core_share: Floats
    core_size: int

    trial: Floats
    slack: Floats  # per edge: one less its hits, in the last solution and in the blend of all
    direction: Floats
    work: int

    def __init__(self, h: Hypergraph, dual: Hypergraph, cost: Int64s) -> None:
        n, m = h.vertices, h.edges
        self.dual, self.cost, self.cutoff, self.pace = dual, cost, int(cost.sum()), 0.1
        self.blend, self.patience = 0.1, 8
        self.hits, self.open = np.zeros((2, m), np.int32)
        self.active, self.active_count = np.arange(n, dtype=np.int32), n
        self.reduced, self.share, self.core_cost, self.core_share = np.zeros((4, n))
        self.best_cost, self.best_vertex = np.empty(_CORE * m), np.empty(_CORE * m, np.int32)
        self.wanted_in, self.member = np.full(n, -_MEMORY), np.empty(n, np.int32)
        self.core = Hypergraph(m, np.zeros(n + 1, np.int64), np.empty_like(h.pins))
        self.price, self.trial, self.slack, self.direction, self.anchor = np.zeros((5, m))
        self.anchor_bound = -np.inf


def best_of_each_edge(s: PricedCore) -> Int32s:
    """Up to two for each open edge, as of the last `reprice` that succeeded."""
    best = s.best_vertex.reshape(-1, _CORE)[s.open[: s.open_count], :2]
    return best[best >= 0]


@compiled
def retire(s: PricedCore, at: int) -> None:
    """The vertex at this place stays behind the active ones, so a count brings it back."""
    s.active_count -= 1
    s.active[at], s.active[s.active_count] = s.active[s.active_count], s.active[at]


@compiled
def _reduce_costs(s: PricedCore) -> None:
    """The bound is lowered by all that rounding can have added to it, or to a reduced cost."""
    s.open_count, bound = 0, float(s.paid)
    for e in range(len(s.hits)):
        s.price[e] *= s.hits[e] == 0
        s.open[s.open_count] = e
        s.open_count += s.hits[e] == 0
        bound += s.price[e]
    terms = bound + abs(s.cutoff)
    for v in s.active[: s.active_count]:
        paid = 0.0
        for e in row(s.dual, v):
            paid += s.price[e]
        s.reduced[v] = s.cost[v] - paid
        bound += min(s.reduced[v], 0.0)
        terms += 2 * paid
        s.work += len(row(s.dual, v))
    s.bound = bound - _ROUNDOFF * (len(s.hits) + s.active_count + 4) * terms


@compiled
def _rank(s: PricedCore, e: int, v: int) -> None:
    at = _CORE * e + _CORE - 1
    while at > _CORE * e and s.best_cost[at - 1] > s.reduced[v]:
        s.best_cost[at], s.best_vertex[at] = s.best_cost[at - 1], s.best_vertex[at - 1]
        at -= 1
    s.best_cost[at], s.best_vertex[at] = s.reduced[v], v


@compiled
def _copy_core(s: PricedCore) -> None:
    end = s.core_size = 0
    for v in s.active[: s.active_count]:
        if s.share[v] > 0.02:
            s.wanted_in[v] = s.round
        if s.round < s.wanted_in[v] + _MEMORY:
            for e in row(s.dual, v):
                s.core.pins[end] = e
                end += s.hits[e] == 0
            i = s.core_size
            s.member[i], s.core_cost[i], s.core_share[i] = v, s.cost[v], s.share[v]
            s.core_size, s.core.start[i + 1] = i + 1, end


@entry
def reprice(s: PricedCore) -> bool:
    """Renew the bound, the active vertices and the core. False if no cover meets the cutoff."""
    _reduce_costs(s)
    if s.bound > s.cutoff:
        return False
    for e in s.open[: s.open_count]:
        for at in range(_CORE * e, _CORE * e + _CORE):
            s.best_cost[at], s.best_vertex[at] = np.inf, -1
    for at in range(s.active_count - 1, -1, -1):
        v, useful = s.active[at], False
        for e in row(s.dual, v)[: len(row(s.dual, v)) * (s.bound + s.reduced[v] <= s.cutoff)]:
            useful |= s.hits[e] == 0
            if s.reduced[v] < s.best_cost[_CORE * e + _CORE - 1] and s.hits[e] == 0:
                _rank(s, e, v)
        if not useful:
            retire(s, at)
    for e in s.open[: s.open_count]:
        if s.best_vertex[_CORE * e] < 0:
            return False
    for e in s.open[: s.open_count]:
        for v in s.best_vertex[_CORE * e : _CORE * e + _CORE]:
            if v >= 0:
                s.wanted_in[v] = s.round
    _copy_core(s)
    s.round += 1
    return True


@compiled
def _evaluate(s: PricedCore, blend: float) -> float:
    """The core's bound at the trial prices. Its solution enters the shares."""
    value, trial, slack, core = float(s.paid), s.trial, s.slack, s.core
    for e in s.open[: s.open_count]:
        value += trial[e]
        slack[e] = 1.0
    for i in range(s.core_size):
        reduced = s.core_cost[i]
        for e in row(core, i):
            reduced -= trial[e]
        s.core_share[i] *= 1 - blend
        if reduced < 0:
            value += reduced
            s.core_share[i] += blend
            for e in row(core, i):
                slack[e] -= 1
    s.work += core.start[s.core_size] + 3 * s.open_count
    return value


@entry
def ascend(s: PricedCore, steps: int) -> float:
    """Improve the prices on the core. Returns its bound, which need not hold for the whole."""
    edges, failures, blend = s.open[: s.open_count], 0, s.blend
    # Where the core has led the prices astray, it has grown since, and they try again.
    source = s.anchor if s.anchor_bound > s.bound else s.price
    s.anchor_bound = max(s.anchor_bound, s.bound)
    for e in edges:
        s.trial[e] = s.price[e] = s.anchor[e] = source[e]
        s.direction[e] = 1.0
    value = _evaluate(s, blend)
    for i in range(s.core_size):
        for e in row(s.core, i):
            s.direction[e] -= s.core_share[i]
    for _ in range(steps):
        norm = 1e-9
        for e in edges:
            norm += s.direction[e] ** 2 * (s.price[e] > 0 or s.direction[e] > 0)
        step = s.pace * (_TARGET * abs(value - s.paid) + 1e-3) / max(norm, 1e-3)
        for e in edges:
            s.trial[e] = max(0.0, s.price[e] + step * s.direction[e])
        found, along = _evaluate(s, blend), 0.0
        for e in edges:
            along += s.direction[e] * s.slack[e]
            s.direction[e] += blend * (s.slack[e] - s.direction[e])
        if found > value:
            value, failures, s.pace = found, 0, min(2.0, s.pace * (1.1 if along >= 0 else 1.0))
            for e in edges:
                s.price[e] = s.trial[e]
            if value > s.cutoff + 1e-3:
                break
        else:
            failures += 1
            s.pace = max(1e-4, s.pace * (1.0 if failures % s.patience else 0.66))
    for i in range(s.core_size):
        s.share[s.member[i]] = s.core_share[i]
    return value

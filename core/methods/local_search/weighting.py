"""Edge weighting with profits or costs, for any linear model (after Gao et al. 2015).

It keeps the value above the best so far, and lets edges be violated instead. Each step mends one
by the flip that does most for its loss, wins the loss back where that does least harm, and adds
weight to the edges that are then violated. Before the first solution there is no value to keep.

Scores are kept up to date for the edges that count and are short. The others, the *sides*, are
added when a vertex is looked at.
"""

import numpy as np

from kernelpipe.core.graphs.hypergraph import Hypergraph, offsets, row
from kernelpipe.core.jit import Bools, Floats, Int32s, Int64s, State, compiled, entry
from kernelpipe.core.methods.local_search.guidance import guidance
from kernelpipe.core.methods.local_search.patches import on_patches
from kernelpipe.core.methods.local_search.saving import note_change, save_changes
from kernelpipe.core.model.fixing import fix
from kernelpipe.core.model.model import Model
from kernelpipe.core.search.job import Job
from kernelpipe.core.search.method import Steps
from kernelpipe.core.structures.bag import Bag, drop, has, put
from kernelpipe.core.structures.rng import Rng, below

_SAMPLE, _MOST_CANDIDATES, _MOST_WEIGHED, _RECENT = 128, 512, 32, 256
_CORES, _PRICE_WEIGHT = (1.5, 10), 10  # the first times the LP's vertices
_NO_TARGET, _PATIENCE = -(2**62), 3


class Weighting(State):
    h: Hypergraph
    columns: Hypergraph  # without the sides
    has_sides: bool
    is_side: Bools
    sides: Hypergraph  # per vertex
    side_amounts: Int64s
    adds: Bools  # per pin of `h`: its amount is above zero
    per_unit: Floats  # per edge: the violation that an amount of one makes
    profit: Int64s
    low: Int64s
    high: Int64s
    has_gains: bool  # whether any profit is positive
    chosen: Bools
    hits: Int64s
    hitters: Int32s  # per edge: the XOR of its chosen vertices, which names the only one
    weight: Int64s
    score: Int64s  # per vertex: the weight of violations that its flip would take away
    violated: Bag
    gaining: Bag  # vertices whose flip would raise the value
    recent: Int32s  # some of those whose score has risen in this step
    recent_count: int
    value: int
    target: int
    moved_at: Int64s
    step: int

    best: Bools
    unsaved: Bag
    improved: bool
    rng: Rng
    work: int

    def __init__(self, model: Model, price: Floats | None, seed: int) -> None:
        """Edges that the LP finds dear begin with more weight."""
        n, h, self.rng = model.vertices, model.h, Rng(seed)
        self.h, self.columns, self.profit = h, model.dual, model.profit
        self.low, self.high, self.has_gains = model.low, model.high, bool((self.profit > 0).any())
        self.chosen, self.best = np.zeros((2, n), np.bool_)
        self.hits, self.hitters = np.zeros(h.edges, np.int64), np.zeros(h.edges, np.int32)
        self.is_side = (~model.counting | model.long) & model.has_ranges
        if self.is_side.any():
            self._set_sides_apart(model)
        self.weight = np.ones(h.edges, np.int64)
        if price is not None and price.any():
            self.weight += (_PRICE_WEIGHT * np.abs(price) / np.abs(price).mean()).astype(np.int64)
        self.score, self.moved_at = np.zeros((2, n), np.int64)
        self.violated, self.gaining, self.unsaved = Bag(h.edges), Bag(n), Bag(n)
        self.recent, self.step = np.zeros(_RECENT, np.int32), 10
        _begin(self)

    def _set_sides_apart(self, model: Model) -> None:
        h, dual, self.has_sides = model.h, model.dual, True
        apart = self.is_side[dual.pins]
        self.sides = Hypergraph(h.edges, offsets(dual.totals(apart)), dual.pins[apart])
        self.columns = Hypergraph(h.edges, dual.start - self.sides.start, dual.pins[~apart])
        self.side_amounts = model.dual_amounts[apart]
        self.adds = np.ones(h.pin_count, np.bool_) if model.amounts is None else model.amounts > 0
        self.per_unit = h.sizes / np.maximum(model.capacity - model.least, 1)


@compiled
def _violation(w: Weighting, e: int, total: int) -> int:
    return max(w.low[e] - total, total - w.high[e], 0)


@compiled
def _score(w: Weighting, v: int) -> float:
    score = float(w.score[v])
    if w.has_sides:
        for at in range(w.sides.start[v], w.sides.start[v + 1]):
            e, change = w.sides.pins[at], -w.side_amounts[at] if w.chosen[v] else w.side_amounts[at]
            relief = _violation(w, e, w.hits[e]) - _violation(w, e, w.hits[e] + change)
            score += w.weight[e] * w.per_unit[e] * relief
            w.work += 3
    return score


@compiled
def _slopes(w: Weighting, e: int) -> tuple[int, int]:
    """What one vertex more takes off its violation, and what one fewer does."""
    hits, low, high = w.hits[e], w.low[e], w.high[e]
    return int(hits < low) - int(hits >= high), int(hits > high) - int(hits <= low)


@compiled
def _raise_score(w: Weighting, u: int, change: int) -> None:
    w.score[u] += change
    if w.has_gains:
        w.recent[w.recent_count % _RECENT] = u
        w.recent_count += (change > 0) & has(w.gaining, u)


@compiled
def _rescore(w: Weighting, e: int, up: int, down: int, others: int, only: int) -> None:
    """The edge has so many chosen vertices beside any that has just moved; if one, `only` that."""
    if up == 0 and others <= 1:
        if others == 1 and down != 0:
            _raise_score(w, only, down)
    elif others == 0 and not w.has_gains:
        w.work += len(row(w.h, e))
        for u in row(w.h, e):
            w.score[u] += up
    elif up != 0 or down != 0:
        w.work += len(row(w.h, e))
        for u in row(w.h, e):
            _raise_score(w, u, down if w.chosen[u] else up)


@compiled
def _keep(bag: Bag, item: int, wanted: bool) -> None:
    if wanted and not has(bag, item):
        put(bag, item)
    elif has(bag, item) and not wanted:
        drop(bag, item)


@compiled
def _gain(w: Weighting, v: int) -> int:
    return -w.profit[v] if w.chosen[v] else w.profit[v]


@entry
def _begin(w: Weighting) -> None:
    for e in range(w.h.edges):
        if not w.is_side[e]:
            _rescore(w, e, w.weight[e] * _slopes(w, e)[0], 0, 0, 0)
        _keep(w.violated, e, _violation(w, e, 0) > 0)
    for v in range(w.h.vertices):
        _keep(w.gaining, v, _gain(w, v) > 0)


@compiled
def _flip(w: Weighting, v: int) -> None:
    score, w.value, w.moved_at[v] = w.score[v], w.value + _gain(w, v), w.step
    w.chosen[v] = not w.chosen[v]
    _keep(w.gaining, v, _gain(w, v) > 0)
    note_change(w.unsaved, v)
    for e in row(w.columns, v):
        up, down = _slopes(w, e)
        others = w.hits[e] if w.chosen[v] else w.hits[e] - 1
        only = w.hitters[e] if w.chosen[v] else w.hitters[e] ^ v
        w.hits[e] += 1 if w.chosen[v] else -1
        w.hitters[e] ^= v
        new_up, new_down = _slopes(w, e)
        _rescore(w, e, w.weight[e] * (new_up - up), w.weight[e] * (new_down - down), others, only)
        _keep(w.violated, e, not w.low[e] <= w.hits[e] <= w.high[e])
    if w.has_sides:
        for at in range(w.sides.start[v], w.sides.start[v + 1]):
            e = w.sides.pins[at]
            w.hits[e] += w.side_amounts[at] if w.chosen[v] else -w.side_amounts[at]
            _keep(w.violated, e, _violation(w, e, w.hits[e]) > 0)
    w.score[v], w.work = -score, w.work + 4 * len(row(w.columns, v))


@entry
def jump_to(w: Weighting, chosen: Bools) -> None:
    for v in range(len(chosen)):
        if chosen[v] != w.chosen[v]:
            _flip(w, v)


@compiled
def _mend(w: Weighting, e: int) -> None:
    pins, over = row(w.h, e), w.hits[e] > w.high[e]
    best, top, seen = -1, -np.inf, 0
    barred, at = w.step - 2 - below(w.rng, 3), below(w.rng, len(pins))
    for _ in range(len(pins)):
        v, adds = pins[at], not w.has_sides or w.adds[w.h.start[e] + at]
        at, w.work = at + 1 if at + 1 < len(pins) else 0, w.work + 1
        if (w.chosen[v] == over) == adds:
            own = _score(w, v)
            own = own / max(-_gain(w, v), 1) if own > 0 else own
            own = own if w.moved_at[v] <= barred else -1e300
            if best < 0 or own > top or (own == top and w.moved_at[v] < w.moved_at[best]):
                best, top = v, own
            if (seen := seen + 1) == _MOST_CANDIDATES:
                break
    _flip(w, best)


@compiled
def _win_back(w: Weighting) -> None:
    bag, recent = w.gaining, min(w.recent_count, _RECENT)
    best, top = bag.items[below(w.rng, bag.size)], -np.inf
    for i in range(-recent, min(bag.size, _SAMPLE)):
        at = i if bag.size <= _SAMPLE else below(w.rng, bag.size)
        v = w.recent[i + recent] if i < 0 else bag.items[at]
        if w.moved_at[v] < w.step and has(bag, v):
            own = _score(w, v) / _gain(w, v)
            if own > top or (own == top and w.moved_at[v] < w.moved_at[best]):
                best, top = v, own
    w.work += 2 * (recent + min(bag.size, _SAMPLE))
    _flip(w, best)


@compiled
def _save(w: Weighting) -> None:
    w.target, w.improved = w.value + 1, True
    save_changes(w.unsaved, w.chosen, w.best)


@entry
def advance(w: Weighting, work: int) -> None:
    w.work, bad = 0, w.violated
    while w.work < work:
        w.step, w.work, w.recent_count = w.step + 1, w.work + 16, 0
        if bad.size > 0:
            _mend(w, bad.items[below(w.rng, bad.size)])
        if bad.size == 0 and w.value >= w.target:
            _save(w)
        while w.value < w.target and w.gaining.size > 0:
            _win_back(w)
        for i in range(min(bad.size, _MOST_WEIGHED)):
            e = bad.items[i if bad.size <= _MOST_WEIGHED else below(w.rng, bad.size)]
            up, down = _slopes(w, e)
            w.weight[e] += 1
            if not w.is_side[e]:
                _rescore(w, e, up, down, w.hits[e], w.hitters[e])


def _on_a_core(job: Job) -> tuple[Int32s, Weighting]:
    """The vertices that the LP favours."""
    part, start = job.part, job.part.chosen
    core, guide = np.ones_like(start), guidance(job) if part.has("lp") else None
    if guide and part.solved:
        core = guide.core(start, job.log_uniform(_CORES))
    own, vertices, edges, _ = fix(job.model, np.zeros_like(core), core)
    walk = Weighting(own, guide.price[edges] if guide else None, job.seed())
    jump_to(walk, start[core])
    return vertices, walk


@on_patches
def weigh(job: Job) -> Steps:
    """A walk goes on for some rounds beyond its last gain."""
    part = job.part
    while True:
        (vertices, walk), patience = _on_a_core(job), _PATIENCE
        while patience := patience - 1:
            for _ in job.round():
                walk.target = part.value + 1 if part.solved else _NO_TARGET
                advance(walk, job.slice)
                if walk.improved:
                    job.offer(job.model.mask(vertices[walk.best]))
                    walk.improved, patience = False, _PATIENCE
                yield

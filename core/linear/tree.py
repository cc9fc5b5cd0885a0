"""Depth-first branch-and-bound on the simplex method. Each node goes on from the last basis."""

import numpy as np

from kernelpipe.core.graphs.sums import add
from kernelpipe.core.jit import Floats, Int32s, Int64s, compiled, entry
from kernelpipe.core.linear.basis import NOWHERE, coefficient, fill
from kernelpipe.core.linear.probing import (
    WHOLE,
    History,
    Snapshot,
    expected,
    learn,
    probe,
    save,
)
from kernelpipe.core.linear.rows import Rows
from kernelpipe.core.linear.simplex import CUT_OFF, UNFINISHED, Simplex, certify, refresh, solve

_NEW, _SOLVING, _CHOOSING = 0, 1, 2
STEPS_PER_ROW = 30  # a node that takes more is taken to cycle, and is split as it stands


class LpTree(Simplex):
    cutoff: int  # only what is worth more is looked for
    best: Int64s  # per vertex: its count
    has_found: bool

    depth: int  # -1 once the search is over
    branch: Int32s  # per depth: the vertex, or its complement once it is being rounded down
    split: Floats  # its least count where it is rounded up
    free_at: Int32s
    taken_at: Int32s
    trail_at: Int32s
    objective_at: Floats
    x_at: Floats  # the fraction that it had
    trail: Int32s  # vertices whose bounds have changed,
    trail_lower: Floats  # and what those were
    trail_upper: Floats
    trail_size: int
    nodes: int

    phase: int
    last_step: int
    margin: float  # by which the objective must fall under what is looked for
    bound: float
    loss: Floats  # per free vertex, from `certify`
    rounded: Floats  # per vertex
    total: Floats  # per row
    room: Floats  # per row: its limit, and what amounts under zero could free

    history: History
    saved: Snapshot
    reliable: int  # trials of a vertex, after which its history counts
    patience: int  # trials at a node that find no better vertex
    failures: int
    tried_at: Int64s  # per vertex: the node
    choice: int
    score: float

    def __init__(self, rows: Rows, profit: Int64s, rng: np.random.Generator) -> None:
        super().__init__(rows, profit, rng)
        n, deepest = self.vertices, int(self.most.sum()) + 1
        stacks = np.empty((5, deepest), np.int32)
        self.branch, self.free_at, self.taken_at, self.trail_at, self.trail = stacks
        self.objective_at, self.x_at, self.split = np.zeros((3, deepest))
        self.trail_lower, self.trail_upper = np.empty((2, deepest))
        self.best, (self.loss, self.rounded) = np.zeros(n, np.int64), np.zeros((2, n + 1))
        self.history, self.tried_at = History(n), np.full(n, -1)
        self.reliable, self.patience = 1, 4

    @property
    def memory(self) -> int:
        return 2 * self.inverse.nbytes + 24 * self.rows.pin_count + 200 * len(self.x)

    def start(self, free: Int32s, cutoff: int) -> None:
        """At the root, with all other vertices left out."""
        n, self.cutoff = self.vertices, cutoff
        self.lower[:n], self.upper[:n], self.upper[free] = 0, 0, self.most[free]
        self.x[:n] *= (self.upper[:n] > 0) | (self.place[:n] != NOWHERE)
        self.free[: len(free)], self.free_count, self.taken_count = free, len(free), 0
        self.depth, self.trail_size, self.phase, self.has_found = 0, 0, _NEW, False
        self.saved, self.total = Snapshot(self), np.empty(len(self.price))
        self.room = self.upper[n:] - self.stated.lowest * self.stated.scale

    def advance(self, work: int) -> bool:
        """True once nothing above the cutoff is left."""
        if self.size + 2 > self.stride:
            self.make_room()
            self.saved, self.phase = Snapshot(self), _NEW
        return _explore(self, self.work + work)


@compiled
def _narrow(t: LpTree, v: int, lower: float, upper: float) -> None:
    at, t.trail_size = t.trail_size, t.trail_size + 1
    t.trail[at], t.trail_lower[at], t.trail_upper[at] = v, t.lower[v], t.upper[v]
    t.lower[v], t.upper[v] = lower, upper
    if t.place[v] == NOWHERE:
        t.x[v] = min(max(t.x[v], lower), upper)


@compiled
def _fix(t: LpTree, at: int, count: float) -> None:
    """The vertex at this place stays behind the free ones, so their number brings it back."""
    v, t.free_count = t.free[at], t.free_count - 1
    t.free[at], t.free[t.free_count] = t.free[t.free_count], v
    t.taken[t.taken_count] = v
    t.taken_count += count > 0
    _narrow(t, v, count, count)


@compiled
def _branch(t: LpTree, v: int, lower: float, upper: float) -> None:
    t.phase, at = _NEW, 0
    if lower < upper:
        _narrow(t, v, lower, upper)
        return
    while t.free[at] != v:
        at += 1
    _fix(t, at, lower)


@compiled
def _add_up(t: LpTree, vertices: Int32s, counts: Floats) -> None:
    fill(t.total, 0.0)
    for v in vertices:
        add(t.columns, t.by_column, v, counts[v], t.total)


@compiled
def _drop_blocked(t: LpTree) -> None:
    """Those that the taken vertices leave no room for."""
    _add_up(t, t.taken[: t.taken_count], t.lower)
    for at in range(t.free_count - 1, -1, -1):
        v = t.free[at]
        for pin in range(t.columns.start[v], t.columns.start[v + 1]):
            i = t.columns.pins[pin]
            if t.total[i] + coefficient(t, pin) > t.room[i] and t.lower[v] == 0:
                _fix(t, at, 0.0)
                break
    t.work += t.free_pins


@compiled
def _floor_within(t: LpTree, v: int, x: float) -> float:
    """Even if a spoilt inverse has made it no number."""
    return min(np.floor(x), t.upper[v]) if x > t.lower[v] else t.lower[v]


@compiled
def _try_rounding(t: LpTree) -> None:
    """Counted exactly."""
    found, size, value = t.candidates, 0, 0
    for at in range(t.free_count + t.taken_count):
        v = t.free[at] if at < t.free_count else t.taken[at - t.free_count]
        t.rounded[v] = _floor_within(t, v, t.x[v] + 0.5)
        if t.rounded[v] > 0:
            found[size], size, value = v, size + 1, value + t.profit[v] * int(t.rounded[v])
    if value <= t.cutoff:
        return
    _add_up(t, found[:size], t.rounded)
    for i, total in enumerate(t.total):
        if not t.lower[t.vertices + i] <= total <= t.upper[t.vertices + i]:
            return
    t.has_found, t.cutoff = True, value
    for v in range(t.vertices):
        t.best[v] = 0
    for v in found[:size]:
        t.best[v] = int(t.rounded[v])


@compiled
def _backtrack(t: LpTree) -> None:
    t.depth -= 1
    while t.depth >= 0 and t.branch[t.depth] < 0:
        t.depth -= 1
    if t.depth < 0:
        return
    for at in range(t.trail_size - 1, t.trail_at[t.depth] - 1, -1):
        t.lower[t.trail[at]], t.upper[t.trail[at]] = t.trail_lower[at], t.trail_upper[at]
    v, t.trail_size = t.branch[t.depth], t.trail_at[t.depth]
    t.free_count, t.taken_count = t.free_at[t.depth], t.taken_at[t.depth]
    _branch(t, v, t.lower[v], t.split[t.depth] - 1)
    t.branch[t.depth] = ~v
    t.depth += 1


@compiled
def _learn_from_branch(t: LpTree) -> None:
    if t.depth > 0 and t.x_at[t.depth - 1] > 0:
        v, side, x = t.branch[t.depth - 1], t.branch[t.depth - 1] >= 0, t.x_at[t.depth - 1]
        loss = t.objective_at[t.depth - 1] - max(t.objective, t.cutoff)
        learn(t.history, max(v, ~v), side, max(loss, 0.0) / abs(side - x))


@compiled
def _settle(t: LpTree, status: int) -> None:
    """The node's LP has ended."""
    t.bound = certify(t, t.loss)
    if status == CUT_OFF and t.bound >= t.cutoff + 1 and t.margin < 1:
        t.margin = 2 + 1e-6 * abs(t.cutoff)
        return
    _learn_from_branch(t)
    if not t.bound < t.cutoff + 1:
        _try_rounding(t)
    if t.bound < t.cutoff + 1 or t.free_count == 0:
        _backtrack(t)
        return
    for at in range(t.free_count - 1, -1, -1):
        v = t.free[at]
        if t.bound - abs(t.loss[v]) < t.cutoff + 1:
            _fix(t, at, t.upper[v] if t.loss[v] > 0 else t.lower[v])
    t.phase, t.choice, t.score, t.failures = _CHOOSING, NOWHERE, -1.0, 0
    if t.free_count == 0:
        t.phase = _NEW


@compiled
def _score(down: float, up: float) -> float:
    return (down + 0.02 * up + 1e-9) * (up + 0.02 * down + 1e-9)


@compiled
def _fraction(t: LpTree, v: int) -> float:
    """Zero if it is about whole, or out of its bounds."""
    fraction = t.x[v] - np.floor(t.x[v])
    return fraction if WHOLE < fraction < 1 - WHOLE and t.lower[v] < t.x[v] < t.upper[v] else 0.0


@compiled
def _most_promising(t: LpTree) -> int:
    """Among those that want a trial. The others compete by their history at once."""
    best, top = NOWHERE, -1.0
    for v in t.basic[: t.size]:
        x = _fraction(t, v)
        if x > 0 and t.tried_at[v] != t.nodes:
            score = _score(expected(t.history, v, 0, x), expected(t.history, v, 1, x))
            known = min(t.history.count[2 * v], t.history.count[2 * v + 1]) >= t.reliable
            if known and score > t.score:
                t.choice, t.score = v, score
            elif not known and score > top:
                best, top = v, score
    return best


@compiled
def _choose(t: LpTree) -> None:
    """One more trial, or else the branch."""
    v = _most_promising(t)
    if v != NOWHERE and t.failures < t.patience:
        if t.failures == 0:
            save(t, t.saved)
        x, t.tried_at[v] = _fraction(t, v), t.nodes
        down, up = probe(t, t.saved, v, 0, t.cutoff + 0.5), probe(t, t.saved, v, 1, t.cutoff + 0.5)
        learn(t.history, v, 0, down / x)
        learn(t.history, v, 1, up / (1 - x))
        t.failures += 1
        if _score(down, up) > t.score:
            t.choice, t.score, t.failures = v, _score(down, up), 1
        if max(down, up) < t.objective - t.cutoff - 0.5 - WHOLE:
            return
        t.choice = v  # one side is over at once
    v = t.choice if t.choice != NOWHERE else v if v != NOWHERE else t.free[0]
    depth, t.depth = t.depth, t.depth + 1
    t.branch[depth], t.trail_at[depth] = v, t.trail_size
    t.free_at[depth], t.taken_at[depth] = t.free_count, t.taken_count
    t.objective_at[depth], t.x_at[depth] = t.objective, _fraction(t, v)
    t.split[depth] = min(_floor_within(t, v, t.x[v]) + 1, t.upper[v])
    _branch(t, v, t.split[depth], t.upper[v])
    _drop_blocked(t)


@entry
def _explore(t: LpTree, work: int) -> bool:
    while t.depth >= 0 and t.work < work and t.size + 2 <= t.stride:
        t.work += 100
        if t.phase == _NEW:
            refresh(t)
            t.phase, t.margin, t.nodes = _SOLVING, 0.02, t.nodes + 1
            t.last_step = t.steps + STEPS_PER_ROW * (len(t.price) + 10)
        elif t.phase == _SOLVING:
            status = solve(t, t.cutoff + 1 - t.margin, t.last_step, work)
            if status != UNFINISHED or t.steps >= t.last_step:
                _settle(t, status)
        else:
            _choose(t)
    return t.depth < 0

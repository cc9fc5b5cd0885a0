"""The moves of annealing for a packing, with weights and penalties.

A sweep offers each vertex a place, for which it pushes out the chosen ones in its way. A split is
the reverse: a chosen vertex gives way to several that it alone has kept out.
"""

from functools import cache

import numpy as np

from kernelpipe.core.graphs.hypergraph import row
from kernelpipe.core.jit import (
    Bools,
    Floats,
    Int32s,
    Int64s,
    State,
    compiled,
    entry,
    lowest_bit,
    prefetch,
)
from kernelpipe.core.methods.local_search.neighbours import Neighbours
from kernelpipe.core.structures.marks import Marks, clear, mark
from kernelpipe.core.structures.rng import Rng, below
from kernelpipe.core.structures.sorting import position

BLOCK = 1024  # vertices, whose candidates are fetched together
_NOBODY = -1


@cache
def _noise() -> Floats:
    """Logistic, so that a loss is under T times a draw with the chance of a heat bath."""
    chance = (np.arange(1 << 16) + 0.5) / (1 << 16)
    return np.random.default_rng(0).permutation(np.log(1 / chance - 1))


class Sweeper(State):
    """What finds the vertices whose flips are due."""

    loss: Floats  # per vertex: what its flip would cost
    noise: Floats
    window: int  # where the draws of a block begin
    due: Int32s
    rng: Rng
    work: int

    def __init__(self, loss: Floats, seed: int) -> None:
        self.loss, self.noise, self.rng = loss, _noise(), Rng(seed)
        self.due = np.empty(BLOCK + 1, np.int32)


@compiled
def draws(s: Sweeper) -> Floats:
    """For a block. They move on slowly, and so stay in the cache."""
    s.window = (s.window + 1 + below(s.rng, 128)) % (len(s.noise) - BLOCK)
    return s.noise[s.window : s.window + BLOCK]


@compiled
def due_from(s: Sweeper, first: int, noise: Floats, temperature: float) -> Int32s:
    """In the block that begins here. Comparisons go by the word, which the compiler vectorises."""
    loss, count = s.loss[first : min(first + BLOCK, len(s.loss))], 0
    for at in range(0, len(loss), 64):
        own, drawn, word = loss[at : min(at + 64, len(loss))], noise[at : at + 64], 0
        for i in range(len(own)):
            word |= int(own[i] < temperature * drawn[i]) << i
        while word:
            s.due[count] = first + at + lowest_bit(word)
            count += 1
            word ^= 1 << lowest_bit(word)
    s.work += 16 + len(loss) // 4
    return s.due[:count]


class PackingSweeper(Sweeper):
    """The loss of a chosen vertex is infinite. With penalties, that of another is an estimate."""

    near: Neighbours
    profit: Int64s
    net: Floats  # the profit, less the penalties to chosen partners
    price: Floats  # of a chosen vertex: what it has added to the loss of its neighbours
    owner: Int32s  # per large edge: its chosen vertex
    chosen: Bools
    best: Bools
    sweeps: int
    queue: Int32s
    seen: Marks

    def __init__(self, near: Neighbours, profit: Int64s, seed: int) -> None:
        n, self.near, self.profit = len(profit), near, profit
        self.net = near.profit.copy() if len(near.penalty) else near.profit
        super().__init__(-self.net, seed)
        self.price = np.zeros(n) if len(near.penalty) else self.net
        self.owner = np.full(near.large.edges, _NOBODY, np.int32)
        self.chosen, self.best = np.zeros((2, n), np.bool_)
        self.queue, self.seen = np.empty(n + 1, np.int32), Marks(n)


@compiled
def _tell_the_rest(w: PackingSweeper, v: int, step: int) -> None:
    near = w.near
    if len(near.penalty):
        first = near.partners.start[v]
        for i, u in enumerate(row(near.partners, v)):
            w.net[u] -= step * near.penalty[first + i]
            w.loss[u] += step * near.penalty[first + i]
        w.work += 2 * len(row(near.partners, v))
    if len(w.owner):
        for e in row(near.at_large, v):
            w.owner[e] = v if step > 0 else _NOBODY
        w.work += len(row(near.at_large, v))


@compiled
def _drop(w: PackingSweeper, v: int) -> None:
    loss, price = w.loss, w.price[v]
    for u in row(w.near.conflicts, v):
        loss[u] -= price
    w.chosen[v], loss[v] = False, -w.net[v]
    w.work += 8 + len(row(w.near.conflicts, v))
    _tell_the_rest(w, v, -1)


@compiled
def _add(w: PackingSweeper, v: int) -> None:
    """Nothing is in its way."""
    loss, price = w.loss, w.net[v]
    if len(w.near.penalty):
        w.price[v] = price = max(price, 1.0)
    for u in row(w.near.conflicts, v):
        loss[u] += price
    w.chosen[v], loss[v] = True, np.inf
    w.work += 8 + len(row(w.near.conflicts, v))
    _tell_the_rest(w, v, 1)


@compiled
def _in_the_way(w: PackingSweeper, v: int, found: Int32s) -> Int32s:
    count, chosen = 0, w.chosen
    for u in row(w.near.conflicts, v):
        found[count] = u
        count += chosen[u]
    w.work += len(row(w.near.conflicts, v))
    if len(w.owner):
        clear(w.seen)
        for u in found[:count]:
            mark(w.seen, u)
        for e in row(w.near.at_large, v):
            if w.owner[e] != _NOBODY and mark(w.seen, w.owner[e]):
                found[count] = w.owner[e]
                count += 1
        w.work += len(row(w.near.at_large, v))
    return found[:count]


@compiled
def _offer(w: PackingSweeper, v: int, tolerated: float, spare: Int32s) -> None:
    blockers, loss = _in_the_way(w, v, spare), -w.net[v]
    for u in blockers:
        loss += w.net[u]
    if loss < tolerated:
        for u in blockers:
            _drop(w, u)
        _add(w, v)


@compiled
def _sweep(w: PackingSweeper, temperature: float) -> None:
    graph = w.near.conflicts
    for first in range(0, len(w.loss), BLOCK):
        noise = draws(w)
        due = due_from(w, first, noise, temperature)
        for v in due:
            prefetch(graph.pins, graph.start[v])
            prefetch(graph.pins, graph.start[v + 1] - 1)
        if w.near.is_scattered:
            for v in due:
                for u in _in_the_way(w, v, w.queue):
                    prefetch(graph.pins, graph.start[u])
                    prefetch(graph.pins, graph.start[u + 1] - 1)
        for v in due:
            if w.loss[v] < temperature * noise[v - first]:
                _offer(w, v, temperature * noise[v - first], w.queue)


@compiled
def _split(w: PackingSweeper, v: int, tolerated: float) -> None:
    """The first of its heirs is any, and each further one the best that fits."""
    count, total, heirs = 0, 0.0, w.queue
    for u in row(w.near.conflicts, v):
        is_heir = w.loss[u] + w.net[u] == w.price[v]
        heirs[count] = u
        count, total = count + is_heir, total + is_heir * w.net[u]
    w.work += 8 + len(row(w.near.conflicts, v))
    if w.net[v] < min(tolerated, 0.0):
        _drop(w, v)
        return
    if count < 2 or w.net[v] - total >= tolerated:
        return
    taken, loss, best = 0, w.net[v], below(w.rng, count)
    while taken < count:
        heir, heirs[best] = heirs[best], heirs[taken]
        heirs[taken], taken, loss = heir, taken + 1, loss - w.net[heir]
        rest, count, best = heirs[taken:count], taken, taken
        for u in rest:
            if w.net[u] > 0 and position(row(w.near.conflicts, heir), u) < 0:
                heirs[count] = u
                best = count if w.net[u] > w.net[heirs[best]] else best
                count += 1
        w.work += 4 * len(rest)
    if taken > 1 and loss < tolerated:
        _drop(w, v)
        for u in heirs[:taken]:
            if len(_in_the_way(w, u, heirs[taken:])) == 0:
                _add(w, u)


@compiled
def _split_all(w: PackingSweeper, temperature: float) -> None:
    graph, n = w.near.conflicts, len(w.loss)
    for first in range(0, n, BLOCK):
        count, noise = 0, draws(w)
        for v in range(first, min(n, first + BLOCK)):
            w.due[count] = v
            count += w.chosen[v]
        for i in range(count):
            prefetch(graph.pins, graph.start[w.due[min(i + 8, count - 1)]])
            _split(w, w.due[i], temperature * noise[i])


@entry
def sweep(w: PackingSweeper, temperature: float, between_splits: int, work: int) -> None:
    w.work = 0
    while w.work < work:
        w.sweeps += 1
        _sweep(w, temperature)
        if w.sweeps % between_splits == 0:
            _split_all(w, temperature)


@entry
def cool(w: PackingSweeper, temperature: float, between_splits: int, sweeps: int) -> None:
    """Down to zero."""
    for left in range(sweeps - 1, -1, -1):
        now = temperature * np.sqrt(max(0, 8 * left - sweeps) / (7 * sweeps))
        _sweep(w, now)
        if left % between_splits == 1:
            _split_all(w, now)


@entry
def return_to_best(w: PackingSweeper) -> None:
    count = 0
    for v in range(len(w.best)):
        w.queue[count] = v
        count += w.chosen[v] != w.best[v]
    for v in w.queue[:count]:
        if not w.best[v]:
            _drop(w, v)
    for v in w.queue[:count]:
        if w.best[v]:
            _add(w, v)


@compiled
def _reach(w: PackingSweeper, other: Bools, vertices: Int32s, size: int) -> int:
    for u in vertices:
        if other[u] != w.best[u] and mark(w.seen, u):
            w.queue[size] = u
            size += 1
    return size


@compiled
def _worth(w: PackingSweeper, v: int, own: Bools, other: Bools) -> int:
    """To its own solution. A pair that the other lacks wholly is paid by its first."""
    near, worth = w.near, w.profit[v]
    if len(near.penalty):
        for i, u in enumerate(row(near.partners, v)):
            if own[u] and (other[u] or u > v):
                worth -= near.penalty[near.partners.start[v] + i]
    return worth


@entry
def keep_better(w: PackingSweeper, other: Bools) -> tuple[int, int]:
    """In each region where `other` differs from the best. Returns the gain and the largest."""
    near, gain, largest = w.near, 0, 0
    clear(w.seen)
    for root in range(len(other)):
        if other[root] == w.best[root] or not mark(w.seen, root):
            continue
        w.queue[0], size, at, lead = root, 1, 0, 0
        while at < size:
            v, at = w.queue[at], at + 1
            lead += _worth(w, v, other, w.best) if other[v] else -_worth(w, v, w.best, other)
            size = _reach(w, other, row(near.conflicts, v), size)
            if len(near.penalty):
                size = _reach(w, other, row(near.partners, v), size)
            if len(w.owner):
                for e in row(near.at_large, v):
                    size = _reach(w, other, row(near.large, e), size)
        largest = max(largest, size)
        if lead >= 0:
            gain += lead
            for v in w.queue[:size]:
                w.best[v] = other[v]
    return gain, largest

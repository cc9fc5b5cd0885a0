"""Enumeration of exact covers by reduced cost (after Fisher and Kedia 1990).

A node takes an edge with few candidates, and tries each. Its children keep the candidates that
still fit, and move prices by a cheap ascent. So a node costs a pass over its own candidates, and no
LP. That suits solutions of few long vertices, where leaving one out would hardly move an LP.
"""

from collections.abc import Generator

import numpy as np

from kernelpipe.core.deadline import SLICE
from kernelpipe.core.graphs.hypergraph import Hypergraph, ids, row
from kernelpipe.core.graphs.sums import sums
from kernelpipe.core.jit import Bools, Floats, Int32s, Int64s, State, compiled, entry
from kernelpipe.core.model.model import Model
from kernelpipe.core.search.job import Job
from kernelpipe.core.search.method import Steps

_MOST_HELD, _MARGIN = 1 << 22, 1e-11  # candidates on all levels; of all the numbers, for rounding
_FIRST_STEP, _EFFORT = 1e-3, 3  # of the bound; times the last pass


class Partitions(State):
    """Each edge allows one vertex. One that needs none gets a further vertex, to leave it empty."""

    columns: Hypergraph
    profit: Int64s
    words: int
    bits: Int64s  # per vertex
    top: float  # a solution is worth this, less its vertices' losses
    cutoff: int

    candidates: Int32s  # of all levels, one after another
    loss: Floats
    depth: int  # -1 once it is over
    end: Int64s  # per level, as are the next five
    at: Int64s
    edge: Int32s
    spent: Floats
    taken: Int32s
    left: Int32s  # edges

    count: Int32s  # per edge
    share: Floats
    best: Int32s
    best_size: int
    overflowed: bool
    work: int

    def __init__(self, model: Model, price: Floats) -> None:
        h, optional = model.h, ids(model.low == 0)
        spare = Hypergraph(h.edges, np.arange(len(optional) + 1), optional)
        columns = self.columns = Hypergraph.union(h.edges, [model.dual, spare])
        self.profit, self._vertices = np.append(model.profit, np.zeros_like(optional)), h.vertices
        self._loss, self.words = sums(columns, price) - self.profit, h.edges // 64 + 1
        self.bits = np.zeros(self.words * columns.edges, np.int64)
        size = float(np.abs(price).sum() + h.edges * np.abs(model.profit).max())
        self.top = float(price.sum()) + _MARGIN * size
        room = min(_MOST_HELD, h.edges * columns.edges) + 2 * columns.edges
        self.candidates, self.loss = np.empty(room, np.int32), np.empty(room)
        self.end, self.at = np.zeros((2, h.edges + 2), np.int64)
        self.edge, self.taken, self.left, self.count, self.best = np.zeros(
            (5, h.edges + 2), np.int32
        )
        self.spent, self.share = np.zeros((2, h.edges + 2))
        _set_bits(self)

    def search(self, cutoff: int, work: float) -> Generator[None, None, bool]:
        """For what is worth more. True if it has ended; `cutoff` may be raised on the way."""
        order, self.cutoff, self.best_size = np.argsort(self._loss), cutoff, -1
        self.candidates[: len(order)], self.loss[: len(order)] = order, self._loss[order]
        self.end[0], self.left[0], self.spent[0] = len(order), self.columns.vertices, 0
        until = self.work + work
        _begin(self)
        while self.depth >= 0 and self.work < until and not self.overflowed:
            _advance(self, self.work + SLICE)
            yield
        return self.depth < 0

    def found(self) -> Bools | None:
        """Since it was last asked."""
        best, chosen = self.best[: max(self.best_size, 0)], np.zeros(self._vertices, np.bool_)
        chosen[best[best < self._vertices]], size, self.best_size = True, self.best_size, -1
        return chosen if size >= 0 else None


@entry
def _set_bits(p: Partitions) -> None:
    for v in range(p.columns.edges):
        for e in row(p.columns, v):
            p.bits[v * p.words + (e >> 6)] |= 1 << (e & 63)


@compiled
def _allowance(p: Partitions, depth: int) -> float:
    return p.top - p.cutoff - 1 - p.spent[depth]


@compiled
def _shift(p: Partitions, depth: int, first: int, most: float) -> None:
    """Raise each price by its `share`, and keep the candidates that then lose at most so much."""
    end = first
    for at in range(first, p.end[depth]):
        v, loss = p.candidates[at], p.loss[at]
        for e in row(p.columns, v):
            loss -= p.share[e]
        p.candidates[end], p.loss[end] = v, loss
        end += loss <= most
    p.work += 10 * (p.end[depth] - first)
    p.end[depth] = end


@compiled
def _open(p: Partitions, depth: int, first: int) -> bool:
    """Each edge's price rises by the least that a candidate loses for each of its edges."""
    m = p.columns.vertices
    for e in range(m):
        p.count[e], p.share[e] = 0, np.inf
    for at in range(first, p.end[depth]):
        own = row(p.columns, p.candidates[at])
        share = p.loss[at] / len(own)
        for e in own:
            p.count[e] += 1
            p.share[e] = min(p.share[e], share)
    best, met, total = -1, 0, 0.0
    for e in range(m):
        if p.count[e] > 0:
            met, total = met + 1, total + p.share[e]
            best = e if best < 0 or p.count[e] < p.count[best] else best
    p.work += 10 * (p.end[depth] - first) + 3 * m
    p.spent[depth] += total
    if met < p.left[depth] or _allowance(p, depth) < 0:
        return False
    _shift(p, depth, first, _allowance(p, depth))
    p.edge[depth], p.at[depth] = best, first
    return True


@entry
def _begin(p: Partitions) -> None:
    p.depth = 0 if _open(p, 0, 0) else -1


@compiled
def _note_solution(p: Partitions, size: int) -> None:
    value = 0
    for v in p.taken[:size]:
        value += p.profit[v]
    if value > p.cutoff:
        p.cutoff, p.best_size = value, size
        for i in range(size):
            p.best[i] = p.taken[i]


@compiled
def _descend(p: Partitions, at: int) -> None:
    depth, v, words = p.depth, p.candidates[at], p.words
    first, end = p.end[depth - 1] if depth else 0, p.end[depth]
    p.taken[depth], p.spent[depth + 1] = v, p.spent[depth] + p.loss[at]
    p.left[depth + 1], most = p.left[depth] - len(row(p.columns, v)), _allowance(p, depth + 1)
    if p.left[depth + 1] == 0:
        _note_solution(p, depth + 1)
        return
    for i in range(first, p.end[depth]):
        u, shared = p.candidates[i], 0
        for w in range(words):
            shared |= p.bits[u * words + w] & p.bits[v * words + w]
        p.candidates[end], p.loss[end] = u, p.loss[i]
        end += (shared == 0) & (p.loss[i] <= most)
    p.end[depth + 1], p.work = end, p.work + (1 + words) * (p.end[depth] - first) + 20
    p.depth += _open(p, depth + 1, p.end[depth])


@entry
def _advance(p: Partitions, work: int) -> None:
    while p.depth >= 0 and p.work < work:
        depth, e, at = p.depth, p.edge[p.depth], p.at[p.depth]
        if p.end[depth] + p.columns.edges >= len(p.candidates):
            p.overflowed = True
            return
        while at < p.end[depth] and not (
            p.bits[p.candidates[at] * p.words + (e >> 6)] >> (e & 63) & 1
            and p.loss[at] <= _allowance(p, depth)
        ):
            at += 1
        p.at[depth] = at + 1
        if at < p.end[depth]:
            _descend(p, at)
        else:
            p.depth -= 1


def partitions(job: Job) -> Steps:
    """Each pass asks for a little less, so that it takes some times as long as the last."""
    part, lp, spent = job.part, job.part.made.relaxation, SLICE
    best, ruled_out = lp.best, min(int(lp.best.bound), part.first_bound)
    p = Partitions(job.model, lp.rows.sense * best.price)
    job.memory = 2 * p.loss.nbytes + p.bits.nbytes
    step = max(1.0, _FIRST_STEP * abs(ruled_out))
    while not (part.closed or p.overflowed):
        before, cutoff = p.work, max(part.value, ruled_out - int(step))
        for _ in p.search(cutoff, np.inf):
            if (found := p.found()) is not None:
                job.offer(found)
            p.cutoff = max(p.cutoff, part.value)
            yield
        if p.depth < 0:
            job.tighten(ruled_out := p.cutoff)
        step = max(1.0, step * min(2, max(0.5, (_EFFORT * spent / (p.work - before + 1)) ** 0.5)))
        spent = max(p.work - before, SLICE)
        yield

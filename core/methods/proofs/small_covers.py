"""Branch-and-bound on bitsets, for dense instances whose covers have few vertices.

It asks whether k vertices suffice, for rising k, so each answer is a bound. A node keeps the
vertices that could, with the largest gains of the others, hit all its open edges. It branches on
those of the rarest edge, or on the largest gains if these are fewer. The last two vertices are
tested for directly. Bits are stored word by word, so that counting them runs along the vertices in
the CPU's vector units.
"""

from typing import Any

import numpy as np

from kernelpipe.core.deadline import SLICE
from kernelpipe.core.graphs.hypergraph import Hypergraph
from kernelpipe.core.jit import Int32s, Int64s, State, compiled, entry, lowest_bit, popcount
from kernelpipe.core.methods.proofs.team import SLICES, Team
from kernelpipe.core.model.model import Model
from kernelpipe.core.search.job import Job
from kernelpipe.core.search.method import Steps

_LARGEST_COVER = 16


def _packed(h: Hypergraph) -> Int64s:
    """A row of words for each edge."""
    bits = np.zeros((h.edges, (h.vertices + 63) // 64 * 64), np.bool_)
    bits[np.repeat(np.arange(h.edges), h.sizes), h.pins] = True
    return np.packbits(bits, axis=1, bitorder="little").view(np.int64)


class _CoverTree(State):
    """Level 0 is the instance. Level d has the candidates and open edges for the d-th vertex."""

    n: int
    m: int
    rows: Int64s  # per edge: its vertices
    row_words: int
    columns: Int64s  # per level, word and candidate: its edges among those of the level
    name: Int32s  # per level and candidate
    edge: Int32s  # per level and bit
    open_at: Int64s  # per level and word
    words: Int64s
    size: Int64s
    branches: Int64s
    next: Int64s

    most: int
    depth: int  # 0 once the search is over
    slice: int
    parting: int  # the depth at which the nodes are dealt out to the slices
    counted: int
    found: Int32s
    found_size: int

    open: Int64s  # what the node in the making has left, in its parent's bits
    gain: Int64s
    tally: Int32s
    order: Int32s
    sorted: Int32s
    among: Int64s  # a set of vertices
    work: int

    def __init__(self, h: Hypergraph, most: int) -> None:
        n, m, levels, words = h.vertices, h.edges, most + 2, (h.edges + 63) // 64
        self.n, self.m, self.most = n, m, most
        self.parting = 2 if most > 4 else 1
        self.rows, self.row_words = _packed(h).ravel(), (n + 63) // 64
        self.columns = np.zeros(levels * words * n, np.int64)
        self.open_at = np.zeros(levels * words, np.int64)
        self.name = np.zeros(levels * n, np.int32)
        self.edge = np.zeros(levels * 64 * words, np.int32)
        self.words, self.size, self.branches, self.next = np.zeros((4, levels), np.int64)
        self.open, self.gain = np.zeros(words, np.int64), np.zeros(n, np.int64)
        self.tally, self.found = np.zeros(m + 2, np.int32), np.zeros(levels, np.int32)
        self.order, self.sorted = np.zeros((2, n), np.int32)
        self.among = np.zeros(self.row_words, np.int64)
        self.columns[: words * n] = _packed(h.dual()).T.ravel()
        self.name[:n], self.edge[:m] = np.arange(n), np.arange(m)
        self.open_at[:words] = _packed(Hypergraph(m, np.array([0, m]), np.arange(m)))[0]
        self.words[0], self.size[0] = words, n


@compiled
def _column(t: _CoverTree, level: int, w: int) -> Int64s:
    first = (level * len(t.open) + w) * t.n
    return t.columns[first : first + t.size[level]]


@compiled
def _row(t: _CoverTree, level: int, bit: int) -> Int64s:
    e = t.edge[level * 64 * len(t.open) + bit]
    return t.rows[e * t.row_words : (e + 1) * t.row_words]


@compiled
def _gains(t: _CoverTree, level: int) -> Int64s:
    """Of the level's candidates that are yet to be tried."""
    gain = t.gain[: t.size[level] - t.next[level]]
    for w in range(t.words[level]):
        column, mask, keep = _column(t, level, w)[t.next[level] :], t.open[w], -(w > 0)
        for i in range(len(gain)):
            gain[i] = (gain[i] & keep) + popcount(column[i] & mask)
    t.work += 16 + len(gain) * t.words[level] // 4
    return gain


@compiled
def _last_vertex(t: _CoverTree, level: int, at: int) -> int:
    """One that hits all the open edges that this candidate does not, or -1."""
    among, fresh = t.among, -1
    for w in range(t.words[level]):
        bits = t.open[w] & ~_column(t, level, w)[at]
        while bits:
            row, alive = _row(t, level, w << 6 | lowest_bit(bits)), 0
            for i in range(len(among)):
                among[i] = (among[i] | fresh) & row[i]
                alive |= among[i]
            if alive == 0:
                return -1
            bits, fresh = bits & bits - 1, 0
    for i in range(len(among) * (fresh == 0)):
        if among[i]:
            return i << 6 | lowest_bit(among[i])
    return t.name[level * t.n + at]


@compiled
def _finish(t: _CoverTree, level: int, gain: Int64s, left: int, spare: int) -> None:
    """With one or two vertices to go, one of them hits at least its share."""
    least = max(1, (left + spare - 1) // spare)
    for first in range(0, len(gain), 16):
        top = 0
        for g in gain[first : min(first + 16, len(gain))]:
            top = max(top, g)
        for i in range(first, min(first + 16, len(gain)) * (top >= least)):
            last = _last_vertex(t, level, t.next[level] + i) if gain[i] >= least else -1
            t.work += 1
            if last >= 0:
                t.found[level], t.found[level + 1] = t.name[level * t.n + t.next[level] + i], last
                t.found_size = level + 2
                return


@compiled
def _by_gain(t: _CoverTree, gain: Int64s, left: int, spare: int) -> Int32s:
    """The candidates that may be in a cover, by falling gain."""
    tally = t.tally[: left + 1]
    for g in range(left + 1):
        tally[g] = 0
    for g in gain:
        tally[g] += 1
    others, wanted, total = 0, spare - 1, 0
    for g in range(left, 0, -1):
        others, wanted = others + g * min(wanted, tally[g]), max(0, wanted - tally[g])
        tally[g], total = total, total + tally[g]
    least, count = max(1, left - others), 0
    for i, g in enumerate(gain):
        if g >= least:
            t.sorted[tally[g]] = i
            tally[g] += 1
            count += 1
    t.work += 2 * len(gain)
    return t.sorted[:count]


@compiled
def _choose_branches(
    t: _CoverTree, level: int, gain: Int64s, ranked: Int32s, left: int, spare: int
) -> int:
    """Put the candidates in `order`, with the branches first. Counts those."""
    count = 0
    while count < len(ranked):
        total = 0
        for i in ranked[count : min(count + spare, len(ranked))]:
            total += gain[i]
        if total < left:
            break
        count += 1
    if count == 0:
        return 0
    names, among, rarest = t.name[level * t.n + t.next[level] :], t.among, -1
    for i in range(len(among)):
        among[i] = 0
    for i in ranked:
        among[names[i] >> 6] |= 1 << (names[i] & 63)
    for w in range(t.words[level]):
        bits = t.open[w]
        while bits:
            row, members = _row(t, level, w << 6 | lowest_bit(bits)), 0
            for i in range(len(among)):
                members += popcount(row[i] & among[i])
            if members < count:
                rarest, count = w << 6 | lowest_bit(bits), members
            bits &= bits - 1
    column, front, back = _column(t, level, max(rarest, 0) >> 6)[t.next[level] :], 0, count
    for i in ranked:
        first = front < count if rarest < 0 else column[i] >> (rarest & 63) & 1 == 1
        t.order[front if first else back] = t.next[level] + i
        front, back = front + first, back + (not first)
    return count


@compiled
def _copy_level(t: _CoverTree, level: int, order: Int32s, squeeze: bool) -> None:
    """`squeeze` leaves out the bits of the edges that are hit, which pays for a large subtree."""
    stride, new, bit = len(t.open), level + 1, 0
    t.size[new], t.next[new] = len(order), 0
    for i, at in enumerate(order):
        t.name[new * t.n + i] = t.name[level * t.n + at]
    for w in range(t.words[level]):
        source, bits = _column(t, level, w), t.open[w]
        if not squeeze:
            target, t.open_at[new * stride + w], bit = _column(t, new, w), bits, bit + 64
            for i, at in enumerate(order):
                target[i] = source[at]
            for b in range(64):
                t.edge[(new * stride + w) * 64 + b] = t.edge[(level * stride + w) * 64 + b]
            continue
        for i, at in enumerate(order):
            t.gain[i] = source[at]
        while bits:
            old, target, keep = lowest_bit(bits), _column(t, new, bit >> 6), -(bit & 63 > 0)
            for i in range(len(order)):
                target[i] = target[i] & keep | (t.gain[i] >> old & 1) << (bit & 63)
            t.open_at[new * stride + (bit >> 6)] = ~(-2 << (bit & 63))
            t.edge[new * stride * 64 + bit] = t.edge[(level * stride + w) * 64 + old]
            bits, bit = bits & bits - 1, bit + 1
    t.words[new] = (bit + 63) >> 6
    t.work += len(order) * t.words[level] * (8 if squeeze else 1)


@compiled
def _open_node(t: _CoverTree, level: int) -> None:
    """With `level` vertices taken, and `open` left."""
    left, spare = 0, t.most - level
    for w in range(t.words[level]):
        left += popcount(t.open[w])
    if left == 0:
        t.found_size = level
        return
    gain = _gains(t, level)
    if spare <= 2:
        _finish(t, level, gain, left, spare)
        return
    ranked = _by_gain(t, gain, left, spare)
    t.branches[level + 1] = _choose_branches(t, level, gain, ranked, left, spare)
    if t.branches[level + 1] > 0:
        _copy_level(t, level, t.order[: len(ranked)], spare > 3)
        t.depth = level + 1


@entry
def _begin(t: _CoverTree, slice_: int) -> None:
    t.slice, t.counted, t.depth, t.found_size = slice_, 0, 0, 0
    for w in range(len(t.open)):
        t.open[w] = t.open_at[w]
    _open_node(t, 0)


@entry
def _advance(t: _CoverTree, until: int) -> bool:
    while t.depth > 0 and t.found_size == 0:
        d = t.depth
        if t.work >= until:
            return False
        if t.next[d] == t.branches[d]:
            t.depth -= 1
            continue
        at, t.next[d] = t.next[d], t.next[d] + 1
        t.counted += d == t.parting
        if d != t.parting or t.counted % SLICES == t.slice:
            t.found[d - 1] = t.name[d * t.n + at]
            for w in range(t.words[d]):
                t.open[w] = t.open_at[d * len(t.open) + w] & ~_column(t, d, w)[at]
            _open_node(t, d)
    return True


def _ask(model: Model, most: int) -> Team[_CoverTree]:
    def begin(number: int, tree: _CoverTree | None) -> _CoverTree:
        _begin(tree := tree or _CoverTree(model.h, most), number)
        return tree

    def advance(job: Job, t: _CoverTree) -> bool:
        finished = _advance(t, t.work + 2 * SLICE)
        if t.found_size:
            job.offer(model.mask(t.found[: t.found_size]))
        return finished

    return Team(begin, advance, lambda left: -most if left else -most - 1)


def small_covers(job: Job) -> Steps:
    part, teams = job.part, job.part.made.once("small-covers", dict[int, Team[Any]])
    while (most := max(1, -part.bound)) <= _LARGEST_COVER:
        teams.pop(most - 1, None)
        for _ in teams.setdefault(most, _ask(job.model, most)).work(job):
            yield
            if most < -part.bound:
                break

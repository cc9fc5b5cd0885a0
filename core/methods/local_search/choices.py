"""A search for one vertex from each clique of a partition.

Where that bound is tight or nearly so, the graph is a constraint satisfaction problem with a
variable for each clique. Conflicts are counted in planes of bits, so that one operation serves a
word of vertices, and the matrix stays in the cache.
"""

import numpy as np

from kernelpipe.core.graphs.hypergraph import offsets, spans
from kernelpipe.core.jit import Int32s, Int64s, State, compiled, entry, lowest_bit, popcount
from kernelpipe.core.model.model import MATRIX_VERTICES
from kernelpipe.core.search.job import Job
from kernelpipe.core.search.method import Steps
from kernelpipe.core.structures.rng import Rng, below

_PLANES = 8
MOST_CLIQUES = 2**_PLANES - 1
_STRIDE = 2 * MATRIX_VERTICES // 64 + 8  # words. A constant, or LLVM fears that planes overlap.
_FEW_CONFLICTS, _NONE = 8, 1000
_REACH = 0.1  # of the bound: from there, it is the likeliest to find a solution at the bound


class _Choices(State):
    """A vertex is a place in a row of bits. A clique lies within a word, or has whole words."""

    start: Int64s  # per clique: its first place
    size: Int64s
    clique: Int32s  # per place
    conflict: Int64s  # a row for each place, without its own clique
    counts: Int64s  # per place: its conflicts with the chosen ones
    chosen: Int64s
    choice: Int32s  # per clique: a place
    clashes: Int32s  # and the conflicts of that
    changed_at: Int64s
    ends: Int32s  # the two cliques of each conflict
    pairs: int
    step: int
    spare: Int32s
    best: Int32s  # per clique: a place, or -1
    best_size: int
    rng: Rng


@compiled
def _conflicts_of(s: _Choices, v: int) -> Int64s:
    return s.conflict[v * len(s.chosen) : (v + 1) * len(s.chosen)]


@compiled
def _recount(counts: Int64s, old: Int64s, new: Int64s) -> None:
    for w in range(len(new)):
        down = old[w]
        carry = new[w] ^ down
        for plane in range(_PLANES):
            word = counts[plane * _STRIDE + w]
            counts[plane * _STRIDE + w] = word ^ carry
            carry &= word ^ down


@compiled
def _take(s: _Choices, c: int, v: int) -> None:
    """For a clique that has no vertex."""
    chosen, new, met, count, at = s.chosen, _conflicts_of(s, v), s.spare, 0, 2 * s.pairs
    for w in range(len(new)):
        met[count] = w
        count += (new[w] & chosen[w]) != 0
    for w in met[:count]:
        word = new[w] & chosen[w]
        while word:
            d = s.clique[64 * w + lowest_bit(word)]
            s.ends[at], s.ends[at + 1], at, word = c, d, at + 2, word & (word - 1)
            s.clashes[d] += 1
    s.clashes[c], s.pairs, s.choice[c] = at // 2 - s.pairs, at // 2, v
    chosen[v >> 6] |= 1 << (v & 63)


@compiled
def _drop(s: _Choices, c: int) -> None:
    ends, clashes, kept = s.ends, s.clashes, 0
    for i in range(s.pairs):
        a, b = ends[2 * i], ends[2 * i + 1]
        ends[2 * kept], ends[2 * kept + 1] = a, b
        clashes[a] -= b == c
        clashes[b] -= a == c
        kept += (a != c) & (b != c)
    s.pairs = kept
    s.chosen[s.choice[c] >> 6] ^= 1 << (s.choice[c] & 63)


@compiled
def _alternatives(s: _Choices, c: int) -> tuple[int, int, int]:
    """The conflicts that the best other vertices of a clique would add, their word and bits."""
    least, at, best, first, end = _NONE, 0, 0, s.start[c], s.start[c] + s.size[c]
    for w in range(first >> 6, (end + 63) >> 6):
        size, count = end - max(first, 64 * w), 0
        bits = (-1 if size >= 64 else ~(-1 << size) << (first & 63)) & ~s.chosen[w]
        for plane in range(_PLANES - 1, -1, -1):
            lower = bits & ~s.counts[plane * _STRIDE + w]
            bits, count = lower if lower else bits, 2 * count + (lower == 0)
        if bits and (count < least or (count == least and below(s.rng, 2))):
            least, at, best = count, w, bits
    return least - s.clashes[c], at, best


@compiled
def _keep_if_best(s: _Choices) -> None:
    """Leave out the clique with the most conflicts, until none is left."""
    ends, out, degree = s.ends[: 2 * s.pairs], s.spare, s.spare[_FEW_CONFLICTS:]
    for c in ends:
        degree[c] = s.clashes[c]
    for count in range(len(s.choice) - s.best_size):
        worst = -1
        for c in ends:
            worst = c if degree[c] > (degree[worst] if worst >= 0 else 0) else worst
        if worst < 0:
            s.best_size = len(s.choice) - count
            for c, v in enumerate(s.choice):
                s.best[c] = v
            for c in out[:count]:
                s.best[c] = -1
            return
        for i, c in enumerate(ends):
            degree[c] -= ends[i ^ 1] == worst
        out[count], degree[worst] = worst, 0


@entry
def _begin(s: _Choices, nothing: Int64s) -> None:
    for c, first in enumerate(s.start):
        _take(s, c, first + below(s.rng, s.size[c]))
        _recount(s.counts, nothing, _conflicts_of(s, s.choice[c]))


@entry
def _repair(s: _Choices, steps: int) -> None:
    """After Rosin (2014): mend a random conflict at its older end, unless that does badly."""
    for _ in range(steps):
        if s.pairs <= min(_FEW_CONFLICTS, 3 * (len(s.choice) - s.best_size - 1)):
            _keep_if_best(s)
        if s.pairs == 0:
            return
        end = below(s.rng, 2 * s.pairs)
        end ^= s.changed_at[s.ends[end ^ 1]] < s.changed_at[s.ends[end]]
        c, other = s.ends[end], s.ends[end ^ 1]
        cost, w, bits = _alternatives(s, c)
        if cost > 0 and (s.changed_at[other] != s.step or bits == 0):
            second = _alternatives(s, other)
            if second[2] and second[0] < cost + below(s.rng, 2):
                c, w, bits = other, second[1], second[2]
        if bits:
            for _ in range(below(s.rng, popcount(bits))):
                bits &= bits - 1
            v = 64 * w + lowest_bit(bits)
            _recount(s.counts, _conflicts_of(s, s.choice[c]), _conflicts_of(s, v))
            _drop(s, c)
            _take(s, c, v)
            s.changed_at[c] = s.step = s.step + 1


def _choices(job: Job) -> tuple[_Choices, Int32s]:
    """With the vertex at each place. Powers of two, the largest first, straddle no word."""
    s, cliques = _Choices(), job.part.made.partition
    cliques = cliques.with_edges(np.argsort(-cliques.sizes, kind="stable"))
    count, s.size = cliques.edges, cliques.sizes.astype(np.int64)
    start = offsets(1 << np.ceil(np.log2(s.size)).astype(np.int64))
    s.start, words = start[:-1], 4 * (-(-int(start[-1]) // 256))
    places, (vertex, s.clique) = spans(s.start, s.size), np.zeros((2, 64 * words), np.int32)
    vertex[places], s.clique[places] = cliques.pins, np.repeat(np.arange(count), s.size)
    conflict = job.model.conflict_matrix(cliques.pins)
    conflict &= s.clique[places, None] != s.clique[places]
    rows = np.zeros((64 * words, 8 * words), np.uint8)
    for first in range(0, len(places), 256):
        wide = np.zeros((len(some := places[first : first + 256]), 64 * words), np.bool_)
        wide[:, places] = conflict[first : first + 256]
        rows[some] = np.packbits(wide, axis=1, bitorder="little")
    s.conflict, s.counts = rows.view(np.int64).ravel(), np.zeros(_PLANES * _STRIDE, np.int64)
    s.chosen, s.changed_at = np.zeros(words, np.int64), np.zeros(count, np.int64)
    s.choice, s.clashes, s.best = np.zeros((3, count), np.int32)
    s.ends, s.rng = np.zeros(count * count, np.int32), Rng(job.seed())
    s.spare = np.zeros(words + count + _FEW_CONFLICTS, np.int32)
    _begin(s, np.zeros(words, np.int64))
    return s, vertex


def choose(job: Job) -> Steps:
    part = job.part
    if (count := part.made.partition.edges) > MOST_CLIQUES:
        return
    s, vertex = _choices(job)
    while True:
        is_aimed = count == part.bound <= part.value + max(1, _REACH * count)
        if job.stats.method.seeks_solutions:
            job.stats.is_committed = is_aimed
        s.best_size, s.best[:] = part.value - (not is_aimed), -1
        _repair(s, 10 + job.slice // 50)
        job.rival(vertex[s.best[s.best >= 0]])
        yield

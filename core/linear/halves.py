"""Cuts that add some rows, halve the sum and round it (Caprara and Fischetti 1996).

Odd cycles are among them. Such a cut is violated if the limits have an odd sum, and the rows'
slacks, with the distance to a whole number of each vertex that occurs an odd number of times, come
to less than one. Elimination modulo two looks for that (Koster, Zymolka and Kutschka 2009), here
within small balls of fractional vertices. So it suits any size, and its cuts are short.
"""

from collections.abc import Generator

import numpy as np

from kernelpipe.core.budget import SLICE
from kernelpipe.core.graphs.hypergraph import Hypergraph, ids, offsets, row
from kernelpipe.core.jit import Bools, Floats, Int32s, Int64s, State, compiled, entry, lowest_bit
from kernelpipe.core.models.relaxation import sums
from kernelpipe.core.models.rows import Rows
from kernelpipe.core.structures.growth import grown
from kernelpipe.core.structures.marks import Marks, clear, mark, marked
from kernelpipe.core.structures.rng import Rng, uniform

_WHOLE = 0.004  # a vertex so near to a whole number is not worth eliminating
_MOST_COST = 0.9
_LONGEST_WALK, _VISITS = 24, 2
_BITS, _WORDS = 64, 3  # a line has a word for the ball's members, and the others for its parts


class _Balls(State):
    rows: Hypergraph  # the nearly tight, on the fractional vertices that they hold an odd time
    columns: Hypergraph
    slack: Floats
    odd: Bools  # per row: its limit, less its vertices that are nearer to one
    distance: Floats
    centres: Int32s
    done: int
    visits: Int32s  # per vertex: as one of the nearest to a centre
    rng: Rng

    members: Int32s
    parts: Int32s  # rows
    seen: Marks
    seen_rows: Marks
    bit: Int32s  # per member
    order: Floats  # per bit
    cost: Floats
    lines: Int64s
    line_odd: Bools
    line_cost: Floats
    is_pivot: Bools
    best: Int64s
    best_cost: float

    found: Int32s  # the rows of each cut
    start: Int64s
    count: int
    work: int


@compiled
def _gather(b: _Balls, centre: int) -> int:
    """Breadth first. Returns the count of members."""
    clear(b.seen)
    clear(b.seen_rows)
    mark(b.seen, centre)
    b.members[0], count, at = centre, 1, 0
    while at < count < len(b.members):
        for i in row(b.columns, b.members[at]):
            for v in row(b.rows, i)[: min(len(row(b.rows, i)), _LONGEST_WALK) * mark(b.seen_rows, i)]:
                if count < len(b.members) and mark(b.seen, v):
                    b.members[count], count = v, count + 1
        b.work += 8 * len(row(b.columns, b.members[at]))
        at += 1
    for at, v in enumerate(b.members[:count]):
        b.bit[v], b.cost[at] = at, b.distance[v]
        b.visits[v] += 4 * at < count
    return count


@compiled
def _line(b: _Balls, at: int) -> Int64s:
    return b.lines[at * _WORDS : (at + 1) * _WORDS]


@compiled
def _write_lines(b: _Balls, members: int) -> int:
    """What a row has outside the ball adds to its cost. Returns the count of lines."""
    clear(b.seen_rows)
    count = 0
    for member in b.members[:members]:
        for i in row(b.columns, member):
            if count == len(b.parts) or not mark(b.seen_rows, i):
                continue
            own, cost, part = _line(b, count), b.slack[i], _BITS + count
            for w in range(_WORDS):
                own[w] = 0
            for v in row(b.rows, i):
                b.work += 2
                if marked(b.seen, v):
                    own[0] ^= 1 << b.bit[v]
                elif (cost := cost + b.distance[v]) > _MOST_COST:
                    break
            own[part >> 6] |= 1 << (part & 63)
            b.parts[count], b.cost[part], b.line_cost[count] = i, cost, cost
            b.line_odd[count], b.is_pivot[count] = b.odd[i], False
            count += cost <= _MOST_COST
    return count


@compiled
def _cost(b: _Balls, own: Int64s, first: int, most: float) -> float:
    """From this word on. Each row costs a little, so that short cuts win."""
    total = 0.0
    for w in range(first, _WORDS):
        word = own[w]
        while word != 0 and total < most:
            total += b.cost[64 * w + lowest_bit(word)] + 0.001
            word &= word - 1
            b.work += 2
    return total


@compiled
def _eliminate(b: _Balls, bit: int, lines: int) -> None:
    mask, pivot = 1 << bit, -1
    for at in range(lines):
        cheaper = pivot < 0 or b.line_cost[at] < b.line_cost[pivot]
        if b.lines[at * _WORDS] & mask and cheaper and not b.is_pivot[at]:
            pivot = at
    b.work += 3 * lines
    if pivot < 0 or b.line_cost[pivot] >= b.cost[bit] + 0.05:
        return
    b.is_pivot[pivot], source = True, _line(b, pivot)
    for at in range(lines):
        own = _line(b, at)
        if at == pivot or not own[0] & mask:
            continue
        for w in range(_WORDS):
            own[w] ^= source[w]
        b.line_odd[at] ^= b.line_odd[pivot]
        b.line_cost[at] = _cost(b, own, 1, 1.0)
        if b.line_odd[at] and b.line_cost[at] < b.best_cost:
            cost = _cost(b, own, 0, b.best_cost)
            if cost < b.best_cost:
                b.best_cost = cost
                for w in range(_WORDS):
                    b.best[w] = own[w]


@compiled
def _search_ball(b: _Balls, centre: int) -> None:
    """The members go by their distance, with some noise."""
    members = _gather(b, centre)
    lines, b.best_cost = _write_lines(b, members), _MOST_COST
    order = b.order
    for at in range(members):
        order[at] = b.cost[at] * (1 + uniform(b.rng))
    for _ in range(members):
        bit = 0
        for at in range(members):
            bit = at if order[at] > order[bit] else bit
        order[bit], b.work = -1.0, b.work + members
        _eliminate(b, bit, lines)
    if b.best_cost < _MOST_COST:
        end = b.start[b.count]
        for at in range(lines):
            part = _BITS + at
            b.found[end] = b.parts[at]
            end += b.best[part >> 6] >> (part & 63) & 1
        b.count += 1
        b.start[b.count] = end


@entry
def _search(b: _Balls, work: int) -> bool:
    b.work = 0
    while b.done < len(b.centres):
        if b.work > work or b.start[b.count] + len(b.parts) >= len(b.found):
            return False
        if b.visits[b.centres[b.done]] < _VISITS:
            _search_ball(b, b.centres[b.done])
        b.done += 1
    return True


@entry
def _add_up(
    h: Hypergraph, groups: Hypergraph, up: Bools, count: Int32s, out: Hypergraph, rounded: Int64s
) -> None:
    """Each group's sum, halved. Odd counts are rounded down or `up`, and counted in pairs."""
    end = 0
    for g in range(groups.edges):
        for i in row(groups, g):
            for v in row(h, i):
                count[v] += 1
        for i in row(groups, g):
            for v in row(h, i):
                rounded[2 * g + up[v]] += count[v] & 1
                for _ in range((count[v] + up[v]) // 2):
                    out.pins[end], end = v, end + 1
                count[v] = 0
        out.start[g + 1] = end


def _halved(rows: Rows, groups: Hypergraph, high: Bools) -> Rows:
    """A vertex that occurs an odd number of times gets the bound that it is nearer to."""
    h, total = rows.h, np.diff(offsets(rows.limit[groups.pins])[groups.start])
    room = np.empty(int(h.sizes[groups.pins].sum()), np.int32)
    out, packs = Hypergraph(h.vertices, np.zeros_like(groups.start), room), rows.sense > 0
    rounded = np.zeros(2 * groups.edges, np.int64)
    _add_up(h, groups, high == packs, np.zeros(h.vertices, np.int32), out, rounded)
    limit = (total + rounded[1::2]) // 2 if packs else (total - rounded[::2] + 1) // 2
    return Rows(Hypergraph(h.vertices, out.start, room[: out.start[-1]].copy()), limit, rows.sense)


def halves(rows: Rows, x: Floats, seed: int, members: int) -> Generator[None, None, Rows]:
    """Cuts that are likely to be violated, from balls of up to 64 members."""
    h, b, high, distance = rows.h, _Balls(), x > 0.5, np.clip(np.minimum(x, 1 - x), 0, 1)
    slack, fractional = np.maximum(rows.sense * (rows.limit - sums(h, x)), 0), ids(distance > _WHOLE)
    near = np.flatnonzero(slack < _MOST_COST / 2)
    near = near[np.argsort(slack[near], stable=True)]
    tight, n, parts = h.with_edges(near), len(fractional), _BITS * (_WORDS - 1)
    b.rows = tight.induced(fractional, smallest=0)
    b.columns, b.slack, b.distance = b.rows.dual(), slack[near], distance[fractional]
    b.odd = (rows.limit[near] - tight.hits(high)) % 2 == 1
    b.centres, b.rng = np.random.default_rng(seed).permutation(n).astype(np.int32), Rng(seed)
    (b.visits, b.bit), b.seen, b.seen_rows = np.zeros((2, n), np.int32), Marks(n), Marks(len(near))
    b.members, b.parts = np.empty(members, np.int32), np.empty(parts, np.int32)
    b.order, b.cost, b.line_cost = np.empty((3, _BITS + parts))
    b.lines, b.best = np.empty(parts * _WORDS, np.int64), np.empty(_WORDS, np.int64)
    b.line_odd, b.is_pivot = np.empty((2, parts), np.bool_)
    b.found, b.start = np.empty(4 * parts, np.int32), np.zeros(n + 1, np.int64)
    while not _search(b, SLICE):
        b.found = grown(b.found, 2 * int(b.start[b.count] + parts))
        yield
    groups = Hypergraph(h.edges, b.start[: b.count + 1], near[b.found[: b.start[b.count]]])
    return _halved(rows, groups.distinct(), high)

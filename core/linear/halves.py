"""Halved sums of rows by elimination modulo two (Koster, Zymolka and Kutschka 2009).

It works within small balls of fractional vertices. So it suits any size, and its cuts are short.
"""

from collections.abc import Generator

import numpy as np

from kernelpipe.core.graphs.hypergraph import row
from kernelpipe.core.jit import Bools, Floats, Int32s, Int64s, compiled, entry, lowest_bit
from kernelpipe.core.linear.parities import MOST_COST, MOST_PARTS, ROW_COST, Parities, next_centre
from kernelpipe.core.linear.rows import Rows
from kernelpipe.core.structures.marks import Marks, clear, mark, marked
from kernelpipe.core.structures.rng import Rng, uniform

_LONGEST_WALK = 24
_BITS, _WORDS = 64, 3  # a line has a word for the ball's members, and the others for its parts


class Balls(Parities):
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

    def __init__(self, rows: Rows, x: Floats, rng: np.random.Generator) -> None:
        super().__init__(rows, x, rng)
        n, self.rng = self.rows.vertices, Rng(int(rng.integers(2**31)))
        self.bit = np.empty(n, np.int32)
        self.seen = Marks(n)
        self.seen_rows = Marks(self.rows.edges)
        self.parts = np.empty(MOST_PARTS, np.int32)
        self.order, self.cost, self.line_cost = np.empty((3, _BITS + MOST_PARTS))
        self.lines, self.best = np.empty(MOST_PARTS * _WORDS, np.int64), np.empty(_WORDS, np.int64)
        self.line_odd, self.is_pivot = np.empty((2, MOST_PARTS), np.bool_)

    def of_size(self, members: int) -> Generator[None, None, Rows]:
        """At most 64."""
        self.members = np.empty(members, np.int32)
        return self.cuts(_search)


@compiled
def _gather(b: Balls, centre: int) -> int:
    """Breadth first. Returns the count of members."""
    clear(b.seen)
    clear(b.seen_rows)
    mark(b.seen, centre)
    b.members[0], count, at = centre, 1, 0
    while at < count < len(b.members):
        for i in row(b.columns, b.members[at]):
            for v in row(b.rows, i)[
                : min(len(row(b.rows, i)), _LONGEST_WALK) * mark(b.seen_rows, i)
            ]:
                if count < len(b.members) and mark(b.seen, v):
                    b.members[count], count = v, count + 1
        b.work += 8 * len(row(b.columns, b.members[at]))
        at += 1
    for at, v in enumerate(b.members[:count]):
        b.bit[v], b.cost[at] = at, b.distance[v]
        b.visits[v] += 4 * at < count
    return count


@compiled
def _line(b: Balls, at: int) -> Int64s:
    return b.lines[at * _WORDS : (at + 1) * _WORDS]


@compiled
def _write_lines(b: Balls, members: int) -> int:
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
                elif (cost := cost + b.distance[v]) > MOST_COST:
                    break
            own[part >> 6] |= 1 << (part & 63)
            b.parts[count], b.cost[part], b.line_cost[count] = i, cost, cost
            b.line_odd[count], b.is_pivot[count] = b.odd[i], False
            count += cost <= MOST_COST
    return count


@compiled
def _cost(b: Balls, own: Int64s, first: int, most: float) -> float:
    """From this word on."""
    total = 0.0
    for w in range(first, _WORDS):
        word = own[w]
        while word != 0 and total < most:
            total += b.cost[64 * w + lowest_bit(word)] + ROW_COST
            word &= word - 1
            b.work += 2
    return total


@compiled
def _eliminate(b: Balls, bit: int, lines: int) -> None:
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
def _search_ball(b: Balls, centre: int) -> None:
    """The members go by their distance, with some noise."""
    members = _gather(b, centre)
    lines, b.best_cost = _write_lines(b, members), MOST_COST
    order = b.order
    for at in range(members):
        order[at] = b.cost[at] * (1 + uniform(b.rng))
    for _ in range(members):
        bit = 0
        for at in range(members):
            bit = at if order[at] > order[bit] else bit
        order[bit], b.work = -1.0, b.work + members
        _eliminate(b, bit, lines)
    if b.best_cost < MOST_COST:
        end = b.start[b.count]
        for at in range(lines):
            part = _BITS + at
            b.found[end] = b.parts[at]
            end += b.best[part >> 6] >> (part & 63) & 1
        b.count += 1
        b.start[b.count] = end


@entry
def _search(b: Balls, work: int) -> bool:
    centre = next_centre(b, work)
    while centre >= 0:
        _search_ball(b, centre)
        centre = next_centre(b, work)
    return b.done == len(b.centres)

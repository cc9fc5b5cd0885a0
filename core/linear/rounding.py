"""A sum of rows, divided and rounded (Chvátal 1973). In whole numbers, so it is valid whatever
has suggested it."""

import numpy as np

from kernelpipe.core.graphs.hypergraph import Hypergraph, row
from kernelpipe.core.jit import Bools, Int64s, State, entry
from kernelpipe.core.linear.rows import Rows


class _Sums(State):
    h: Hypergraph
    rows_limit: Int64s
    sense: int
    high: Bools
    count: Int64s
    out: Hypergraph
    limit: Int64s


@entry
def _round(s: _Sums, groups: Hypergraph, times: Int64s, divisor: int) -> None:
    end, sense = 0, s.sense
    for g in range(groups.edges):
        limit = 0
        for at in range(groups.start[g], groups.start[g + 1]):
            limit += sense * times[at] * s.rows_limit[groups.pins[at]]
            for v in row(s.h, groups.pins[at]):
                s.count[v] += times[at]
        for i in row(groups, g):
            for v in row(s.h, i):
                if s.count[v] == 0:
                    continue
                added = s.high[v] * (-sense * s.count[v] % divisor)  # so many times x ≤ 1
                for _ in range(sense * ((sense * s.count[v] + added) // divisor)):
                    s.out.pins[end], end = v, end + 1
                s.count[v], limit = 0, limit + added
        s.out.start[g + 1], s.limit[g] = end, sense * (limit // divisor)


def rounded_sums(rows: Rows, groups: Hypergraph, times: Int64s, divisor: int, high: Bools) -> Rows:
    """Each pin of a group names a row, which counts so many `times`, at most the divisor.

    Vertices that are `high` are rounded from one, and the others from zero.
    """
    s, h = _Sums(), rows.h
    s.h, s.sense, s.high, s.count = h, rows.sense, high, np.zeros(h.vertices, np.int64)
    s.rows_limit, s.limit = rows.limit, np.empty(groups.edges, np.int64)
    room = np.empty(int(h.sizes[groups.pins].sum()), np.int32)
    s.out = Hypergraph(h.vertices, np.zeros_like(groups.start), room)
    _round(s, groups, times, divisor)
    found = Hypergraph(h.vertices, s.out.start, room[: s.out.start[-1]].copy())
    return Rows(found, s.limit, rows.sense)

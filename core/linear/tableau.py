"""Cuts from the lines of the inverse (Gomory 1958), the shortest first."""

import numpy as np

from kernelpipe.core.graphs.hypergraph import Hypergraph, row
from kernelpipe.core.jit import Int32s, Int64s, entry
from kernelpipe.core.linear.basis import effect
from kernelpipe.core.linear.rounding import rounded_sums
from kernelpipe.core.linear.rows import Rows
from kernelpipe.core.linear.simplex import Simplex

_DIVISOR, _EXACT, _FRACTIONAL = 720_720, 1e-7, 0.03
_PINS = 10  # times those of the rows, in all the sums of one round
_MULTIPLES = 4


@entry
def _collect(s: Simplex, vertices: Int32s, sense: int, groups: Hypergraph, times: Int64s) -> int:
    """A line's multiple is chosen so that rounding the limit gains most. Each row's share is
    rounded to the side on which the basic vertices keep their whole coefficients."""
    pins, end = len(times), 0
    for count, v in enumerate(vertices):
        effect(s, v, s.of_row, s.places)
        factor, gain = 1, 0.0
        for multiple in range(-_MULTIPLES, _MULTIPLES + 1):
            own = (sense * multiple * s.x[v] + 1e-6) % 1 - 0.1 * abs(multiple)
            factor, gain = (multiple, own) if own > gain else (factor, gain)
        for i in s.tight[: s.size]:
            share = (factor * s.of_row[i] + _EXACT) % 1 - _EXACT
            if share > _EXACT:
                pins -= len(row(s.rows, i))
                if pins <= 0:
                    return count
                whole = sense * int(np.ceil(sense * share * _DIVISOR - 1e-3))
                groups.pins[end], times[end], end = i, whole, end + 1
        groups.start[count + 1] = end
    return len(vertices)


def tableau_cuts(s: Simplex) -> Rows:
    basic, pins = s.basic[: s.size], _PINS * s.rows.pin_count
    basic = basic[np.abs(s.x[basic] - 0.5) < 0.5 - _FRACTIONAL]
    groups = Hypergraph(s.rows.edges, np.zeros(len(basic) + 1), np.empty(pins, np.int32))
    times = np.empty(pins, np.int64)
    count = _collect(s, basic[np.argsort(s.norm[basic])], s.stated.sense, groups, times)
    found = rounded_sums(s.stated, groups.slice(0, count), times, _DIVISOR, s.x[: s.vertices] > 0.5)
    return found.only(np.flatnonzero(found.h.firsts()))

"""Cuts from the lines of the inverse, for rows with amounts or of both senses.

Each is the mixed-integer rounding of a sum of tight rows (Marchand and Wolsey 2001), which is valid
whatever the multipliers. Its limit allows for all that doubles can have lost.
"""

import numpy as np

from kernelpipe.core.graphs.hypergraph import Hypergraph, offsets
from kernelpipe.core.graphs.sums import add, norms
from kernelpipe.core.jit import Floats, Int64s, State, entry
from kernelpipe.core.linear.basis import effect, fill
from kernelpipe.core.linear.first_order import ROUNDOFF
from kernelpipe.core.linear.rows import Rows
from kernelpipe.core.linear.simplex import Simplex

_FRACTIONAL, _MOST_LINES = 0.03, 60
_LARGEST, _SMALLEST = 1 << 16, 8  # amounts of a cut; a smaller one is rounded away


class _Rounding(State):
    scale: Floats  # per row, as is the next
    norm: Floats
    total: Floats  # per vertex: its coefficient in the sum of the rows,
    cut: Floats  # and in the cut
    limit: float


@entry
def _round(s: Simplex, v: int, r: _Rounding) -> bool:
    """A slack is a whole number, so its multiplier may be the nearest of its kind to zero."""
    n, share = s.vertices, s.x[v] % 1
    effect(s, v, s.of_row, s.places)
    fill(r.total, 0.0)
    fill(r.cut, 0.0)
    limit = slack_limit = size = 0.0
    for i in s.tight[: s.size]:
        side = 1.0 if s.x[n + i] >= s.upper[n + i] else -1.0
        end, own = s.upper[n + i] if side > 0 else s.lower[n + i], side * s.of_row[i] * r.scale[i]
        own = (own - np.floor(own + 1 - share)) / r.scale[i]
        if abs(own) > 1e-9:
            add(s.rows, s.by_row, i, side * own, r.total)
            limit, size = limit + side * own * end, size + abs(own) * (r.norm[i] + abs(end))
            if own < 0 and s.lower[n + i] < s.upper[n + i]:
                add(s.rows, s.by_row, i, -side * own, r.cut)
                slack_limit -= side * own * end
    error = 4 * ROUNDOFF * (n + s.size) * size
    for u in range(n):
        limit -= r.total[u] * (s.x[u] > 0.5)
    share = (limit + error) % 1
    if not _FRACTIONAL < share < 1 - _FRACTIONAL:
        return False
    r.limit = np.floor(limit + error) + (slack_limit + 2 * error) / (1 - share)
    for u in range(n):
        sign = -1.0 if s.x[u] > 0.5 else 1.0  # the first are rounded from one
        own = sign * r.total[u]
        rounded = sign * (np.floor(own) + max(0.0, own % 1 - share) / (1 - share))
        r.cut[u] = r.cut[u] / (1 - share) + rounded
        r.limit += rounded * (sign < 0)
    s.work += 4 * n
    return True


def _whole(cut: Floats, limit: float, x: Floats) -> tuple[Int64s, int]:
    """Rounded towards each vertex's nearer end, where that costs nothing."""
    factor = _LARGEST / max(float(np.abs(cut).max()), 1e-3)
    exact = cut * factor
    amounts = np.where(x > 0.5, np.ceil(exact - 1e-6), np.floor(exact + 1e-6))
    amounts[np.abs(amounts) < _SMALLEST] = 0
    most = limit * factor + np.maximum(amounts - exact, 0).sum()
    return amounts.astype(np.int64), int(np.floor(most + 1e-3))


def mixed_cuts(s: Simplex) -> Rows:
    r, x, basic = _Rounding(), s.x[: s.vertices], s.basic[: s.size]
    r.scale, r.norm = s.stated.scale, norms(s.rows, s.by_row)
    r.total, r.cut = np.zeros((2, s.vertices))
    basic = basic[np.abs(x[basic] - 0.5) < 0.5 - _FRACTIONAL]
    nothing = np.empty(0, np.int64)
    pins, amounts, limits = [nothing], [nothing], []
    for v in basic[np.argsort(s.norm[basic])][:_MOST_LINES]:
        if _round(s, v, r):
            own, limit = _whole(r.cut, r.limit, x)
            pins.append(np.flatnonzero(own))
            amounts.append(own[pins[-1]])
            limits.append(limit)
    h = Hypergraph(s.vertices, offsets(np.array(list(map(len, pins[1:])))), np.concatenate(pins))
    every = np.concatenate(amounts)
    least = h.totals(np.minimum(every, 0))
    return Rows(h, np.maximum(np.array(limits, np.int64), least), 1, least, every)

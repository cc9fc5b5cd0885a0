"""Cuts from single rows and from the lines of the inverse, for rows with amounts or of both senses.

Each is the mixed-integer rounding of a sum of tight rows (Marchand and Wolsey 2001), which is valid
whatever the multipliers. Its limit allows for all that doubles can have lost.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from kernelpipe.core.graphs.hypergraph import Hypergraph, ids, offsets
from kernelpipe.core.graphs.sums import add, norms
from kernelpipe.core.jit import Floats, Int64s, State, compiled, entry
from kernelpipe.core.linear.basis import effect, fill
from kernelpipe.core.linear.first_order import ROUNDOFF
from kernelpipe.core.linear.rows import Rows
from kernelpipe.core.linear.simplex import Simplex

_FRACTIONAL, _MOST_LINES, _MOST_ROWS = 0.03, 60, 120
_LARGEST, _SMALLEST = 1 << 16, 8  # amounts of a cut; a smaller one is rounded away


class _Rounding(State):
    scale: Floats  # per row, as is the next
    norm: Floats
    total: Floats  # per vertex: its coefficient in the sum of the rows,
    cut: Floats  # and in the cut
    limit: float
    largest: float  # count


@compiled
def _round(s: Simplex, share: float, r: _Rounding) -> bool:
    """Of the sum by `of_row`. A slack is whole, so its multiplier may shift to under `share`."""
    n = s.vertices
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
    error = 4 * ROUNDOFF * (n + s.size) * size * r.largest
    for u in range(n):
        limit -= r.total[u] * s.most[u] * (2 * s.x[u] > s.most[u])
    share = (limit + error) % 1
    if not _FRACTIONAL < share < 1 - _FRACTIONAL:
        return False
    r.limit = np.floor(limit + error) + (slack_limit + 2 * error) / (1 - share)
    for u in range(n):
        sign = -1.0 if 2 * s.x[u] > s.most[u] else 1.0  # the first count down from their most
        own = sign * r.total[u]
        rounded = sign * (np.floor(own) + max(0.0, own % 1 - share) / (1 - share))
        r.cut[u] = r.cut[u] / (1 - share) + rounded
        r.limit += rounded * s.most[u] * (sign < 0)
    s.work += 4 * n
    return True


@entry
def _of_line(s: Simplex, v: int, r: _Rounding) -> bool:
    effect(s, v, s.of_row, s.places)
    return _round(s, s.x[v] % 1, r)


@entry
def _of_row(s: Simplex, i: int, divisor: float, r: _Rounding) -> bool:
    fill(s.of_row, 0.0)
    is_full = s.x[s.vertices + i] >= s.upper[s.vertices + i]
    s.of_row[i] = (1.0 if is_full else -1.0) / divisor
    return _round(s, 1.0, r)


def _roundings(s: Simplex, r: _Rounding) -> Iterator[bool]:
    """A row is divided by the amount of a fractional vertex."""
    is_fractional = np.abs(s.x[: s.vertices] % 1 - 0.5) < 0.5 - _FRACTIONAL
    basic = s.basic[: s.size][is_fractional[s.basic[: s.size]]]
    for v in basic[np.argsort(s.norm[basic])][:_MOST_LINES]:
        yield _of_line(s, v, r)
    if s.stated.amounts is None:
        return
    tight = np.sort(s.tight[: s.size])
    at, row = s.rows.places(tight), tight.repeat(s.rows.sizes[tight])
    own = ids(is_fractional[s.rows.pins[at]] & (np.abs(s.stated.amounts[at]) > 1))
    for pin in own[:_MOST_ROWS]:
        yield _of_row(s, row[pin], abs(s.by_row[at[pin]]), r)


def _whole(cut: Floats, limit: float, x: Floats, most: Floats) -> tuple[Int64s, int]:
    """Rounded towards each vertex's nearer end, where that costs nothing."""
    factor = _LARGEST / max(float(np.abs(cut).max()), 1e-3)
    exact = cut * factor
    amounts = np.where(2 * x > most, np.ceil(exact - 1e-6), np.floor(exact + 1e-6))
    amounts[np.abs(amounts) < _SMALLEST] = 0
    limit = limit * factor + float(np.maximum(amounts - exact, 0) @ most)
    return amounts.astype(np.int64), int(np.floor(limit + 1e-3))


def mixed_cuts(s: Simplex) -> Rows:
    r, x = _Rounding(), s.x[: s.vertices]
    r.scale, r.norm = s.stated.scale, norms(s.rows, s.by_row)
    r.largest = s.most.max(initial=1)
    r.total, r.cut = np.zeros((2, s.vertices))
    nothing = np.empty(0, np.int64)
    pins, amounts, limits = [nothing], [nothing], []
    for has_cut in _roundings(s, r):
        if has_cut:
            own, limit = _whole(r.cut, r.limit, x, s.most)
            pins.append(np.flatnonzero(own))
            amounts.append(own[pins[-1]])
            limits.append(limit)
    h = Hypergraph(s.vertices, offsets(np.array(list(map(len, pins[1:])))), np.concatenate(pins))
    found = Rows(h, np.array(limits, np.int64), 1, None, np.concatenate(amounts), s.stated.most)
    least = np.zeros(h.edges, np.int64) + found.lowest
    return replace(found, limit=np.maximum(found.limit, least), least=least)

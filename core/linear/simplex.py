"""The dual simplex method, with steepest edges (Forrest and Goldfarb 1992) and bound flips.

As all variables have two bounds, every basis is dual feasible once the others stand at the right
end. So bounds may change freely between two calls. Nothing that it reports is trusted: `certify`
makes a bound from the prices alone, and allows for its own rounding.
"""

import numpy as np

from kernelpipe.core.graphs.hypergraph import row
from kernelpipe.core.graphs.sums import add, dot
from kernelpipe.core.jit import Floats, Int32s, Int64s, compiled, entry
from kernelpipe.core.linear.basis import (
    NOWHERE,
    Basis,
    add_multiple,
    coefficient,
    copy,
    effect,
    empty,
    exchange,
    fill,
    follow,
    is_basic,
    line,
    spread,
)
from kernelpipe.core.linear.first_order import ROUNDOFF
from kernelpipe.core.linear.rows import Rows

SOLVED, CUT_OFF, UNFINISHED = 0, 1, 2
FEASIBLE = 1e-6

_SMALLEST_PIVOT, _DRIFT, _BETWEEN_REFRESHES = 1e-7, 1e-5, 200
_NOISE, _MOST_NOISE = 1e-5, 1e-4  # of a usual profit, and of a unit: it breaks ties


class Simplex(Basis):
    profit: Int64s
    noisy: Floats
    tolerance: float
    most: Floats  # per vertex
    lower: Floats  # per variable
    upper: Floats
    free: Int32s  # a prefix of these has bounds that differ; the gains of the others are outdated
    free_count: int
    free_pins: int
    taken: Int32s  # vertices that are fixed above zero
    taken_count: int

    objective: float
    price: Floats  # that `certify` reads
    steps: int
    stale: int  # steps since the last refresh
    restarts: int

    of_row: Floats  # the effect on the leaving variable
    slope: Floats  # the same for each variable that can enter
    candidates: Int32s
    candidate_count: int
    ratio: Floats  # a heap of those that may end the step
    blocking: Int32s
    move: Floats
    row_move: Floats
    dot: Floats
    row_dot: Floats
    places: Int32s

    def __init__(self, rows: Rows, profit: Int64s, rng: np.random.Generator) -> None:
        super().__init__(rows.h)
        n, usual = len(profit), float(np.abs(profit).mean()) or 1.0
        noise = min(_NOISE * usual, _MOST_NOISE) * rng.uniform(0.2, 1, n)
        self.profit, self.noisy, self.tolerance = profit, profit - noise, 1e-10 * usual
        self.most = rows.every_most.astype(np.float64)
        self.lower, self.upper = np.zeros(n), self.most.copy()
        self.free, self.free_count = np.arange(n, dtype=np.int32), n
        self.taken, (self.move, self.dot) = np.empty(n, np.int32), np.empty((2, n + 1))
        self._fit(rows)

    def _fit(self, rows: Rows) -> None:
        n, m = self.vertices, rows.h.edges
        self.stated, self.by_row, self.by_column = rows, rows.by_row, rows.by_column
        lower, upper = (side * rows.scale for side in rows.ranges())
        self.lower, self.upper = np.append(self.lower[:n], lower), np.append(self.upper[:n], upper)
        self.price, self.of_row, self.row_move, self.row_dot = np.zeros((4, m))
        self.slope, self.ratio = np.zeros((2, n + m))
        self.candidates, self.blocking = np.empty((2, n + m), np.int32)
        self.places = np.empty(int(rows.h.sizes.max(initial=0)) + 1, np.int32)
        self.factors = np.empty(len(self.places))

    def change_rows(self, kept: Int32s, added: Rows) -> None:
        """All that are tight must be kept."""
        rows = self.stated.only(kept).plus(added)
        self.restate(rows.h, kept)
        self._fit(rows)


@compiled
def _price_vertex(s: Simplex, v: int) -> None:
    s.gain[v] = s.noisy[v] - dot(s.columns, s.by_column, v, s.gain[s.vertices :])


@compiled
def _refine_prices(s: Simplex) -> float:
    """So that the basic vertices gain nothing. Returns the most that one did."""
    worst = 0.0
    for p in range(s.size):
        _price_vertex(s, s.basic[p])
        s.move[p], s.gain[s.basic[p]] = s.gain[s.basic[p]], 0.0
        worst = max(worst, abs(s.move[p]))
    if worst > s.tolerance:
        for t in range(s.size):
            total = 0.0
            for p, value in enumerate(line(s, t)):
                total += value * s.move[p]
            s.gain[s.vertices + s.tight[t]] += total
        s.work += s.size * s.size
    return worst


@compiled
def _to_its_end(s: Simplex, j: int) -> None:
    up = s.x[j] >= s.upper[j] if abs(s.gain[j]) <= s.tolerance else s.gain[j] > 0
    s.x[j] = s.upper[j] if up else s.lower[j]


@compiled
def _add_vertex(s: Simplex, v: int, step: float, total: Floats) -> None:
    s.objective += step * s.noisy[v]
    add(s.columns, s.by_column, v, step, total)


@compiled
def _restore_tight_rows(s: Simplex, change: Floats) -> None:
    """`change` is what others have added to each row, beyond what its variable says."""
    sums = s.x[s.vertices :]
    follow(s, change, s.move)
    for p in range(s.size):
        s.move[p] = -s.move[p]
        s.x[s.basic[p]] += s.move[p]
        s.objective += s.move[p] * s.noisy[s.basic[p]]
    spread(s, s.move, change)
    for i in range(len(sums)):
        sums[i] += change[i] * (s.place[s.vertices + i] == NOWHERE)


@compiled
def _recompute(s: Simplex) -> float:
    """Returns the largest error that the inverse has left."""
    n, change, drift = s.vertices, s.row_move, _refine_prices(s) * 1e-10 / s.tolerance
    s.objective, s.free_pins = 0.0, 0
    for i in s.tight[: s.size]:
        _to_its_end(s, n + i)
    for i in range(len(change)):
        change[i] = -s.x[n + i]
    for v in s.free[: s.free_count]:
        s.free_pins += len(row(s.columns, v))
        if s.place[v] == NOWHERE:
            _price_vertex(s, v)
            _to_its_end(s, v)
            if s.x[v] != 0:
                _add_vertex(s, v, s.x[v], change)
    for v in s.taken[: s.taken_count]:
        if s.place[v] == NOWHERE:
            s.x[v] = s.lower[v]
            _add_vertex(s, v, s.x[v], change)
    for v in s.basic[: s.size]:
        _add_vertex(s, v, s.x[v], change)
    _restore_tight_rows(s, change)
    for i in s.tight[: s.size]:
        drift = max(drift, abs(change[i]))
    s.work += s.free_pins + 4 * len(change)
    return drift


@entry
def refresh(s: Simplex) -> None:
    """After bounds or rows have changed. An inverse that has worn out is given up."""
    s.stale = 0
    if not _recompute(s) <= _DRIFT:
        s.restarts += 1
        empty(s)
        fill(s.x, 0.0)
        _recompute(s)


@compiled
def _excess(s: Simplex, j: int) -> float:
    return max(s.lower[j] - s.x[j], s.x[j] - s.upper[j])


@compiled
def _leaving(s: Simplex) -> int:
    best, top = NOWHERE, 0.0
    for j in s.basic[: s.size]:
        excess = _excess(s, j)
        if excess > FEASIBLE and excess * excess > top * s.norm[j]:
            best, top = j, excess * excess / s.norm[j]
    for j in range(s.vertices, len(s.x)):
        excess = _excess(s, j)
        if excess > FEASIBLE and excess * excess > top * s.norm[j]:
            best, top = j, excess * excess / s.norm[j]
    return best


@compiled
def _find_slopes(s: Simplex, leaving: int) -> None:
    """By the rows that have an effect, or by the free vertices, whichever have fewer pins."""
    of_row, slope, count, pins = s.of_row, s.slope, 0, 0
    for i in range(len(of_row)):
        if of_row[i] != 0:
            pins += len(row(s.rows, i))
            slope[s.vertices + i], s.candidates[count] = of_row[i], s.vertices + i
            count += s.vertices + i != leaving
    by_rows = pins < s.free_pins
    if by_rows:
        fill(slope[: s.vertices], 0.0)
        for i in range(len(of_row)):
            if of_row[i] != 0:
                add(s.rows, s.by_row, i, -of_row[i], slope)
    for v in s.free[: s.free_count]:
        if not by_rows:
            slope[v] = -dot(s.columns, s.by_column, v, of_row)
        s.candidates[count] = v
        count += (abs(slope[v]) > 1e-10) & (s.place[v] == NOWHERE)
    s.candidate_count = count
    s.work += min(pins, s.free_pins) + 6 * s.free_count + 8 * len(of_row)


@compiled
def _sink(s: Simplex, at: int, count: int) -> None:
    ratio, j = s.ratio[at], s.blocking[at]
    while 2 * at + 1 < count:
        child = 2 * at + 1
        child += child + 1 < count and s.ratio[min(child + 1, count - 1)] < s.ratio[child]
        if s.ratio[child] >= ratio:
            break
        s.ratio[at], s.blocking[at], at = s.ratio[child], s.blocking[child], child
    s.ratio[at], s.blocking[at] = ratio, j


@compiled
def _find_blocking(s: Simplex, sign: float, excess: float) -> int:
    """Those that would have to change ends before one that is enough by itself, as a heap."""
    count, reach = 0, np.inf
    for j in s.candidates[: s.candidate_count]:
        side = 1.0 - 2.0 * (s.x[j] > s.lower[j])
        help_, loss = sign * side * s.slope[j], max(-side * s.gain[j], 0.0)
        if (help_ > _SMALLEST_PIVOT) & (loss <= reach * help_):
            s.ratio[count], s.blocking[count], count = loss / help_, j, count + 1
            if help_ * (s.upper[j] - s.lower[j]) >= excess:
                reach = min(reach, (loss + s.tolerance) / help_)
    for at in range(count // 2 - 1, -1, -1):
        _sink(s, at, count)
    return count


@compiled
def _entering(s: Simplex, sign: float, excess: float, margin: float) -> int:
    """Passes candidates while the objective still falls. Of the last, a large pivot is preferred.

    With none left the program has no solution, and `price` is set to lose the `margin` by that.
    """
    count, passed, best, pivot = _find_blocking(s, sign, excess), 0.0, NOWHERE, 0.0
    while count > 0:
        ratio, j, count = s.ratio[0], s.blocking[0], count - 1
        s.ratio[0], s.blocking[0] = s.ratio[count], s.blocking[count]
        _sink(s, 0, count)
        size = abs(s.slope[j])
        if excess > FEASIBLE:
            passed, excess = ratio, excess - size * (s.upper[j] - s.lower[j])
            if size > 0.01 * pivot:
                best, pivot = j, size
        elif (ratio - passed) * pivot > s.tolerance:
            break
        elif size > pivot:
            best, pivot = j, size
    if excess <= FEASIBLE:
        return best
    copy(s.price, s.gain[s.vertices :])
    add_multiple(s.price, sign * (passed + 2 * margin / excess), s.of_row)
    return NOWHERE


@compiled
def _reprice(s: Simplex, leaving: int, entering: int) -> None:
    """Whatever then gains at its other end goes there."""
    step, change, flipped = -s.gain[entering] / s.slope[entering], s.row_move, False
    for j in s.candidates[: s.candidate_count]:
        gain = s.gain[j] = s.gain[j] + step * s.slope[j]
        side = 1.0 - 2.0 * (s.x[j] > s.lower[j])
        if side * gain > s.tolerance and j != entering:
            if not flipped:
                fill(change, 0.0)
            flipped, distance = True, side * (s.upper[j] - s.lower[j])
            s.x[j] += distance
            if j < s.vertices:
                _add_vertex(s, j, distance, change)
            else:
                change[j - s.vertices] -= distance
    s.gain[entering], s.gain[leaving] = 0.0, -step
    if flipped:
        _restore_tight_rows(s, change)


@compiled
def _follow_entering(s: Simplex, j: int) -> None:
    """Sets `move` and `row_move` for a rise of one."""
    fill(s.row_move, 0.0)
    if j >= s.vertices:
        copy(s.move, line(s, s.place[j]))
    else:
        fill(s.move[: s.size], 0.0)
        for at in range(s.columns.start[j], s.columns.start[j + 1]):
            i, factor = s.columns.pins[at], coefficient(s, at)
            s.row_move[i] += factor
            if s.place[s.vertices + i] != NOWHERE:
                add_multiple(s.move, -factor, line(s, s.place[s.vertices + i]))
    spread(s, s.move, s.row_move)


@compiled
def _shift(
    s: Simplex, j: int, move: float, step: float, pivot: float, norm: float, product: float
) -> None:
    s.x[j] += step * move
    share = move / pivot
    s.norm[j] = max(s.norm[j] + share * (share * norm - 2 * product), 1e-4)


@compiled
def _pivot(s: Simplex, leaving: int, entering: int, target: float) -> None:
    n, size, pivot, norm = s.vertices, s.size, s.slope[entering], 0.0
    _follow_entering(s, entering)
    for value in s.of_row:
        norm += value * value
    step, before = (target - s.x[leaving]) / pivot, s.blocking[:size]
    for p in range(size):
        before[p] = s.basic[p]
    exchange(s, leaving, entering, s.of_row, s.move, pivot, s.dot)
    fill(s.row_dot, 0.0)
    for p, v in enumerate(before):
        product = s.dot[p]
        if s.move[p] != 0:
            s.objective += step * s.move[p] * s.noisy[v]
            _shift(s, v, s.move[p], step, pivot, norm, product)
        if abs(product) > 1e-9:
            s.work += len(row(s.columns, v))
            add(s.columns, s.by_column, v, product, s.row_dot)
    for i in range(len(s.row_move)):
        if s.row_move[i] != 0 and is_basic(s, n + i) and n + i != entering:
            _shift(s, n + i, s.row_move[i], step, pivot, norm, s.row_dot[i])
    s.x[leaving], s.x[entering] = target, s.x[entering] + step
    s.norm[entering] = max(norm / (pivot * pivot), 1e-4)
    if entering < n:
        s.objective += step * s.noisy[entering]


@entry
def solve(s: Simplex, cutoff: float, steps: int, work: int) -> int:
    """Until the objective is under the cutoff, either count is reached, or the inverse is full."""
    while s.objective >= cutoff:
        leaving = _leaving(s)
        if leaving == NOWHERE or s.steps >= steps or s.work >= work or s.size + 2 > s.stride:
            copy(s.price, s.gain[s.vertices :])
            return SOLVED if leaving == NOWHERE else UNFINISHED
        rises = s.x[leaving] < s.lower[leaving]
        effect(s, leaving, s.of_row, s.places)
        _find_slopes(s, leaving)
        entering = _entering(s, 2.0 * rises - 1, _excess(s, leaving), s.objective - cutoff + 1)
        if entering == NOWHERE:
            return CUT_OFF
        _reprice(s, leaving, entering)
        _pivot(s, leaving, entering, s.lower[leaving] if rises else s.upper[leaving])
        s.steps += 1
        s.stale += 1
        if s.stale >= _BETWEEN_REFRESHES and steps - s.steps > _BETWEEN_REFRESHES:
            refresh(s)
    copy(s.price, s.gain[s.vertices :])
    return CUT_OFF


@entry
def certify(s: Simplex, gain: Floats) -> float:
    """A bound on the solutions within the variables' bounds, whatever the prices.

    Each step of a free vertex away from its better end loses its `gain`, which this sets.
    """
    n, bound, terms = s.vertices, 0.0, 0.0
    for i, price in enumerate(s.price):
        own = price * (s.upper[n + i] if price > 0 else s.lower[n + i])
        bound, terms = bound + own, terms + abs(own)
    spent = 0.0
    for at in range(s.free_count + s.taken_count):
        v = s.free[at] if at < s.free_count else s.taken[at - s.free_count]
        left, size = float(s.profit[v]), abs(float(s.profit[v]))
        for pin in range(s.columns.start[v], s.columns.start[v + 1]):
            paid = coefficient(s, pin) * s.price[s.columns.pins[pin]]
            left, size = left - paid, size + abs(paid)
        gain[v], own = left, left * (s.upper[v] if left > 0 else s.lower[v])
        bound, terms = bound + own, terms + abs(own)
        spent += size * (len(row(s.columns, v)) + 3) * s.upper[v]
    s.work += s.free_pins + len(s.price)
    return bound + ROUNDOFF * (spent + terms * (len(s.price) + s.free_count + s.taken_count))

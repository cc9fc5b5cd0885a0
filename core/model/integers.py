"""A program in bounded integers with real coefficients, as a model of flags and whole amounts.

A variable becomes a vertex for each binary digit of its range. So no rule, search or undo log has
to know of repeats.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kernelpipe.core.errors import UsageError
from kernelpipe.core.graphs.hypergraph import Hypergraph, offsets, spans
from kernelpipe.core.jit import Bools, Floats, Int64s
from kernelpipe.core.model.fixing import in_lowest_terms
from kernelpipe.core.model.model import Model
from kernelpipe.core.model.program import Linear

TOLERANCE = 1e-9
EXACT = 2.0**53

_MOST_DECIMALS, _ROUNDED_TOTAL, _ROUNDS, _ENDLESS = 6, 2.0**48, 20, 2.0**60
_NARROW = 256  # a further round would seldom save a digit


def _coefficients(rows: Linear) -> Floats:
    return np.ones(rows.h.pin_count) if rows.coefficient is None else rows.coefficient


def whole_rows(rows: Linear, reach: Floats, leeway: int = 1) -> Linear:
    """In whole numbers, for variables that are at most so far from zero.

    A row whose coefficients have up to six decimals stays exact. Any other is rounded, and holds up
    to `leeway` times the tolerance, as a share of its limit.
    """
    h, real = rows.h, _coefficients(rows)
    decimals = np.zeros(h.pin_count, np.int64)
    for digits in range(_MOST_DECIMALS + 1):
        if not (differs := np.round(real * 10**digits) / 10**digits != real).any():
            break
        decimals += differs & (decimals == digits)
    decimals, size = h.reduced(np.maximum, decimals, 0), np.abs(real)
    largest, total = h.reduced(np.maximum, size, 1), h.reduced(np.add, size * reach[h.pins], 1)
    factor = 10.0**decimals
    is_exact = (decimals <= _MOST_DECIMALS) & (h.reduced(np.add, size, 0) * factor < EXACT / 2)
    if (is_exact & (total * factor >= EXACT)).any():
        raise UsageError("a row's amounts can reach the limit, 2^53 times their last digit")
    factor = np.where(is_exact, factor, _ROUNDED_TOTAL / np.maximum(total, 1e-290))
    amounts = np.round(real * np.repeat(factor, h.sizes))
    amounts = np.where(amounts == 0, np.sign(real), amounts).astype(np.int64)

    def widened(limit: Floats) -> Floats:
        limit = np.clip(limit, -2 * total - 1, 2 * total + 1)
        exact = TOLERANCE * np.minimum(largest, 1) + 2.0**-51 * np.abs(limit) * (decimals > 0)
        slack = np.where(is_exact, exact, leeway * TOLERANCE * np.maximum(np.abs(limit), largest))
        return np.floor(np.minimum((limit + slack) * factor, _ENDLESS)).clip(-_ENDLESS)

    return Linear(h, amounts, -widened(-rows.low), widened(rows.high))


def violated(rows: Linear, counts: NDArray[Any]) -> Bools:
    """With more leeway than a search has."""
    h, amounts, low, high = whole_rows(rows, np.maximum(np.abs(counts), 1.0), leeway=2)
    sums = h.totals(amounts * counts[h.pins])
    return (sums < low) | (sums > high)


def _others(h: Hypergraph, terms: Floats) -> Floats:
    """For each pin, the sum of the other terms of its row. Any that is infinite is negative."""
    is_endless = np.isinf(terms)
    finite = np.where(is_endless, 0, terms)
    endless = np.repeat(h.totals(is_endless), h.sizes) - is_endless
    return np.where(endless > 0, -np.inf, np.repeat(h.reduced(np.add, finite, 0), h.sizes) - finite)


@np.errstate(invalid="ignore")
def _uppers(rows: Linear, hard: Linear, lower: Floats, upper: Floats, gains: Bools) -> Floats:
    """What `hard` allows; and for a variable that does not gain, what is enough for all rows."""
    h, real = rows.h, _coefficients(rows)
    ends = real * lower[h.pins], real * upper[h.pins]
    least, most = _others(h, np.minimum(*ends)), -_others(h, -np.maximum(*ends))
    low, high = np.repeat(hard.low, h.sizes), np.repeat(hard.high, h.sizes)
    allowed = np.where(real > 0, high - least, low - most) / real
    found = upper.copy()
    np.fmin.at(found, h.pins, np.floor(allowed + 1e-6 + 2 * TOLERANCE * np.abs(allowed)))
    low, high = np.repeat(rows.low, h.sizes), np.repeat(rows.high, h.sizes)
    enough = lower.copy()
    np.fmax.at(enough, h.pins, np.ceil(np.where(real > 0, low - least, high - most) / real))
    enough = np.where(np.isneginf(enough), np.minimum(found, 0), enough)
    return np.maximum(np.where(gains, found, np.minimum(found, enough)), lower)


def tightened(
    rows: Linear, hard: Linear, lower: Floats, upper: Floats, rises: Bools, falls: Bools
) -> tuple[Floats, Floats]:
    """Bounds within which some best solution lies. `hard` has the limits that must hold.

    Beyond the rows, a variable can only gain by rising if it `rises`, and by falling if it `falls`.
    """
    mirrored = rows._replace(coefficient=-_coefficients(rows))
    is_wide = upper - lower > 1
    for _ in range(_ROUNDS if is_wide.any() else 0):
        before = lower, upper
        upper = np.where(is_wide, _uppers(rows, hard, lower, upper, rises), upper)
        if lower.any():
            lower = np.where(is_wide, -_uppers(mirrored, hard, -upper, -lower, falls), lower)
        if (upper - lower).max() < _NARROW or np.array_equal(before, (lower, upper)):
            break
    return lower, upper


@dataclass(frozen=True)
class Digits:
    """A variable is its lower bound plus the `worth` of its chosen digits: 1, 2, 4 and the rest."""

    lower: Int64s
    upper: Int64s

    @cached_property
    def start(self) -> Int64s:
        return offsets(np.frexp(self.upper - self.lower)[1])

    @cached_property
    def owner(self) -> Int64s:
        return np.repeat(np.arange(len(self.lower)), np.diff(self.start))

    @cached_property
    def _power(self) -> Int64s:
        return 1 << (np.arange(self.start[-1]) - self.start[self.owner])

    @cached_property
    def worth(self) -> Int64s:
        return np.minimum(self._power, (self.upper - self.lower)[self.owner] - self._power + 1)

    def counts(self, chosen: Bools) -> Int64s:
        """Of its variables, whatever follows their digits."""
        return self.lower + np.diff(offsets(self.worth * chosen[: self.start[-1]])[self.start])

    def flags(self, counts: NDArray[Any]) -> Bools:
        """For counts that are cut to the bounds."""
        rest = (np.clip(counts, self.lower, self.upper) - self.lower)[self.owner]
        last = self.start[1:][self.owner] - 1
        has_last = rest >= self._power[last]
        rest = rest - has_last * self.worth[last]
        return np.where(last == np.arange(len(last)), has_last, rest & self._power > 0)

    def model(self, profit: Int64s, rows: Linear) -> tuple[Model, int]:
        """With an edge for each row, and what the lower bounds add to the objective."""
        reach = np.maximum(np.abs(self.lower), np.abs(self.upper)).clip(1).astype(np.float64)
        h, amounts, low, high = whole_rows(rows, reach)
        assert amounts is not None
        used, widths = h.totals(amounts * self.lower[h.pins]), np.diff(self.start)[h.pins]
        pins = spans(self.start[h.pins], widths)
        model = Model(
            Hypergraph(len(self.owner), offsets(widths)[h.start], pins),
            profit[self.owner] * self.worth,
            lows=low.astype(np.int64) - used,
            highs=high.astype(np.int64) - used,
            amounts=np.repeat(amounts, widths) * self.worth[pins],
        )
        return in_lowest_terms(model), int(profit @ self.lower)

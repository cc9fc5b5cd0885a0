"""Profits and penalties as integers, so that every comparison is exact."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from kernelpipe.core.jit import Bools, Floats, Int64s
from kernelpipe.core.model.model import PERMANENT
from kernelpipe.storage.lake.items import Items
from kernelpipe.storage.lake.runs import plain_number
from kernelpipe.storage.lake.tables import Tables

_LARGEST_TOTAL = 2.0**52  # kernels and objectives are stored as doubles
_EXACT = 2.0**53  # from here on, reading may have changed a whole number
_ROUNDOFF = 2.0**-50  # of a total: covers the few operations on doubles that measure the error
_MOST_DIGITS, _SAMPLE, _FAR_CHEAPER = 300, 100, 100
_AT_ONCE = 1 << 16  # values, which fit the cache


def _most_digits(values: Floats) -> int:
    total = max(float(np.abs(values).sum()), 1e-300)
    return min(_MOST_DIGITS, math.floor(math.log10(_LARGEST_TOTAL) - math.log10(total)))


def _bonuses(tables: Tables) -> Floats:
    """For each vertex, what its negative penalties could add."""
    bonus = np.zeros(tables.vertices)
    for (_, h), penalty in zip(tables.batches(), tables.penalties(), strict=True):
        gains = np.flatnonzero(penalty < 0)
        np.subtract.at(bonus, h.with_edges(gains).pins, np.repeat(penalty[gains], 2))
    return bonus


@dataclass(frozen=True)
class Scale:
    """Values count in units of `step` times 10^-digits. Rounding changed no solution by more
    than `error`.

    Values that no good solution meets do not set the scale. A penalty above `prohibitive` makes
    its edge permanent, a vertex with a weight below `hopeless` is never chosen, and a cost above
    `ceiling`, which is more than a whole solution needs, counts as that.
    """

    digits: int = 0
    error: float = 0.0
    penalties: bool = False  # whether removable edges count as such
    prohibitive: float = math.inf
    hopeless: float = -math.inf
    ceiling: float = math.inf
    step: int = 1

    @classmethod
    def fit(cls, items: Items, penalties: bool, limited: Callable[["Scale"], "Scale"]) -> "Scale":
        """`limited` sets those limits, if the values do not fit without."""
        tables, key = items.tables, (items.are_sets, penalties)
        if key in tables.exact_scales:
            return tables.exact_scales[key]
        weight, penalty = items.weights(), np.empty(0)
        if penalties and tables.removable_edges:
            penalty = np.concatenate([own[~np.isnan(own)] for own in tables.penalties()])
        scale = cls(penalties=penalties)
        if exact := scale._exact(np.append(weight, penalty)):
            return tables.exact_scales.setdefault(key, exact)
        scale = limited(scale)
        weight = np.minimum(weight[weight >= scale.hopeless], scale.ceiling)
        penalty = penalty[penalty <= scale.prohibitive]
        floors = np.full(items.count - len(weight), scale.hopeless)
        values = np.concatenate([weight, penalty, floors])
        if exact := scale._exact(values):
            return exact
        scale = replace(scale, digits=_most_digits(values))
        units = np.append(scale.weight_units(weight), scale.penalty_units(penalty))
        error = np.abs(scale.to_real(units) - values[: len(units)]).sum()
        return replace(scale, error=float(error + _ROUNDOFF * np.abs(values).sum()))

    @classmethod
    def of(cls, values: Floats, most: Floats | float = 1.0) -> "Scale":
        """For numbers that may each count up to so many times."""
        digits, exact = _most_digits(reach := values * most), cls()._exact(values)
        if exact and exact.digits <= max(digits, 0) and np.abs(reach).sum() < _EXACT:
            return replace(exact, step=max(1, int(np.gcd.reduce(exact.weight_units(values)))))
        scale = cls(digits=digits)
        error = (np.abs(scale.to_real(scale.weight_units(values)) - values) * most).sum()
        return replace(scale, error=float(error + _ROUNDOFF * np.abs(reach).sum()))

    def counted(self, values: Floats, counts: Int64s) -> int | float:
        """Their sum with these counts, as exact as `total`."""
        if self.error:
            return plain_number(math.fsum(values * counts))
        return plain_number(float(self.to_real(int(self.weight_units(values) @ counts))))

    def in_lowest_terms(self, items: Items) -> "Scale":
        """With the greatest step, so that equal weights are all one."""
        units, tables = self.weight_units(items.weights()), items.tables
        if np.gcd.reduce(units[:_SAMPLE]) == 1:
            return self
        if self.penalties and tables.removable_edges:
            penalty = self.penalty_units(tables.numbers("edges", "penalty"))
            units = np.append(units, penalty[penalty != PERMANENT])
        return replace(self, step=max(1, int(np.gcd.reduce(units))))

    def for_profits(self, items: Items, forced: Bools) -> "Scale":
        """A loss that the `forced` items bring is met by every solution."""
        tables, dearest = items.tables, 0.0
        if self.penalties and tables.removable_edges and forced.any():
            for (_, h), penalty in zip(tables.batches(), tables.penalties(), strict=True):
                dearest = max(dearest, float(penalty[h.hits(forced) > 1].max(initial=0)))
        bonus = _bonuses(tables) if self.penalties and tables.removable_edges else np.zeros(1)
        most = float((np.maximum(items.weights(), 0) + bonus).max())
        hopeless = float(items.weights()[forced].min(initial=-2 * bonus.max()))
        return replace(self, prohibitive=max(2 * most, dearest), hopeless=hopeless)

    def for_costs(self, items: Items, suffice: Callable[[Bools], bool]) -> "Scale":
        """Leaves out ever cheaper items, for as long as the others `suffice` for a solution."""
        cost, ceiling = np.maximum(items.weights(), 0), math.inf
        left = np.ones(items.count, np.bool_)
        # Huge negative costs make the unit coarse, and each cheap item may be rounded up to one.
        rounding = items.count * 10 * float(-np.minimum(items.weights(), 0).sum()) / _LARGEST_TOTAL
        while (top := cost[left].max(initial=0)) and suffice(left := cost < top / _FAR_CHEAPER):
            enough = float(cost[left].sum()) or float(cost[~left].min()) / 2
            ceiling = 10.0 ** math.ceil(math.log10(2 * (enough + 2 * rounding)))
        return replace(self, ceiling=ceiling)

    @property
    def is_faithful(self) -> bool:
        """Whether every solution that a search can find is worth just what the search says."""
        return not self.error and (self.hopeless, self.ceiling) == (-math.inf, math.inf)

    def _exact(self, values: Floats) -> "Scale | None":
        if np.abs(values).max(initial=0) >= _EXACT:
            return None
        if (total := np.abs(values).sum()) >= _EXACT:  # doubles have only the even numbers there
            bits = int(np.bitwise_or.reduce(np.abs(values).astype(np.int64)))
            if total >= _EXACT * (bits & -bits):
                return None
        most = _most_digits(values)
        for digits in range(min(0, most), most + 1):
            scale = replace(self, digits=digits)
            if scale._holds(values[:_SAMPLE]) and scale._holds(values):
                return scale
        return None

    def _holds(self, values: Floats) -> bool:
        pieces = (values[at : at + _AT_ONCE] for at in range(0, len(values), _AT_ONCE))
        return all((self._from_digits(np.round(own * self.factor)) == own).all() for own in pieces)

    @property
    def factor(self) -> float:
        return 10.0**self.digits

    def weight_units(self, weight: Floats) -> Int64s:
        """However small, a weight keeps its sign."""
        units = np.round(np.clip(weight, self.hopeless, self.ceiling) * self.factor)
        return np.where(units == 0, np.sign(weight), units).astype(np.int64) // self.step

    def penalty_units(self, penalty: Floats) -> Int64s:
        """NaN is the penalty of a permanent edge."""
        payable = penalty <= self.prohibitive
        units = np.round(np.where(payable, penalty, 0) * self.factor).astype(np.int64)
        return np.where(payable, units // self.step, PERMANENT)

    def to_real(self, units: Any) -> Any:
        return self._from_digits(units * self.step)

    def _from_digits(self, units: Any) -> Any:
        return units / self.factor if self.digits > 0 else units * 10.0**-self.digits

    def without_hopeless(self, items: Items, chosen: Bools) -> Bools:
        """The search saw those vertices as better than they are."""
        if self.hopeless == -math.inf:
            return chosen
        return chosen & (items.weights() >= self.hopeless)

    def _terms(self, items: Items, chosen: Bools) -> Floats:
        """What each item, and then each removable edge, adds."""
        values, tables = [items.weights() * chosen], items.tables
        if self.penalties and tables.removable_edges:
            for (_, h), penalty in zip(tables.batches(), tables.penalties(), strict=True):
                values.append(np.where(h.hits(chosen) > 1, -penalty, 0))
        return np.concatenate(values)

    def objective(self, items: Items, chosen: Bools) -> int | float:
        return self.total(self._terms(items, chosen))

    def total(self, terms: Floats) -> int | float:
        """From the stored values, and exact unless they had to be rounded."""
        terms = terms[terms != 0]
        if self.error or np.abs(terms).sum() > self._from_digits(_EXACT) or not self._holds(terms):
            return plain_number(math.fsum(terms))
        return plain_number(float(self._from_digits(np.round(terms * self.factor).sum())))

    def lead(self, items: Items, chosen: Bools, other: Bools) -> float:
        """By how much one solution's objective is the greater, even if they are the same double.

        It is zero where only the last bits of the values in which they differ tell them apart.
        """
        terms = self._terms(items, chosen) - self._terms(items, other)
        lead = math.fsum(terms[terms != 0])
        return lead if abs(lead) > _ROUNDOFF * np.abs(terms).sum() else 0.0

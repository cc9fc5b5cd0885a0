"""Between the integers that a search maximises and the values that the user reads."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kernelpipe.core.graphs.hypergraph import Hypergraph
from kernelpipe.core.jit import Bools, Floats
from kernelpipe.core.model.model import PERMANENT, Model
from kernelpipe.core.reduction.stage import Reduction
from kernelpipe.storage.lake.items import Items
from kernelpipe.storage.lake.parquet import ROW_GROUP
from kernelpipe.storage.lake.runs import KernelChunk, plain_number
from kernelpipe.storage.lake.units import Scale


@dataclass(frozen=True)
class Verified:
    chosen: Bools
    objective: int | float


def _in_row_groups(model: Model) -> Iterator[Model]:
    """Writing takes several times the memory of what is written at once."""
    for chunk in model.chunks():
        for first, last in chunk.h.ranges(ROW_GROUP):
            yield chunk if last - first == chunk.edges else chunk.slice(first, last)


def _real(scale: Scale, units: NDArray[Any]) -> Floats | None:
    return scale.to_real(units) * 1.0 if len(units) else None


@dataclass(frozen=True)
class Objective:
    sense: int  # 1 if the user's weights are the model's profits, and -1 if they are its costs
    scale: Scale | None = None
    complement_of: int | None = None  # all units, if a solution is what the model's leaves out
    constant: float = 0.0
    is_coarse: bool = False  # the constant swallows the last units
    of_costs: Scale | None = None  # both only with a budget or a quota
    of_values: Scale | None = None
    has_slack: bool = False  # a solution of the model may claim less than it has earned

    @property
    def error(self) -> float:
        """The most by which rounding the weights has changed any solution."""
        return self.scale.error if self.scale else 0

    @property
    def is_faithful(self) -> bool:
        """Whether solutions that have the same value as doubles really have it."""
        return (self.scale is None or self.scale.is_faithful) and not self.is_coarse

    @property
    def caveat(self) -> str | None:
        if self.is_coarse and not self.error:
            return "beside the constant, objective and bound are shown rounded; a proof is exact"
        if not (self.scale and self.error):
            return None
        return (
            f"values are rounded to multiples of 1e{-self.scale.digits}, so the bound is "
            f"widened by {self.error:.3g} and a proof holds up to that"
        )

    @property
    def direction(self) -> int:
        """1 if the user maximises, else -1."""
        return self.sense if self.complement_of is None else -self.sense

    def amount(self, units: int) -> float:
        return plain_number(self.scale.to_real(units)) if self.scale else units

    def value(self, found: int) -> float:
        units = self.sense * found
        units = units if self.complement_of is None else self.complement_of - units
        amount = self.amount(units)
        return plain_number(amount + self.constant) if self.constant else amount

    def bound(self, found: int) -> float:
        return self.value(found) + self.direction * self.error

    def lead(self, items: Items, one: Verified, other: Verified) -> float:
        """Above zero if the first is the better."""
        if self.scale is None or self.is_faithful or self.scale is self.of_values:
            return self.direction * (one.objective - other.objective)
        return self.direction * self.scale.lead(items, one.chosen, other.chosen)

    def gain(self, reduction: Reduction) -> float:
        """What the user's objective gains by lifting."""
        rest = 0 if self.complement_of is None else reduction.kernel.total_profit
        return self.value(reduction.offset + rest)

    def kernel_chunks(self, kernel: Model) -> Iterator[KernelChunk]:
        """In the user's units: the first has the weights, and each its values or penalties."""
        if not (scale := self.of_costs if kernel.has_limit else self.scale):
            yield from ((chunk.h, None, None) for chunk in _in_row_groups(kernel))
            return
        weight = kernel.cost if kernel.has_limit else self.sense * kernel.profit
        yield Hypergraph.union(kernel.vertices, []), _real(scale, weight), None
        for chunk in (chunk for chunk in _in_row_groups(kernel) if chunk.edges):
            if self.of_values and kernel.has_limit:
                yield chunk.h, None, _real(self.of_values, chunk.value)
            else:
                penalty = np.where(chunk.penalty == PERMANENT, np.nan, chunk.penalty)
                yield chunk.h, None, _real(scale, penalty)

    def kernel_facts(self, kernel: Model) -> dict[str, float]:
        """For a run's row."""
        scale = self.of_costs if kernel.budgeted else self.of_values
        return (
            {"kernel_limit": scale.to_real(max(kernel.limit, 0))}
            if scale and kernel.has_limit
            else {}
        )

    def agrees(self, found: int, bound: int, verified: float) -> bool:
        """Whether the verified value of a lifted solution is what the search has said."""
        if self.is_faithful and not self.has_slack:
            return found <= bound and verified == self.value(found)
        # A cost that was capped makes a solution worse than said, but none that is proven.
        no_worse = self.direction * (verified - self.value(found)) >= -self.error
        within = self.direction * (self.bound(bound) - verified) >= 0
        return found <= bound and within and (no_worse or (self.direction < 0 and found < bound))

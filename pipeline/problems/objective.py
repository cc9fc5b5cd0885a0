"""Between the integers that a search maximises and the values that the user reads."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

from kernelpipe.core.graphs.hypergraph import Hypergraph
from kernelpipe.core.jit import Bools
from kernelpipe.storage.lake.items import Items
from kernelpipe.storage.lake.runs import KernelChunk, plain_number, real_chunks
from kernelpipe.storage.lake.units import Scale


@dataclass(frozen=True)
class Verified:
    chosen: Bools
    objective: int | float


@dataclass(frozen=True)
class Objective:
    sense: int  # the constraint's: 1 if it maximises, -1 if it minimises
    complement_of: int | None = None  # all units, if a solution is what the engine leaves out
    scale: Scale | None = None
    offset: int = 0  # what lifting adds, in the engine's units
    is_coarse: bool = field(default=False, kw_only=True)  # a constant swallows the last units

    def after(self, offset: int) -> "Objective":
        """The objective of a kernel."""
        return replace(self, offset=self.offset + offset)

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
        units = self.offset + self.sense * found
        units = units if self.complement_of is None else self.complement_of - units
        return self.amount(units)

    def bound(self, found: int) -> float:
        return self.value(found) + self.direction * self.error

    def lead(self, items: Items, one: Verified, other: Verified) -> float:
        """Above zero if the first is the better."""
        if self.scale is None or self.is_faithful:
            return self.direction * (one.objective - other.objective)
        return self.direction * self.scale.lead(items, one.chosen, other.chosen)

    def gain(self, kernel_total: int) -> float:
        """What the user's objective gains by lifting, from a kernel of so many units in all."""
        return self.value(0 if self.complement_of is None else self.sense * kernel_total)

    def kernel_chunks(self, kernel: Hypergraph) -> Iterator[KernelChunk]:
        """In the user's units."""
        return real_chunks(kernel, self.scale.to_real if self.scale else None)

    def kernel_facts(self, kernel: Hypergraph) -> dict[str, float]:
        """For a run's row."""
        return {}

    def agrees(self, found: int, bound: int, verified: float) -> bool:
        """Whether the verified value of a lifted solution is what the search has said."""
        if self.is_faithful:
            return found <= bound and verified == self.value(found)
        # A cost that was capped makes a solution worse than said, but none that is proven.
        no_worse = self.direction * (verified - self.value(found)) >= -self.error
        within = self.direction * (self.bound(bound) - verified) >= 0
        return found <= bound and within and (no_worse or (self.direction < 0 and found < bound))

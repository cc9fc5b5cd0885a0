"""The costs or the values of a partial cover, with the integers in which they are counted."""

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np

from kernelpipe.core.jit import Floats, Int64s
from kernelpipe.storage.lake.runs import Chosen
from kernelpipe.storage.lake.units import Scale


@dataclass(frozen=True)
class Amounts:
    real: Floats
    scale: Scale

    @classmethod
    def of(cls, real: Floats) -> "Amounts":
        return cls(real, Scale.of(real))

    @classmethod
    def ones(cls, count: int) -> "Amounts":
        return cls(np.ones(count), Scale())

    @cached_property
    def units(self) -> Int64s:
        return self.scale.weight_units(self.real)

    def total(self, which: Chosen | None = None) -> int | float:
        if which is not None and which.dtype != np.bool_:
            return self.scale.counted(self.real, which)
        return self.scale.total(self.real if which is None else self.real[which])

    def in_units(self, amount: float) -> Fraction:
        """Of the decimal that the user wrote, so that three costs of 0.1 fit in 0.3."""
        return Fraction(repr(float(amount))) * Fraction(10) ** self.scale.digits / self.scale.step


def percent(share: float) -> str:
    """Never 100% for what is less."""
    return f"{math.floor(share * 1e6 + 1e-6) / 1e4:g}%"

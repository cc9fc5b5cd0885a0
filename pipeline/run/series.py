"""Runs that share a kernel and a time limit."""

import math
from dataclasses import dataclass, replace

from kernelpipe.core.reduction.stage import Reduction


@dataclass
class Series:
    """What the runs for several budgets or fractions share."""

    left: int  # runs, with the one under way
    ends_at: float = math.inf
    kernel: Reduction | None = None

    def keep(self, reduction: Reduction) -> None:
        """Only the first run has spent time on it."""
        effects = tuple(effect._replace(seconds=0.0) for effect in reduction.effects)
        self.kernel = replace(reduction, effects=effects)

"""The choices that single solvers offer."""

from dataclasses import dataclass

from kernelpipe.core.errors import unknown

CHOICES = {
    "branching": (
        *("auto", "max-degree", "articulation", "edge-cut", "nested-dissection"),
        *("twin", "funnel", "dominance", "unconfined", "chain"),
    ),
    "strategy": ("base", "1", "2", "3"),
    "fallback": ("low-degree", "fewest-edges", "random"),
    "rounding": ("threshold", "sampling", "both"),
}


@dataclass(frozen=True)
class Tuning:
    branching: str = "auto"  # branch
    strategy: str = "3"  # approx
    fallback: str = "low-degree"  # approx
    rounding: str = "both"  # lp-round
    prune: bool = True  # approx and lp-round

    def __post_init__(self) -> None:
        for name, choices in CHOICES.items():
            if getattr(self, name) not in choices:
                raise unknown(name, str(getattr(self, name)), choices)

"""The choices that single solvers offer."""

from dataclasses import dataclass

from kernelpipe.core.option import check_choices, option

BRANCHINGS = (
    *("auto", "max-degree", "articulation", "edge-cut", "nested-dissection"),
    *("twin", "funnel", "dominance", "unconfined", "chain"),
)


@dataclass(frozen=True)
class Tuning:
    branching: str = option(
        "search", str, "B", "For branch: what it branches on.", "auto", choices=BRANCHINGS
    )
    strategy: str = option(
        "search",
        str,
        "S",
        "For approx: the order of its rules.",
        "3",
        choices=("base", "1", "2", "3"),
        in_job=(str, int),
    )
    fallback: str = option(
        "search",
        str,
        "F",
        "For approx: the edge to take where no rule applies.",
        "low-degree",
        choices=("low-degree", "fewest-edges", "random"),
    )
    rounding: str = option(
        "search",
        str,
        "R",
        "For lp-round: how it rounds.",
        "both",
        choices=("threshold", "sampling", "both"),
    )
    prune: bool = option(
        "search", bool, None, "For approx and lp-round: drop redundant vertices.", True
    )

    def __post_init__(self) -> None:
        object.__setattr__(self, "strategy", str(self.strategy))
        check_choices(self)

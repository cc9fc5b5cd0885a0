"""Work limits of the rules, and the presets that set them."""

from dataclasses import dataclass, field, fields, replace
from typing import Any

from kernelpipe.core.errors import UsageError, unknown

_LARGEST = 2**31 - 1


def _limit(default: int, meaning: str, least: int = 0) -> Any:
    return field(default=default, metadata={"meaning": meaning, "least": least})


@dataclass(frozen=True)
class Limits:
    """The defaults are the preset `strong`."""

    edge_size: int = _limit(200, "largest edge tested for being dominated")
    edge_turn: int = _limit(100_000, "edges tested before cheaper rules go again", 1)
    twin_neighbours: int = _limit(50, "most neighbours of a twin")
    clique_neighbours: int = _limit(32, "most neighbours in an isolated clique")
    domination_neighbours: int = _limit(200, "most neighbours searched for a dominating vertex")
    unconfined_neighbours: int = _limit(200, "most neighbours of a vertex in the confining set")
    unconfined_set: int = _limit(16, "largest confining set", 1)
    unconfined_turn: int = _limit(20_000, "vertices tested before cheaper rules go again", 1)
    sweeps: int = _limit(8, "most passes of the non-local rules over all vertices", 1)
    tracking: int = _limit(10, "thousandths of a round's pace under which a graph rule is stopped")
    expansion_size: int = _limit(256, "largest edge that is expanded for the graph rules")
    expansion_pairs: int = _limit(100_000_000, "most pairs in that expansion")
    funnel_neighbours: int = _limit(200, "most neighbours of a funnel")
    rewrite_turn: int = _limit(
        2_000, "funnels or structions tried before cheaper rules go again", 1
    )
    struction_neighbours: int = _limit(12, "most neighbours of a struction's centre")
    struction_edges: int = _limit(16, "edges that a struction may add for each vertex removed")
    blow_up_vertices: int = _limit(4, "most vertices that a blow-up adds at first")
    blow_up_work: int = _limit(10, "millions of steps in one portion of blow-up")
    blow_up_gain: int = _limit(10_000, "vertices removed in 10^9 steps that earn another portion")
    derived_edges: int = _limit(50_000_000, "most triangles or paths for tvd and cvd")
    join_rows: int = _limit(50_000_000, "most rows in one join of the columnar stage")

    def changed(self, changes: dict[str, int]) -> "Limits":
        if not changes:
            return self
        known = {limit.name: limit for limit in fields(self)}
        for name, value in changes.items():
            if name not in known:
                raise unknown("limit", name, known)
            least = known[name].metadata["least"]
            if not least <= value <= _LARGEST:
                raise UsageError(f"limit {name} must be from {least} to {_LARGEST}, not {value}")
        return replace(self, **changes)


PRESETS = {
    "fast": Limits(
        edge_turn=20_000,
        unconfined_neighbours=13,
        unconfined_set=3,
        unconfined_turn=10_000,
        sweeps=1,
        twin_neighbours=12,
        clique_neighbours=8,
        expansion_pairs=0,
    ),
    "strong": Limits(),
    "max": Limits(
        tracking=0,
        struction_neighbours=62,
        struction_edges=64,
        blow_up_vertices=24,
        blow_up_work=50,
        blow_up_gain=200,
    ),
}

SKIPPED: dict[str, set[str]] = {
    "fast": {
        "diamond",
        "exchange",
        "funnel",
        "desk",
        "struction",
        "lp",
        "blow_up",
        "roof_duality",
        "critical_set",
    },
    "strong": {"roof_duality"},
    "max": set(),
}
"""The rules that a preset uses only when they are asked for by name."""

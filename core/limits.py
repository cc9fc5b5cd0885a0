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
    join_rows: int = _limit(50_000_000, "most rows in one join of the columnar stage")

    def changed(self, changes: dict[str, int]) -> "Limits":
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
        unconfined_neighbours=20,
        unconfined_set=3,
        unconfined_turn=10_000,
        sweeps=1,
    ),
    "strong": Limits(),
}

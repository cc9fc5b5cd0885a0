"""One round of cuts: the best of what each kind finds."""

from collections.abc import Generator

import numpy as np

from kernelpipe.core.graphs.hypergraph import Hypergraph
from kernelpipe.core.graphs.sums import norms
from kernelpipe.core.jit import Floats
from kernelpipe.core.linear.cliques import cliques
from kernelpipe.core.linear.cycles import Cycles, search_cycles
from kernelpipe.core.linear.halves import Balls
from kernelpipe.core.linear.rows import Rows

_VIOLATED = 0.02
_FEW_CLIQUES = 0.02  # of the vertices in use: only then are the longer cuts looked for
_BALLS = 16, 32, 64  # the smaller, the shorter its cuts, which are then cheaper and mostly better
_PLENTY, _MANY = 0.5, 0.15  # of a round's pins, or of the fractional vertices: it has enough
_GROWTH, _FREE_PINS = 0.1, 10_000  # that a round adds, as a share of the model's


def _best(found: Rows, x: Floats, pins: float) -> Rows:
    """By their violation for their length."""
    excess = -found.slack(x)
    order = np.argsort(-excess / np.sqrt(norms(found.h, found.by_row**2) + 1))
    order = order[excess[order] > _VIOLATED]
    return found.only(order[: np.searchsorted(found.h.sizes[order].cumsum(), pins) + 1])


class Cutter:
    """For a model of so many pins. Its `conflicts` may lack some pairs, and the last vertices."""

    def __init__(self, pins: int, conflicts: Hypergraph | None, rng: np.random.Generator) -> None:
        self._conflicts, self._rng, self._pins = conflicts, rng, _FREE_PINS + pins

    def cuts(
        self, rows: Rows, x: Floats, gain: Floats, offered: Rows | None = None
    ) -> Generator[None, None, Rows]:
        found = rows.only(np.arange(0))
        seed, most = int(self._rng.integers(2**31)), _GROWTH * self._pins
        if self._conflicts:
            n = self._conflicts.vertices
            large = yield from cliques(self._conflicts, x[:n], gain[:n], seed)
            found = found.plus(_best(large, x, self._pins / 2))
        if found.h.edges > _FEW_CLIQUES * np.count_nonzero(x > _VIOLATED):
            return found
        for side in rows.sides():
            others = yield from self._of_parity(side, x, most)
            if offered and not rows.is_mixed:
                others = others.plus(offered)
            found = found.plus(_best(others, x, most))
        return found.plus(_best(offered, x, most)) if offered and rows.is_mixed else found

    def _of_parity(self, rows: Rows, x: Floats, most: float) -> Generator[None, None, Rows]:
        found = yield from Cycles(rows, x, self._rng).cuts(search_cycles)
        balls = Balls(rows, x, self._rng)
        for members in _BALLS:
            if found.h.pin_count < _PLENTY * most and found.h.edges < _MANY * balls.rows.vertices:
                found = found.plus((yield from balls.of_size(members)))
        return found

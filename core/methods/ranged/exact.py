"""A short exact search on a small instance."""

from collections.abc import Generator

import numpy as np

from kernelpipe.core.budget import SLICE, Budget
from kernelpipe.core.engines.ranges.stage import RANGES
from kernelpipe.core.graphs.ranged import Ranged
from kernelpipe.core.jit import Bools
from kernelpipe.core.linear.tree import LpTree
from kernelpipe.core.models.ranges import Ranges
from kernelpipe.core.reduction.limits import PRESETS
from kernelpipe.core.reduction.plan import Plan

_RULES = Plan(
    frozenset({"forced_edge", "idle_edge", "free_vertex", "duplicate_edge", "edge_domination"}),
    PRESETS["fast"],
)
_MOST_BASIC = 3000  # vertices


def better(
    h: Ranged, known: int, work: float, rng: np.random.Generator, budget: Budget
) -> Generator[None, None, tuple[Bools | None, bool]]:
    """A solution whose value is above the known, if it finds one; and whether it has ended."""
    reduction = RANGES.reduce(h, _RULES, budget)
    model, cutoff = Ranges(Ranged.of(reduction.kernel)), known - reduction.offset
    if model.h.impossible.any():
        return None, True
    if not model.vertices:
        return reduction.lift(model.mask(np.arange(0))) if cutoff < 0 else None, True
    if min(model.vertices, model.h.edges) > _MOST_BASIC:
        return None, False
    tree = LpTree(model.rows(), model.profit, rng)
    tree.start(np.arange(model.vertices, dtype=np.int32), max(cutoff, model.floor))
    tree.patience = 0
    while not (ended := tree.advance(SLICE)) and tree.work < work:
        yield
    found = None if tree.best_size < 0 else model.mask(tree.best[: tree.best_size])
    return None if found is None else reduction.lift(found), ended

"""The rules that read a budget or a quota.

Like the others that claim those, they keep an optimum for every smaller budget, or every larger
quota, so one kernel serves a curve.
"""

import numpy as np

from kernelpipe.core.deadline import Deadline
from kernelpipe.core.engines.bulk.counting import decide, drop
from kernelpipe.core.graphs.sums import sums
from kernelpipe.core.jit import Int64s
from kernelpipe.core.model.model import Model
from kernelpipe.core.reduction.rounds import Found


def _own_values(model: Model) -> Int64s:
    """Of the edges that each vertex alone is in."""
    own, single = np.zeros(model.vertices, np.int64), np.flatnonzero(model.h.sizes == 1)
    np.add.at(own, model.h.pins[model.h.start[single]], model.value[single])
    return own


def too_dear(model: Model, deadline: Deadline) -> Found:
    """Drop a vertex that costs more than the budget."""
    return drop(model, model.cost > model.limit)


def degree_zero(model: Model, deadline: Deadline) -> Found:
    """Drop a vertex that lies in no edge."""
    return drop(model, model.dual.sizes == 0)


def indispensable(model: Model, deadline: Deadline) -> Found:
    """Take a vertex without which the quota is out of reach."""
    taken = _own_values(model) > model.value @ (model.h.sizes > 0) - model.limit
    return decide(model, taken, np.zeros_like(taken))


def outranked(model: Model, deadline: Deadline) -> Found:
    """Drop a vertex if as many as the budget can pay are no dearer, and each alone meet as much.

    A solution with it lacks one of those, which can take its place.
    """
    own, cost = _own_values(model), model.cost
    most = int(np.searchsorted(np.sort(cost).cumsum(), model.limit, "right"))
    if not 0 < most <= np.count_nonzero(own):
        return None
    best = np.lexsort((cost, -own))[:most]
    whole = sums(model.dual, model.value.astype(np.float64))
    found = (whole <= own[best].min()) & (cost >= cost[best].max())
    found[best] = False
    return drop(model, found)

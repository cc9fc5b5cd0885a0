"""The rules for budgets and quotas. Each applies wherever it can at once.

All keep an optimum for every smaller budget, or every larger quota, so one kernel serves a curve.
Rules for whole covers that take the only vertex of an edge, drop an edge that contains another, or
trade one vertex for several are not safe here.
"""

from collections.abc import Callable

import numpy as np

from kernelpipe.core.budget import SLICE, Budget
from kernelpipe.core.engines.engine import Engine
from kernelpipe.core.graphs.hypergraph import Hypergraph, ids, row
from kernelpipe.core.graphs.valued import Valued
from kernelpipe.core.jit import Bools, Int64s, State, compiled, entry
from kernelpipe.core.models.first_order import sums
from kernelpipe.core.reduction.plan import Plan
from kernelpipe.core.reduction.rounds import Found, in_rounds
from kernelpipe.core.reduction.scope import WHOLE, Scope
from kernelpipe.core.reduction.stage import Reduction, Rule
from kernelpipe.core.reduction.undo import Undo, takes
from kernelpipe.core.structures.lists import STRIDE, holds

NAME = "coverage"

_MOST_RIVALS = 2000  # that one vertex is compared with


def _decide(h: Valued, taken: Bools, dropped: Bools) -> Found:
    if (free := ~(taken | dropped)).all():
        return None
    rest, offset, _ = h.given(taken, free)
    undo = Undo(h.vertices, h.vertices, ids(free), takes(ids(taken)))
    return Reduction(rest, offset, (undo,)), h.vertices - rest.vertices


def _take(h: Valued, found: Bools) -> Found:
    return _decide(h, found, np.zeros_like(found))


def _drop(h: Valued, found: Bools) -> Found:
    return _decide(h, np.zeros_like(found), found)


def _own_values(h: Valued) -> Int64s:
    """Of the edges that each vertex alone is in."""
    own, single = np.zeros(h.vertices, np.int64), np.flatnonzero(h.h.sizes == 1)
    np.add.at(own, h.h.pins[h.h.start[single]], h.value[single])
    return own


def idle_edge(h: Valued, budget: Budget) -> Found:
    """Drop an edge that is empty, or worth nothing."""
    kept = np.flatnonzero((h.h.sizes > 0) & (h.value > 0))
    if len(kept) == h.edges:
        return None
    return Reduction(h.restated(h.h.with_edges(kept), h.cost, h.value[kept])), h.edges - len(kept)


def duplicate_edge(h: Valued, budget: Budget) -> Found:
    """Merge equal edges, and add their values."""
    merged = h.merged()[0]
    return None if merged is h else (Reduction(merged), h.edges - merged.edges)


def too_dear(h: Valued, budget: Budget) -> Found:
    """Drop a vertex that costs more than the budget."""
    return _drop(h, h.cost > h.limit) if h.budgeted else None


def degree_zero(h: Valued, budget: Budget) -> Found:
    """Drop a vertex that lies in no edge."""
    return _drop(h, h.sets.sizes == 0)


def free_vertex(h: Valued, budget: Budget) -> Found:
    """Take a vertex that costs nothing."""
    return _take(h, h.cost == 0)


def indispensable(h: Valued, budget: Budget) -> Found:
    """Take a vertex without which the quota is out of reach."""
    return None if h.budgeted else _take(h, _own_values(h) > h.value @ (h.h.sizes > 0) - h.limit)


def outranked(h: Valued, budget: Budget) -> Found:
    """Drop a vertex if as many as the budget can pay are no dearer, and each alone meet as much.

    A solution with it lacks one of those, which can take its place.
    """
    own = _own_values(h)
    most = int(np.searchsorted(np.sort(h.cost).cumsum(), h.limit, "right"))
    if not (h.budgeted and 0 < most <= np.count_nonzero(own)):
        return None
    best = np.lexsort((h.cost, -own))[:most]
    whole = sums(h.sets, h.value.astype(np.float64))
    found = (whole <= own[best].min()) & (h.cost >= h.cost[best].max())
    found[best] = False
    return _drop(h, found)


class _Domination(State):
    h: Hypergraph
    sets: Hypergraph
    cost: Int64s
    dropped: Bools
    next: int
    work: int


@compiled
def _is_dominated(d: _Domination, v: int) -> bool:
    """A rival is in its smallest edge. The edge that the last one lacked is tried first."""
    own, at = row(d.sets, v), 0
    rivals, stride = row(d.h, own[0]), STRIDE % len(own)
    for e in own:
        rivals = row(d.h, e) if len(row(d.h, e)) < len(rivals) else rivals
    d.work += len(own) + min(len(rivals), _MOST_RIVALS)
    for u in rivals[: min(len(rivals), _MOST_RIVALS)]:
        other, found = row(d.sets, u), 0
        if u == v or d.dropped[u] or d.cost[u] > d.cost[v] or len(other) < len(own):
            continue
        while found < len(own) and holds(other, own[at]):
            found, at = found + 1, (at + stride) % len(own)
        d.work += 16 * (found + 1)
        if found == len(own):
            return True
    return False


@entry
def _find_dominated(d: _Domination) -> None:
    d.work = 0
    while d.next > 0 and d.work < SLICE:
        d.next -= 1
        d.dropped[d.next] = len(row(d.sets, d.next)) > 0 and _is_dominated(d, d.next)


def vertex_domination(h: Valued, budget: Budget) -> Found:
    """Drop a vertex whose edges all hold some other, no dearer vertex."""
    d = _Domination()
    d.h, d.sets, d.cost, d.next = h.h, h.sets, h.cost, h.vertices
    d.dropped = np.zeros(h.vertices, np.bool_)
    while d.next and not budget.spent():
        _find_dominated(d)
    return _drop(h, d.dropped)


_RULES: list[Callable[[Valued, Budget], Found]] = [
    *(idle_edge, duplicate_edge, too_dear, degree_zero, free_vertex),
    *(indispensable, outranked, vertex_domination),
]
RULES = list(map(Rule, _RULES))


def _is_due(rule: str, fired: set[str]) -> bool:
    """Only a vertex that is taken, with its edges, can put one vertex within another."""
    return rule != "vertex_domination" or bool(fired & {"free_vertex", "indispensable"})


def reduce_coverage(h: Hypergraph, plan: Plan, budget: Budget, scope: Scope = WHOLE) -> Reduction:
    """The kernel's limit is less by what the vertices that were taken count towards it."""
    return in_rounds(NAME, RULES, h, plan, budget, _is_due)


COVERAGE = Engine({NAME: RULES}, reduce_coverage, __name__)

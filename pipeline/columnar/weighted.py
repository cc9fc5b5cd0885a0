"""The columnar rules of the weighted engine, for graphs. Each sums over the arcs, in a scan."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from kernelpipe.core.graphs.hypergraph import ids
from kernelpipe.core.jit import Bools, Int32s, Int64s
from kernelpipe.core.model.model import PERMANENT, Model
from kernelpipe.pipeline.columnar.columns import Columns
from kernelpipe.pipeline.columnar.degrees import unused_vertices
from kernelpipe.pipeline.columnar.packing import WITH_WEIGHTS
from kernelpipe.pipeline.columnar.rule import ColumnarRule, Cost, RuleSet
from kernelpipe.pipeline.columnar.signatures import Side

_COST = Cost(0.01, 150e-9, 450e-9)
_FEW = 8  # neighbours; a vertex with more seldom outweighs them, and is left to the core
_SAMPLED_VERTICES = 1000


class Arcs(NamedTuple):
    """Both directions of some edges."""

    tail: Int32s
    head: Int32s
    penalty: Int64s


Loss = Callable[[Arcs, Int64s], Int64s]
"""What taking the tail can cost at the head, given the most that each vertex can add."""


def _arcs(bench: Columns, tails: Bools, living: Bools | None) -> Iterator[Arcs]:
    """Those that begin at these vertices."""
    penalties = bench.model.penalties
    for first, chunk in bench.chunks():
        at = np.flatnonzero(tails[chunk.pins])
        at = at if living is None else at[living[first + (at >> 1)]]
        penalty = np.full(len(at), PERMANENT) if penalties is None else penalties[first + (at >> 1)]
        yield Arcs(chunk.pins[at], chunk.pins[at ^ 1], penalty)


def _living_arcs(bench: Columns, tails: Bools) -> Iterator[Arcs]:
    return _arcs(bench, tails, bench.signatures.edge_alive)


def _best(model: Model, arcs: Iterable[Arcs]) -> Int64s:
    """The most that each vertex can add: its profit, and its bonuses."""
    best = model.profit.copy()
    for own in arcs if model.has_penalties else ():
        np.subtract.at(best, own.tail, np.minimum(own.penalty, 0))
    return best


def _living_best(bench: Columns) -> Int64s:
    return _best(bench.model, _living_arcs(bench, bench.signatures.alive))


def _remove(bench: Columns, side: Side, found: Bools) -> int:
    if len(gone := ids(found & bench.signatures.living(side))):
        bench.remove(side, gone)
        bench.settle()
    return len(gone)


def _edge_removal(bench: Columns) -> int:
    return _remove(bench, "edge", bench.model.penalty == 0) if bench.model.has_penalties else 0


def _negative_profit(bench: Columns) -> int:
    return _remove(bench, "vertex", _living_best(bench) <= 0)


def _edge_penalty(bench: Columns) -> int:
    if not bench.model.has_penalties:
        return 0
    best, penalties, count = _living_best(bench), bench.model.penalty.copy(), 0
    for first, chunk in bench.chunks():
        own, least = penalties[first : first + chunk.edges], best[chunk.pins].reshape(-1, 2).min(1)
        found = (own >= np.maximum(least, 1)) & (own != PERMANENT)
        found &= bench.signatures.edge_alive[first : first + chunk.edges]
        own[found], count = PERMANENT, count + int(np.count_nonzero(found))
    bench.model = replace(bench.model, penalties=penalties)
    bench.settle(vertices_only=True)
    return count


def _by_penalty(arcs: Arcs, best: Int64s) -> Int64s:
    return np.where(arcs.penalty == PERMANENT, best[arcs.head], arcs.penalty)


def _by_weight(arcs: Arcs, best: Int64s) -> Int64s:
    return best[arcs.head]


def _outweighing(model: Model, loss: Loss, best: Int64s, arcs: Iterable[Arcs]) -> Bools:
    spare = model.profit.copy()
    for own in arcs:
        np.subtract.at(spare, own.tail, np.maximum(loss(own, best), 0))
    return spare >= 0


def _take_outweighing(loss: Loss, bench: Columns) -> int:
    """Of two adjacent vertices that qualify, only the smaller is taken.

    That leaves every other's profit as it was, and makes no neighbour of theirs worth more.
    """
    s, degree, profits = bench.signatures, bench.lengths("vertex"), bench.model.profit.copy()
    able = s.alive & (degree > 0) & (degree <= _FEW)
    able &= _outweighing(bench.model, loss, _living_best(bench), _living_arcs(bench, able))
    taken, barred = able.copy(), np.zeros_like(able)
    for arcs in _living_arcs(bench, able):
        taken[arcs.tail[able[arcs.head] & (arcs.head < arcs.tail)]] = False
    for arcs in _living_arcs(bench, taken):
        is_hard = arcs.penalty == PERMANENT
        barred[arcs.head[is_hard]] = True
        np.subtract.at(profits, arcs.head[~is_hard], arcs.penalty[~is_hard])
    bench.model, s.taken[taken] = replace(bench.model, profits=profits), True
    _remove(bench, "vertex", taken | barred)
    return int(np.count_nonzero(taken))


def _share(goes: Callable[[Model, Arcs], Bools], ends: int, bench: Columns) -> float:
    """From the arcs of some vertices, whose heads count with their profits alone.

    An edge goes by either of so many `ends`. What rules have removed is still in the sample.
    """
    if Arcs not in bench.samples:
        tails = np.zeros(bench.model.vertices, np.bool_)
        tails[:: 1 + len(tails) // _SAMPLED_VERTICES] = True
        bench.samples[Arcs] = Arcs(
            *map(np.concatenate, zip(*_arcs(bench, tails, None), strict=True))
        )
    arcs: Arcs = bench.samples[Arcs]
    return 1 - (1 - float(goes(bench.model, arcs).mean())) ** ends if len(arcs.tail) else 0.0


def _is_worthless(model: Model, arcs: Arcs) -> Bools:
    return _best(model, [arcs])[arcs.tail] <= 0


def _outweighs(loss: Loss, model: Model, arcs: Arcs) -> Bools:
    few = np.bincount(arcs.tail)[arcs.tail] <= _FEW
    return few & _outweighing(model, loss, model.profit, [arcs])[arcs.tail]


RULES = (
    ColumnarRule(
        "r1_edge_removal",
        "Drop an edge whose penalty is zero.",
        _edge_removal,
        partial(_share, lambda _, arcs: arcs.penalty == 0, 1),
        _COST,
    ),
    ColumnarRule(
        "r5_negative_profit",
        "Exclude a vertex that can add nothing.",
        _negative_profit,
        partial(_share, _is_worthless, 2),
        _COST,
    ),
    ColumnarRule(
        "degree_zero",
        "Take a vertex without edges if it has a profit.",
        partial(unused_vertices, True),
        lambda _: 0.0,
        _COST,
    ),
    ColumnarRule(
        "r2_edge_penalty",
        "Make an edge permanent if it costs all that one of its ends can add.",
        _edge_penalty,
        lambda _: 0.0,
        _COST,
    ),
    ColumnarRule(
        "r4_neighbourhood_penalty",
        "Take a vertex that is worth its permanent neighbours and all its penalties.",
        partial(_take_outweighing, _by_penalty),
        partial(_share, partial(_outweighs, _by_penalty), 2),
        _COST,
    ),
    ColumnarRule(
        "r3_neighbourhood_weight",
        "Take a vertex that is worth all its neighbours.",
        partial(_take_outweighing, _by_weight),
        partial(_share, partial(_outweighs, _by_weight), 2),
        replace(_COST, joins=True),  # after R2, R4 finds nearly all that this does
    ),
)
WITH_PENALTIES = RuleSet(RULES, hypergraphs=RuleSet(), trickle=0.1)
WITHOUT_PENALTIES = replace(WITH_PENALTIES, hypergraphs=WITH_WEIGHTS)

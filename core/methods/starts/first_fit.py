"""First fit. It always satisfies edges that bind on one side only, and others only by luck."""

import numpy as np

from kernelpipe.core.graphs.hypergraph import Hypergraph, ids, row
from kernelpipe.core.jit import Bools, Floats, Int32s, Int64s, State, entry
from kernelpipe.core.model.model import Model


@entry
def _fit(
    dual: Hypergraph, profit: Int64s, order: Int32s, room: Int32s, width: Int32s, chosen: Bools
) -> None:
    for v in order:
        fits, wanted = True, profit[v] > 0
        for e in row(dual, v):
            fits &= room[e] > 0
        if fits and not wanted:
            for e in row(dual, v):
                wanted |= room[e] > width[e]
        if fits and wanted:
            chosen[v] = True
            for e in row(dual, v):
                room[e] -= 1


@entry
def _prune(dual: Hypergraph, members: Int32s, spare: Int64s, chosen: Bools) -> None:
    for v in members:
        needed = False
        for e in row(dual, v):
            needed |= spare[e] <= 0
        if not needed:
            chosen[v] = False
            for e in row(dual, v):
                spare[e] -= 1


class _Sums(State):
    dual: Hypergraph
    amounts: Int64s
    low: Int64s
    high: Int64s
    total: Int64s

    def __init__(self, model: Model, chosen: Bools) -> None:
        self.dual, self.amounts = model.dual, model.dual_amounts
        self.low, self.high, self.total = model.low, model.high, model.sums(chosen)


@entry
def _flip_in_turn(s: _Sums, order: Int32s, step: int, profit: Int64s, chosen: Bools) -> None:
    """Each that moves no edge away from its range, if it gains or brings one nearer."""
    for v in order:
        fits, wanted = True, step * profit[v] > 0
        for at in range(s.dual.start[v], s.dual.start[v + 1]):
            e, change = s.dual.pins[at], step * s.amounts[at]
            after = s.total[e] + change
            fits &= after <= s.high[e] if change > 0 else after >= s.low[e]
            wanted |= s.total[e] < s.low[e] if change > 0 else s.total[e] > s.high[e]
        if fits and wanted:
            chosen[v] = step > 0
            for at in range(s.dual.start[v], s.dual.start[v + 1]):
                s.total[s.dual.pins[at]] += step * s.amounts[at]


def pruned(model: Model, chosen: Bools, order: Int32s | None = None) -> Bools:
    """Drop each vertex that loses, and that no edge depends on.

    Without an `order`, dear ones go first, or else those of low degree.
    """
    if order is None:
        members = ids(chosen)
        rank = (model.dual.sizes if model.is_unweighted else model.profit)[members]
        order = members[np.argsort(rank, kind="stable")]
    members, chosen = order[chosen[order] & (model.profit[order] < 0)], chosen.copy()
    if model.amounts is None:
        _prune(model.dual, members, model.sums(chosen) - model.low, chosen)
    else:
        _flip_in_turn(_Sums(model, chosen), members, -1, model.profit, chosen)
    return chosen


def first_fit(model: Model, order: Int32s | Int64s, profit: Int64s | None = None) -> Bools:
    """Takes each vertex in turn that fits, and gains or is needed. Then drops the needless."""
    model, order = model.packing, order.astype(np.int32)
    profit = model.profit if profit is None else profit
    chosen, least = np.zeros(model.vertices, np.bool_), profit.min(initial=1)
    if model.amounts is None:
        room = model.high.astype(np.int32)
        width = room[:0] if least > 0 else (room - model.low).astype(np.int32)
        _fit(model.dual, profit, order, room, width, chosen)
    else:
        _flip_in_turn(_Sums(model, chosen), order, 1, profit, chosen)
    return pruned(model, chosen, order[::-1]) if least < 0 else chosen


def _loads(model: Model) -> Floats | Int64s:
    """Each vertex's edges. Beside a budget or amounts, one counts by how scarce its room is."""
    if not model.is_tied or model.needy.any():
        return np.maximum(model.dual.sizes, 1)
    room = np.maximum(model.high - model.least, 1)
    price = (model.capacity - model.least) / room / room
    return model.dual.reduced(np.add, np.abs(model.dual_amounts) * price[model.dual.pins], 1)


def by_profit(model: Model, first: Bools | None = None, factor: Floats | float = 1.0) -> Bools:
    """First fit, by the profit for each edge."""
    rank = factor * model.profit / _loads(model)
    return first_fit(model, np.lexsort([-rank] if first is None else [-rank, ~first]))

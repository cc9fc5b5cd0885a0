"""The rules of a cover or a packing, on the edges of that kind among others.

A vertex of another edge is frozen, so the rules hold whether or not that edge decides it. They may
still count on taking it into a cover, or on leaving it out of a packing. Where the other edge could
object to that, the vertex gets a weight that nothing outweighs, for as long as they run.
Without weights there are more rules, so those run first, on the edges that hold no such vertex.
"""

from dataclasses import replace

import numpy as np

from kernelpipe.core.deadline import Deadline
from kernelpipe.core.engines.bulk.counting import locks
from kernelpipe.core.engines.engine import engine_for
from kernelpipe.core.graphs.hypergraph import Hypergraph, ids
from kernelpipe.core.jit import Bools
from kernelpipe.core.model.model import AT_LEAST_ONE, AT_MOST_ONE, Model
from kernelpipe.core.reduction.rounds import Found
from kernelpipe.core.reduction.scope import Scope
from kernelpipe.core.reduction.stage import Reduction

_LARGEST_TOTAL = 2**60
_FEWEST_FREE = 0.01  # of the vertices


def _joined(kernel: Model, reduction: Reduction, others: Model, frozen: Bools) -> Model:
    """A frozen vertex that is gone is in a cover, and not in a packing."""
    n = others.vertices
    each = reduction.carried(Hypergraph(n, np.arange(n + 1), np.arange(n)), smallest=0)
    is_left = each.sizes > 0
    used = others.sums(frozen & ~is_left & kernel.covers)
    h = Hypergraph.union(kernel.vertices, [kernel.h, reduction.carried(others.h, smallest=0)])
    amounts = None
    if others.amounts is not None:
        ones = np.ones(kernel.pin_count, np.int64)
        amounts = np.append(ones, others.amounts[is_left[others.h.pins]])
    lows, highs = (
        np.append(kernel.low, others.low - used),
        np.append(kernel.high, others.high - used),
    )
    return Model(h, kernel.profit, lows=lows, highs=highs, amounts=amounts)


def _reduced(model: Model, is_plain: Bools, covers: bool, weight: int, deadline: Deadline) -> Found:
    """`weight` is added where another edge could object."""
    others = model.with_edges(ids(~is_plain))
    frozen = model.mask(others.h.pins)
    if np.count_nonzero(~frozen) <= _FEWEST_FREE * model.vertices or not is_plain.any():
        return None
    heavy = locks(others)[0 if covers else 1]
    if weight * (1 + int(heavy.sum())) > _LARGEST_TOTAL:
        return None
    surcharge = heavy * (-weight if covers else weight)
    usual = AT_LEAST_ONE if covers else AT_MOST_ONE
    plain = Model(model.h.with_edges(ids(is_plain)), model.profit + surcharge, usual)
    engine = engine_for(plain.traits)
    reduction = engine.reduce(plain, engine.plan("strong", 2**62), deadline, Scope(frozen))
    kernel, members = reduction.kernel, ids(heavy)
    if (removed := plain.vertices - kernel.vertices or plain.edges - kernel.edges) <= 0:
        return None
    left = reduction.carried(Hypergraph(model.vertices, np.array([0, len(members)]), members), 0)
    profits = kernel.profit - kernel.mask(left.pins) * (-weight if covers else weight)
    offset = reduction.offset + covers * weight * (len(members) - left.pin_count)
    joined = _joined(replace(kernel, profits=profits), reduction, others, frozen)
    return Reduction(joined, int(offset), reduction.undos), removed


def _plain(model: Model, covers: bool) -> Bools:
    if covers:
        return model.counting & (model.low == 1) & ~model.capped & (model.h.sizes > 0)
    return model.counting & (model.high == 1) & ~model.needy & model.capped


def plain_edges(model: Model, deadline: Deadline) -> Found:
    """Reduce the edges that ask for one vertex, or allow one, as a cover's or a packing's."""
    covers = bool(model.h.sizes @ _plain(model, True) >= model.h.sizes @ _plain(model, False))
    is_plain, (first, count) = _plain(model, covers), (Reduction(model), 0)
    if (model.profit == (-1 if covers else 1)).all():
        heavy = locks(model.with_edges(ids(~is_plain)))[0 if covers else 1]
        is_apart = is_plain & (model.h.hits(heavy) == 0)
        if heavy.any() and (found := _reduced(model, is_apart, covers, 0, deadline)):
            first, count = found
    rest, weight = first.kernel, 2 * int(np.abs(model.profit).sum()) + 1
    if found := _reduced(rest, _plain(rest, covers), covers, weight, deadline):
        return first.then(found[0]), count + found[1]
    return (first, count) if count else None

"""Rules that make the amounts of an edge smaller, and at best all one."""

from dataclasses import replace

import numpy as np

from kernelpipe.core.deadline import Deadline
from kernelpipe.core.jit import Bools, Int64s
from kernelpipe.core.model.bundles import Bundles
from kernelpipe.core.model.fixing import in_lowest_terms
from kernelpipe.core.model.model import Model
from kernelpipe.core.reduction.rounds import Found
from kernelpipe.core.reduction.stage import Reduction


def _found(before: Model, after: Model) -> Found:
    assert before.amounts is not None
    after = in_lowest_terms(after)
    differs = np.not_equal(before.amounts, 1 if after.amounts is None else after.amounts)
    changed = int(np.count_nonzero(after.h.totals(differs)))
    return (Reduction(after), max(changed, 1)) if changed or after.amounts is None else None


def tightening(model: Model, deadline: Deadline) -> Found:
    """Cut an amount that is more than enough, and divide an edge by what its amounts share.

    An edge that binds on one side asks for some distance from its worst sum. No vertex need count
    for more than that (Savelsbergh 1994). The digits of a count stay as they are, so that searches
    still know them for one.
    """
    h, amounts = model.h, model.amounts
    assert amounts is not None
    only_needy, only_capped = model.needy & ~model.capped, model.capped & ~model.needy
    distance = np.where(only_needy, model.low - model.least, model.capacity - model.high)
    enough = np.repeat(np.where(only_needy | only_capped, distance, 2**62), h.sizes)
    bundles = Bundles.of(model)
    enough[(bundles.most > 1)[bundles.owner][h.pins]] = 2**62
    cut = replace(model, amounts=np.clip(amounts, -enough, enough))
    lows = np.where(only_needy, cut.least + distance, np.where(only_capped, cut.least, model.low))
    highs = np.where(only_capped, cut.capacity - distance, model.high)
    highs = np.where(only_needy, cut.capacity, highs)
    return _found(model, replace(cut, lows=lows, highs=highs))


def over_half(model: Model, amounts: Int64s) -> Bools:
    """The pins of which each edge has room for one at most."""
    return 2 * amounts > np.repeat(np.maximum(model.high - model.least, 0), model.h.sizes)


def knapsack_clique(model: Model, deadline: Deadline) -> Found:
    """Allow one vertex of an edge that has room for any one, and for no two."""
    h, amounts = model.h, model.amounts
    assert amounts is not None
    fits = amounts <= np.repeat(model.high, h.sizes)
    is_clique = (h.totals(over_half(model, amounts) & fits) == h.sizes) & ~model.needy
    is_clique &= h.sizes > 0
    ones = np.where(np.repeat(is_clique, h.sizes), 1, amounts)
    return _found(model, replace(model, amounts=ones, highs=np.where(is_clique, 1, model.high)))

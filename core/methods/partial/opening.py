"""How the search for a budget or a quota begins. The limit ties all components into one part."""

import numpy as np

from kernelpipe.core.graphs.hypergraph import ids
from kernelpipe.core.graphs.valued import Valued
from kernelpipe.core.jit import Bools, Floats
from kernelpipe.core.methods.partial.greedy import completed
from kernelpipe.core.models.first_order import Prices
from kernelpipe.core.models.lagrangian import add_sums, at_best_rate


def paid_at_vertices(h: Valued, price: Floats) -> Floats:
    paid = np.zeros(h.vertices)
    for chunk, at in h.valued_chunks():
        add_sums(chunk, price[at], paid)
    return paid


def priced(h: Valued, share: Floats) -> Prices:
    """With each edge at this share of its value. It takes one pass over the edges."""
    price = share * h.value
    return at_best_rate(h, price, paid_at_vertices(h, price))


def greedy_shares(rate: Floats) -> Floats:
    """An edge that greedy has met at a high rate is cheap, and one that it has left is dear."""
    last = rate.min(where=rate > 0, initial=np.inf)
    return np.divide(last, rate, out=np.ones(len(rate)), where=rate > 0)


def plain_bound(h: Valued, *prices: Prices) -> int:
    return int(min([int(h.value.sum()) * h.budgeted, *(own.bound for own in prices)]) // 1)


def start(h: Valued) -> tuple[Bools, int]:
    """Under a budget the best single vertex is tried too (Khuller, Moss and Naor 1999)."""
    value = h.value.astype(np.float64)
    greedy, alone = completed(h, np.empty(0, np.int32)), paid_at_vertices(h, value)
    found = [greedy.chosen]
    if h.budgeted and len(payable := ids(h.cost <= h.limit)):
        found.append(completed(h, payable[[alone[payable].argmax()]]).chosen)
    prices = at_best_rate(h, value, alone), priced(h, greedy_shares(greedy.rate))
    return max(found, key=lambda chosen: h.sides(chosen)[0]), plain_bound(h, *prices)

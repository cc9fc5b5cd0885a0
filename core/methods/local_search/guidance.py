"""What local searches take from the LP."""

from typing import NamedTuple

import numpy as np

from kernelpipe.core.graphs.hypergraph import Hypergraph, ids
from kernelpipe.core.jit import Bools, Floats
from kernelpipe.core.linear.first_order import lp_core
from kernelpipe.core.model.model import Model
from kernelpipe.core.search.job import Job

_USED = 0.003


class Guidance(NamedTuple):
    model: Model  # for a packing, with the cliques that the LP has found
    price: Floats
    x: Floats
    rank: Floats  # the higher, the likelier a vertex is in a best solution

    def core(self, chosen: Bools, factor: float) -> Bools:
        """A solution, and so many times as many vertices as the LP uses."""
        return lp_core(chosen, self.rank, factor * np.count_nonzero(self.x > _USED) + 1)


def guidance(job: Job) -> Guidance:
    made = job.part.made
    model, relaxation = made.cliques, made.relaxation
    price, tighter = relaxation.price.copy(), made.cuts if made.has("cuts") else relaxation
    if tighter is not relaxation and model.packs:
        last = tighter.price.copy()
        found = ids((tighter.rows.limit == 1) & (last > 0))
        h = Hypergraph.union(model.vertices, [tighter.rows.h.with_edges(found), relaxation.rows.h])
        price = np.append(last[found], np.zeros_like(price))
        model, price = model.with_hard(h.with_edges(firsts := ids(h.firsts()))), price[firsts]
    elif relaxation.rows.h is not model.h:  # it has dropped empty edges
        model = model.with_edges(ids(model.h.sizes > 0))
    x = tighter.x.copy()
    return Guidance(
        model, price, x, np.minimum(tighter.best.reduced_cost, 0) + x * np.abs(model.profit)
    )

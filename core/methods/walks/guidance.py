"""What walks take from the LP, and an exact search on some of the vertices."""

from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from kernelpipe.core.budget import SLICE
from kernelpipe.core.graphs.hypergraph import Hypergraph, ids
from kernelpipe.core.jit import Floats, Int32s, Int64s
from kernelpipe.core.linear.tree import LpTree
from kernelpipe.core.models.rows import Rows
from kernelpipe.core.search.job import Job


class Guidance(NamedTuple):
    h: Hypergraph  # the model's edges, and for a packing the cliques that the LP has found
    price: Floats
    x: Floats
    rank: Floats  # the higher, the likelier a vertex is in a best solution


def guidance(job: Job) -> Guidance:
    model, relaxation = job.part.made["cliques"], job.part.made["lp"]
    h, price = relaxation.rows.h, relaxation.price.copy()
    if (tighter := job.part.made.get("cuts", relaxation)) is not relaxation and not model.covers:
        last = tighter.price.copy()
        found = ids((tighter.rows.limit == 1) & (last > 0))
        h = Hypergraph.union(h.vertices, [tighter.rows.h.with_edges(found), h])
        price = np.append(last[found], np.zeros_like(price))
        h, price = h.with_edges(firsts := ids(h.firsts())), price[firsts]
    x = tighter.x.copy()
    return Guidance(h, price, x, np.minimum(tighter.best.gain, 0) + x * np.abs(model.profit))


def improved(
    job: Job, rows: Rows, profit: Int64s, known: int, work: float
) -> Generator[None, None, tuple[Int32s | None, bool]]:
    """A solution that is worth more than is known, if it finds one; and whether it has ended."""
    tree = LpTree(rows, profit, job.rng)
    tree.start(np.arange(len(profit), dtype=np.int32), known)
    tree.patience = 0
    while not (ended := tree.advance(SLICE)) and tree.work < work:
        yield
    return tree.best[: tree.best_size] if tree.best_size >= 0 else None, ended

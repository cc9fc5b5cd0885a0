"""What walks take from the LP, and an exact search on some of the vertices."""

from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from kernelpipe.core.budget import SLICE
from kernelpipe.core.engines.covering.stage import apply_rules
from kernelpipe.core.engines.packing.hypergraph.stage import reduce_hypergraph
from kernelpipe.core.graphs.hypergraph import Hypergraph, ids
from kernelpipe.core.graphs.weighted import Weighted
from kernelpipe.core.jit import Bools, Floats
from kernelpipe.core.linear.tree import LpTree
from kernelpipe.core.models.constraint import Constraint
from kernelpipe.core.models.rows import Rows
from kernelpipe.core.reduction.limits import PRESETS
from kernelpipe.core.reduction.plan import Plan
from kernelpipe.core.reduction.scope import WHOLE
from kernelpipe.core.reduction.stage import Reduction
from kernelpipe.core.search.job import Job

_PACKING = (
    "degree_zero",
    "degree_one",
    "size_one_edge",
    "edge_domination",
    "sunflower",
    "replacement",
)
_COVERING = "unit_edge", "duplicate_edge", "vertex_domination"
_RULES = Plan(frozenset({*_PACKING, *_COVERING}), PRESETS["fast"])


class Guidance(NamedTuple):
    h: Hypergraph  # the model's edges, and for a packing the cliques that the LP has found
    price: Floats
    x: Floats
    rank: Floats  # the higher, the likelier a vertex is in a best solution


def guidance(job: Job) -> Guidance:
    model, relaxation = job.part.made["cliques"], job.part.made["lp"]
    h, price = relaxation.rows.h, relaxation.price.copy()
    tighter = job.part.made.get("cuts", relaxation)
    if tighter is not relaxation and model.constraint is Constraint.PACKING:
        last = tighter.price.copy()
        found = ids((tighter.rows.limit == 1) & (last > 0))
        h = Hypergraph.union(h.vertices, [tighter.rows.h.with_edges(found), h])
        price = np.append(last[found], np.zeros_like(price))
        h, price = h.with_edges(firsts := ids(h.firsts())), price[firsts]
    x = tighter.x.copy()
    return Guidance(h, price, x, np.minimum(tighter.best.gain, 0) + x * np.abs(model.profit))


def _reduced(job: Job, h: Weighted) -> Reduction:
    """Most edges of a few vertices lie within others, and each would slow every step."""
    if job.model.covers:
        return apply_rules(h, _RULES, job.search.budget, WHOLE)
    return reduce_hypergraph(h, _RULES.rules, _RULES.limits, job.search.budget)


def improved(
    job: Job, h: Weighted, known: int, work: float
) -> Generator[None, None, tuple[Bools | None, bool]]:
    """A solution whose value is above the known, if it finds one; and whether it has ended."""
    reduction, sense = _reduced(job, h), job.model.constraint.sense
    kernel, cutoff = Weighted.of(reduction.kernel), known - sense * reduction.offset
    chosen = np.zeros(kernel.vertices, np.bool_)
    if not kernel.vertices:
        return reduction.lift(chosen) if cutoff < 0 else None, True
    tree = LpTree(Rows.of(kernel, sense), sense * kernel.weight, job.rng)
    tree.start(np.arange(kernel.vertices, dtype=np.int32), cutoff)
    tree.patience = 0  # trials cost more than they save on so small a tree
    while not (ended := tree.advance(SLICE)) and tree.work < work:
        yield
    if tree.best_size < 0:
        return None, ended
    chosen[tree.best[: tree.best_size]] = True
    return reduction.lift(chosen), ended

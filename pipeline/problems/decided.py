"""Forced vertices and those with a self-loop are decided first, and the rest is stored anew."""

import numpy as np

from kernelpipe.core.graphs.hypergraph import Hypergraph, ids, renumbering
from kernelpipe.core.graphs.weighted import PERMANENT, Weighted
from kernelpipe.core.jit import Bools, Int64s
from kernelpipe.core.models.constraint import Constraint
from kernelpipe.core.reduction.stage import Reduction
from kernelpipe.core.reduction.undo import Undo, takes
from kernelpipe.pipeline.problems.checks import adjacent_to_all
from kernelpipe.storage.lake.streamed import Stored
from kernelpipe.storage.lake.units import Scale
from kernelpipe.storage.lake.writer import TableWriter


def _follow_up(h: Stored, taken: Bools, free: Bools, weight: Int64s) -> int:
    """In a packing, bar and charge the neighbours of what is taken. Returns the penalties due."""
    due = 0
    for chunk in h.chunks():
        near = chunk.with_edges(np.flatnonzero(chunk.hits(taken)))
        if isinstance(near, Weighted):
            u, v, penalty = near.removable()
            both = taken[u] & taken[v]
            due += int(penalty[both].sum())
            np.subtract.at(weight, np.where(taken[u], v, u)[~both], penalty[~both])
            near = near.permanent()
        free[near.pins] = False
    return due


def is_open(h: Hypergraph, taken: Bools, free: Bools) -> Bools:
    """The edges of a covering that are still to be met, and can be."""
    return (h.hits(taken) == 0) & (h.hits(free) > 0)


def decided(
    h: Stored, constraint: Constraint, taken: Bools, barred: Bools, writer: TableWriter
) -> Reduction:
    """Edges that can no longer be met are dropped. The new tables hold the search's units."""
    free, covering = ~(taken | barred), constraint.covers
    weight = h.weight.copy() if h.scale else np.ones(h.vertices, np.int64)
    offset = int(weight[taken].sum())
    if not constraint.is_additive:
        free &= adjacent_to_all(h.chunks(), taken)
    elif not covering and taken.any():
        offset -= _follow_up(h, taken, free, weight)
    kept = ids(free)
    new = renumbering(kept, h.vertices)
    for chunk in h.chunks():
        binding = is_open(chunk, taken, free) if covering else chunk.hits(free) > 1
        left, penalty = chunk.with_edges(np.flatnonzero(binding)), None
        if isinstance(left, Weighted):
            penalty = np.where(left.penalty == PERMANENT, np.nan, left.penalty)
        writer.add(left.renamed(new, len(kept), smallest=0), penalty)
    repeated = int(not h.tables.is_simple_graph)  # edges that shrink may come to be equal
    rest = writer.finish(len(kept), 0, weight[kept].astype(float), h.tables.problem, repeated)
    undo = Undo(h.vertices, h.vertices, kept, takes(ids(taken)))
    return Reduction(Stored(rest, h.scale and Scale(penalties=h.scale.penalties)), offset, (undo,))

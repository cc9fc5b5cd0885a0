"""Closes small components in compiled loops, however many they are."""

import numpy as np

from kernelpipe.core.deadline import SLICE, Deadline
from kernelpipe.core.graphs.adjacency import adjacency
from kernelpipe.core.graphs.hypergraph import Hypergraph
from kernelpipe.core.jit import Bools, Int32s, Int64s, entry, work_clock
from kernelpipe.core.methods.proofs.bitsets.state import Bitsets
from kernelpipe.core.methods.proofs.bitsets.tree import load, search
from kernelpipe.core.methods.proofs.treewidth import solving_thin
from kernelpipe.core.model.model import SMALL, Model
from kernelpipe.core.search.method import to_the_end
from kernelpipe.core.search.parts import Decomposition

_WORK_PER_COMPONENT, _VERTICES_AT_ONCE, _BYTES_PER_VERTEX = 3_000_000, 10_000, 4000
_CELLS_PER_VERTEX = 256


@entry
def _solve_each(
    s: Bitsets,
    graph: Hypergraph,
    members: Int32s,
    start: Int64s,
    complement: bool,
    chosen: Bools,
    proven: Bools,
    first: int,
) -> int:
    """For a slice of work. Returns the next component to do."""
    until = s.work + SLICE
    for c in range(first, len(proven)):
        if s.work >= until:
            return c
        vertices, value = members[start[c] : start[c + 1]], 0
        if proven[c]:
            continue
        for v in vertices:
            value += s.weight[v] * chosen[v]
        load(s, graph, vertices, complement, value)
        proven[c] = search(s, s.work + _WORK_PER_COMPONENT)
        if s.improved:
            for v in vertices:
                chosen[v] = False
            for v in s.best[: s.best_size]:
                chosen[v] = True
    return len(proven)


def _by_bitsets(
    model: Model, start: Int64s, chosen: Bools, proven: Bools, deadline: Deadline
) -> None:
    """A cover of pairs is what a packing leaves out."""
    s = Bitsets(int(start[-1] - start[-2]), np.abs(model.profit), not model.is_unweighted)
    graph, members, done = adjacency(model.h), np.arange(model.vertices, dtype=np.int32), 0
    chosen ^= model.covers
    while done < len(proven) and not deadline.has_passed():
        done = _solve_each(s, graph, members, start, model.is_clique, chosen, proven, done)
    chosen ^= model.covers


def _by_tables(model: Model, start: Int64s, chosen: Bools, proven: Bools) -> None:
    best, solved = to_the_end(solving_thin(model, 0, _CELLS_PER_VERTEX))
    chosen[solved] = best[solved]
    proven |= solved[start[:-1]]


def close_tiny(decomposition: Decomposition, spared: int = 0) -> None:
    """All but so many of the largest."""
    search, components = decomposition.search, decomposition.components
    sizes = components.vertex_start[1:] - components.vertex_start[:-1]
    end = min(int(sizes.searchsorted(SMALL, "right")), len(sizes) - spared)
    at_once = min(_VERTICES_AT_ONCE, search.memory // _BYTES_PER_VERTEX)
    for first, last in components.ranges(at_once, end):
        began, proven = work_clock(), decomposition.closed[first:last].copy()
        if search.deadline.has_passed() or np.count_nonzero(proven) == len(proven):
            continue
        vertices, model = components.between(first, last)
        start = components.vertex_start[first : last + 1] - components.vertex_start[first]
        chosen = decomposition.view.chosen[vertices]
        if not model.has_penalties and (not model.covers or model.h.is_graph):
            _by_bitsets(model, start, chosen, proven, search.deadline)
        # The driver has these tables too, and for one component it is no dearer.
        if last - first > 1 and not model.is_clique and not proven.all():
            _by_tables(model, start, chosen, proven)
        decomposition.improve(first, last, chosen, proven, "tiny")
        search.charge("tiny", began)

"""Solves many small components exactly, in one compiled loop."""

import numpy as np

from kernelpipe.core.budget import SLICE
from kernelpipe.core.engine import SMALL
from kernelpipe.core.graphs.adjacency import adjacency
from kernelpipe.core.graphs.components import components
from kernelpipe.core.graphs.hypergraph import Hypergraph
from kernelpipe.core.jit import Bools, Int32s, Int64s, entry
from kernelpipe.core.packing.bitsets.state import Bitsets, is_dense
from kernelpipe.core.packing.bitsets.tree import load, search
from kernelpipe.core.search.parts import Part, Search

_ONE_WORD = 64  # vertices: too few for their components to matter
_WORK_PER_COMPONENT = 3_000_000


@entry
def _solve_each(
    s: Bitsets,
    graph: Hypergraph,
    members: Int32s,
    start: Int64s,
    chosen: Bools,
    complement: bool,
    first: int,
    work: int,
) -> tuple[int, int]:
    """Returns the next component to do, and how many of these were too hard."""
    until, failures = s.work + work, 0
    for c in range(first, len(start) - 1):
        if s.work >= until:
            return c, failures
        vertices, size = members[start[c] : start[c + 1]], 0
        for v in vertices:
            size += chosen[v]
        load(s, graph, vertices, complement, size)
        failures += not search(s, s.work + _WORK_PER_COMPONENT)
        if s.improved:
            for v in vertices:
                chosen[v] = False
            for v in s.best[: s.best_size]:
                chosen[v] = True
    return len(start) - 1, failures


def solve_small(search: Search, part: Part, as_clique: bool = False) -> None:
    h = part.hypergraph
    if h.vertices <= (SMALL if as_clique or is_dense(h) else _ONE_WORD):
        members, start = np.arange(h.vertices, dtype=np.int32), np.array([0, h.vertices])
    elif as_clique:
        return
    else:
        pieces = components(h)
        members, start = pieces.original, pieces.vertex_start
    if (most := int((start[1:] - start[:-1]).max())) > SMALL:
        return
    graph, chosen = adjacency(h), part.chosen.copy()
    bitsets, done, failures = Bitsets(most, h.vertices), 0, 0
    while done < len(start) - 1 and not search.budget.spent():
        done, more = _solve_each(bitsets, graph, members, start, chosen, as_clique, done, SLICE)
        failures += more
    search.offer(part, chosen, "bitset")
    if done == len(start) - 1 and not failures:
        search.tighten(part, part.score(chosen), "bitset")

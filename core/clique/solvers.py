"""The solvers for cliques: on the complement, or in each neighbourhood."""

import logging
from functools import partial

import numpy as np

from kernelpipe.core.budget import SLICE
from kernelpipe.core.errors import UsageError
from kernelpipe.core.graphs.adjacency import adjacency
from kernelpipe.core.graphs.degeneracy import by_degeneracy, complement
from kernelpipe.core.graphs.hypergraph import Hypergraph, row
from kernelpipe.core.jit import Int32s, State, entry
from kernelpipe.core.packing.bitsets.state import MOST_VERTICES, Bitsets
from kernelpipe.core.packing.bitsets.tree import load, search
from kernelpipe.core.packing.engine import solve_as_packing
from kernelpipe.core.packing.solvers import table
from kernelpipe.core.search.parts import Part, Search

_SMALL, _DENSE = 1000, 0.4  # either lets a solver have the complement; `auto` wants the second


class _Scan(State):
    """Goes through the vertices from the densest core outwards."""

    later: Hypergraph
    bitsets: Bitsets
    vertex: int
    best: Int32s
    best_size: int
    skipped: bool


@entry
def _scan(scan: _Scan, until: int) -> bool:
    s = scan.bitsets
    while True:
        finished = search(s, until)
        if s.improved and s.best_size >= scan.best_size:
            scan.best[0], scan.best_size = scan.vertex, s.best_size + 1
            for i in range(s.best_size):
                scan.best[i + 1] = s.best[i]
        if not finished or s.work >= until or scan.vertex == 0:
            return finished and scan.vertex == 0
        scan.vertex -= 1
        s.work, s.improved = s.work + 1, False
        candidates = row(scan.later, scan.vertex)
        if len(candidates) > MOST_VERTICES:
            scan.skipped = True
        elif len(candidates) >= scan.best_size:
            load(s, scan.later, candidates, True, scan.best_size - 1)


def _by_neighbourhoods(search: Search, part: Part) -> None:
    """Exact search in each vertex's later neighbours, which are few in a sparse graph."""
    ordered, scan = by_degeneracy(adjacency(part.hypergraph)), _Scan()
    most = min(int(ordered.later.sizes.max()), MOST_VERTICES)
    scan.later, scan.bitsets = ordered.later, Bitsets(most, ordered.later.vertices)
    scan.vertex, scan.best, scan.best_size = (
        ordered.later.vertices,
        np.empty(most + 1, np.int32),
        part.value,
    )
    ceiling = np.maximum.accumulate(ordered.later.sizes) + 1
    while not search.over():
        finished = _scan(scan, scan.bitsets.work + SLICE)
        if scan.best_size > part.value:
            search.offer(part, ordered.mask(scan.best[: scan.best_size]), "bitset")
        if not scan.skipped:
            unseen = 0 if finished else int(ceiling[min(scan.vertex, len(ceiling) - 1)])
            search.tighten(part, max(part.value, unseen), "bitset")
        if finished:
            return


def _solve(name: str, search: Search) -> None:
    (part,) = search.parts
    if part.closed:
        return
    h = part.hypergraph
    dense = 2 * h.edges >= _DENSE * h.vertices**2
    if dense or (name != "auto" and h.vertices <= _SMALL):
        solve_as_packing(search, part, complement(h), name, search.budget)
    elif name == "maxsat":
        raise UsageError("maxsat needs the kernel's complement, which is too large; use auto")
    elif name != "greedy":
        if name != "auto":
            logging.getLogger("kernelpipe").warning(
                "%s needs the kernel's complement, which is too large at %s vertices and %s edges, "
                "so the exact search of auto runs in its place",
                name,
                f"{h.vertices:,}",
                f"{h.vertices * (h.vertices - 1) // 2 - h.edges:,}",
            )
        _by_neighbourhoods(search, part)


SOLVERS = {name: partial(_solve, name) for name in table.SOLVERS}

"""A clique, by an exact search among each vertex's later neighbours: few, in a sparse graph."""

import numpy as np

from kernelpipe.core.deadline import SLICE
from kernelpipe.core.graphs.adjacency import adjacency
from kernelpipe.core.graphs.degeneracy import by_degeneracy
from kernelpipe.core.graphs.hypergraph import Hypergraph, offsets, row
from kernelpipe.core.jit import Int64s, State, entry
from kernelpipe.core.methods.proofs.bitsets.state import Bitsets
from kernelpipe.core.methods.proofs.bitsets.tree import load, search
from kernelpipe.core.methods.proofs.team import SLICES, Team
from kernelpipe.core.model.model import MATRIX_VERTICES, Model
from kernelpipe.core.search.job import Job


class _Scan(State):
    """Goes through the vertices of a slice, from the densest core outwards."""

    later: Hypergraph
    top: Int64s  # per vertex: its weight with all its later neighbours; zero if they are too many
    bitsets: Bitsets
    vertex: int
    best_value: int


@entry
def _advance(scan: _Scan, until: int) -> bool:
    """True once the slice is finished. It stops at a better clique, which `bitsets` then holds."""
    s = scan.bitsets
    while search(s, until) and not s.improved and s.work < until:
        if scan.vertex < SLICES:
            return True
        scan.vertex, s.work = scan.vertex - SLICES, s.work + 1
        if scan.top[scan.vertex] > scan.best_value:
            floor = scan.best_value - s.weight[scan.vertex]
            load(s, scan.later, row(scan.later, scan.vertex), True, floor)
    return False


def scan_team(model: Model) -> Team[_Scan]:
    ordered = by_degeneracy(adjacency(model.h))
    later, weight = ordered.later, model.profit[ordered.order]
    top = weight + np.diff(offsets(weight[later.pins])[later.start])
    skipped = later.sizes > MATRIX_VERTICES
    tops = [int(top[::-1][k::SLICES].max(initial=0)) for k in range(SLICES)]
    unseen, most = int(top[skipped].max(initial=0)), int(later.sizes[~skipped].max())
    top[skipped] = 0

    def begin(number: int, scan: _Scan | None) -> _Scan:
        if scan is None:
            scan = _Scan()
            scan.later, scan.top = later, top
            scan.bitsets = Bitsets(most, weight, not model.is_unweighted)
        scan.vertex = model.vertices - 1 - number + SLICES
        return scan

    def advance(job: Job, scan: _Scan) -> bool:
        s, scan.best_value = scan.bitsets, job.part.value
        finished = _advance(scan, s.work + SLICE)
        if s.improved:
            job.offer(ordered.mask(np.append(s.best[: s.best_size], scan.vertex)))
            s.improved = False
        return finished

    return Team(begin, advance, lambda left: max([unseen, *(tops[k] for k in left)]))

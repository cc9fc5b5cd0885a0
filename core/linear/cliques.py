"""Cliques of a packing's conflicts in which the LP has chosen more than one vertex."""

from collections.abc import Generator

import numpy as np

from kernelpipe.core.deadline import SLICE
from kernelpipe.core.graphs.hypergraph import Hypergraph, ids, row
from kernelpipe.core.jit import Floats, Int32s, Int64s, State, compiled, entry
from kernelpipe.core.linear.rows import Rows
from kernelpipe.core.structures.growth import grown
from kernelpipe.core.structures.marks import Marks, mark_only, marked
from kernelpipe.core.structures.rng import Rng, below

_USED, _VIOLATED, _TRIES = 0.003, 1.02, 4


class _Hunt(State):
    graph: Hypergraph
    used: Int32s
    among_used: Hypergraph
    x: Floats  # of those
    rank: Floats  # of all vertices
    rng: Rng
    around: Marks
    candidates: Int32s
    trial: Int32s
    done: int
    pins: Int32s
    start: Int64s
    count: int
    work: int


@compiled
def _complete(h: _Hunt, graph: Hypergraph, rank: Floats, clique: Int32s, size: int) -> int:
    """Add the common neighbour of highest rank for as long as there is one. Returns the size."""
    count, at = len(row(graph, clique[0])), 1
    for i, u in enumerate(row(graph, clique[0])):
        h.candidates[i] = u
    while count > 0:
        if at == size:
            best = h.candidates[0]
            for u in h.candidates[:count]:
                best = u if rank[u] > rank[best] else best
            clique[size], size = best, size + 1
        mark_only(h.around, row(graph, clique[at]))
        h.work += len(row(graph, clique[at])) + 2 * count
        at, before, count = at + 1, count, 0
        for u in h.candidates[:before]:
            h.candidates[count] = u
            count += marked(h.around, u)
    return size


@entry
def _hunt(h: _Hunt, work: int) -> bool:
    h.work = 0
    while h.done < len(h.used):
        if h.work > work or h.start[h.count] + len(h.trial) > len(h.pins):
            return False
        around, clique = row(h.among_used, h.done), h.pins[h.start[h.count] :]
        most, size = _VIOLATED, 0
        for attempt in range(min(_TRIES, len(around))):
            h.trial[0], h.trial[1], total = h.done, around[below(h.rng, len(around))], 0.0
            found = h.trial[: _complete(h, h.among_used, h.x, h.trial, 1 + (attempt > 0))]
            for v in found:
                total += h.x[v]
            if total > most:
                most, size = total, len(found)
                for i, v in enumerate(found):
                    clique[i] = h.used[v]
        if size:
            h.start[h.count + 1] = h.start[h.count] + _complete(h, h.graph, h.rank, clique, size)
            h.count += 1
        h.done += 1
    return True


def cliques(graph: Hypergraph, x: Floats, gain: Floats, seed: int) -> Generator[None, None, Rows]:
    """They are made maximal with the vertices that the LP would choose next, by their `gain`."""
    h, n = _Hunt(), graph.vertices
    h.graph = graph
    h.used = ids((x > _USED) & (x < 1 - _USED))
    h.rng = Rng(seed)
    h.around = Marks(n)
    h.among_used, h.x = graph.with_edges(h.used).induced(h.used, smallest=0), x[h.used]
    h.rank = np.where(x > _USED, x, np.minimum(gain, 0))
    h.candidates, h.trial = np.empty((2, int(graph.sizes.max(initial=0)) + 2), np.int32)
    h.pins, h.start = np.empty(n + 2, np.int32), np.zeros(len(h.used) + 1, np.int64)
    while not _hunt(h, SLICE):
        h.pins = grown(h.pins, 2 * int(h.start[h.count] + len(h.trial)))
        yield
    return Rows.of(Hypergraph(n, h.start[: h.count + 1], h.pins[: h.start[h.count]]).distinct(), 1)

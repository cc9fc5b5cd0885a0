"""A partition of a graph into few cliques. A solution has at most one vertex of each."""

import numpy as np

from kernelpipe.core.deadline import SLICE
from kernelpipe.core.graphs.hypergraph import Hypergraph, offsets, row
from kernelpipe.core.jit import Int32s, entry
from kernelpipe.core.search.job import Job
from kernelpipe.core.search.method import Steps
from kernelpipe.core.structures.marks import Marks, mark_only, marked

_WORK, _STALLS = 20 * SLICE, 30


@entry
def _grow_cliques(
    graph: Hypergraph, order: Int32s, clique: Int32s, near: Int32s, seen: Marks
) -> None:
    """Each takes the candidate with the most neighbours among the others, while work lasts."""
    count, work = 0, _WORK + 20 * len(graph.pins)
    for v in order:
        if clique[v] >= 0:
            continue
        size, clique[v] = 0, count
        for u in row(graph, v):
            near[size] = u
            size += clique[u] < 0
        while size > 0:
            mark_only(seen, near[:size])
            best, most = near[0], -1
            for u in near[: size * (work > 0)]:
                inside = 0
                for x in row(graph, u):
                    inside += marked(seen, x)
                work -= len(row(graph, u))
                best, most = (u, inside) if inside > most else (best, most)
            clique[best], size = count, 0
            for u in row(graph, best):
                near[size] = u
                size += marked(seen, u)
        count += 1


@entry
def _first_fit(
    graph: Hypergraph, order: Int32s, clique: Int32s, size: Int32s, links: Int32s
) -> int:
    count = 0
    for v in order:
        best = count
        for u in row(graph, v):
            if clique[u] >= 0:
                links[clique[u]] += 1
                best = min(best, clique[u]) if links[clique[u]] == size[clique[u]] else best
        for u in row(graph, v):
            links[max(clique[u], 0)] = 0
        clique[v], count = best, max(count, best + 1)
        size[best] += 1
    return count


def partition(job: Job) -> Steps:
    """Iterated greedy (Culberson and Luo 1996): first fit, clique by clique, never needs more."""
    graph, n, rng = job.model.conflicts, job.model.vertices, np.random.default_rng(0)
    clique, order = np.full(n, -1, np.int32), np.argsort(graph.sizes, kind="stable")
    _grow_cliques(graph, order.astype(np.int32), clique, np.empty(n + 1, np.int32), Marks(n))
    count, stalls = int(clique.max()) + 1, 0
    while count > job.part.value and stalls < _STALLS:
        job.tighten(count)
        yield
        chance = rng.random(count)
        rank = [chance - np.bincount(clique), -np.arange(float(count)), chance][stalls % 3]
        order, clique = np.argsort(rank[clique], kind="stable"), np.full(n, -1, np.int32)
        fewer = _first_fit(graph, order.astype(np.int32), clique, *np.zeros((2, n), np.int32))
        count, stalls = fewer, stalls + 1 if fewer == count else 0
    job.tighten(count)
    cliques = Hypergraph(n, offsets(np.bincount(clique)), np.argsort(clique, kind="stable"))
    job.part.made.partition = cliques

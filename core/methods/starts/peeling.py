"""Reducing-peeling (Chang, Li and Zhang 2017): reduce, drop a vertex of highest degree, repeat."""

import numpy as np

from kernelpipe.core.deadline import SLICE
from kernelpipe.core.engines.packing.graph.reducer import GraphReducer
from kernelpipe.core.engines.packing.graph.state import Graph, exclude
from kernelpipe.core.engines.packing.graph.steps import drain
from kernelpipe.core.graphs.adjacency import adjacency
from kernelpipe.core.graphs.expansion import expanded
from kernelpipe.core.graphs.hypergraph import ids
from kernelpipe.core.jit import entry
from kernelpipe.core.reduction.agenda import enqueue_all
from kernelpipe.core.reduction.limits import PRESETS
from kernelpipe.core.reduction.plan import Plan
from kernelpipe.core.search.job import Job
from kernelpipe.core.search.method import Steps
from kernelpipe.core.structures.heap import Heap, pop_min, set_key

_PLAN = Plan(
    frozenset({"degree_zero", "degree_one", "degree_two_path", "fold", "simplicial"}),
    PRESETS["fast"],
)


@entry
def _rank(g: Graph, heap: Heap) -> None:
    for v in range(g.slots):
        set_key(heap, v, -g.degree[v])


@entry
def _peel(g: Graph, heap: Heap, until: int) -> bool:
    while drain(g, until):
        if g.living == 0:
            return True
        degree, v = -heap.keys[0], pop_min(heap)
        g.work += 16
        if g.alive[v] and g.degree[v] < degree:
            set_key(heap, v, -g.degree[v])
        elif g.alive[v]:
            exclude(g, v)
        if g.work >= until:
            break
    return False


def peel(job: Job) -> Steps:
    """The vertices of edges that are too large to expand stay out."""
    split = expanded(job.model.packing.h, job.search.memory)
    reducer = GraphReducer(adjacency(split.small), split.frozen, _PLAN, job.search.deadline)
    g, heap = reducer.g, Heap(job.model.vertices)
    enqueue_all(g.agenda, g.agenda.first_vertex_rule, ids(g.alive))
    _rank(g, heap)
    while not _peel(g, heap, g.work + SLICE):
        g.make_room()
        yield
    reduction = reducer.result()
    job.offer(reduction.lift(np.zeros(reduction.kernel.vertices, np.bool_)))

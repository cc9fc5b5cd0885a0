"""The covering engine: its stages, and how a search begins."""

import numpy as np

from kernelpipe.core.covering.rules import RULES
from kernelpipe.core.covering.solvers.dense import DenseProver, suits_dense
from kernelpipe.core.covering.solvers.greedy import (
    greedy_cover,
    minus_size,
    packing_bound,
)
from kernelpipe.core.covering.stage import NAME, reduce_covering
from kernelpipe.core.engine import GLANCE_SECONDS, SMALL, Engine
from kernelpipe.core.graphs.components import in_pair_components
from kernelpipe.core.graphs.hypergraph import Hypergraph, ids
from kernelpipe.core.jit import Int32s
from kernelpipe.core.packing.graph.reducer import ALL_RULES
from kernelpipe.core.search.parts import Part, Search, batches


def pieces_of(kernel: Hypergraph) -> list[tuple[Int32s, Hypergraph]]:
    """All components with only pairs make one part, which the packing engine takes apart."""
    paired = np.zeros(kernel.vertices, np.bool_)
    paired[kernel.with_edges(np.flatnonzero(in_pair_components(kernel))).pins] = True
    found = batches(kernel)
    if paired.any():
        others = ids(~paired)
        found = [(others[vertices], h) for vertices, h in batches(kernel.induced(others, 1))]
        found.append((ids(paired), kernel.induced(ids(paired))))
    return found


def _open_search(search: Search, kernel: Hypergraph) -> None:
    for vertices, h in pieces_of(kernel):
        dual = h.dual()
        chosen = greedy_cover(h, dual, np.arange(h.vertices, dtype=np.int32))
        search.parts.append(Part(vertices, h, minus_size, chosen, -packing_bound(h, dual)))
    search.record("start")


def _glance(search: Search, part: Part) -> None:
    if len(part.vertices) <= SMALL and suits_dense(part, sparse=True):
        DenseProver(search, part).prove(search.budget.within(GLANCE_SECONDS))


COVERING = Engine(
    sense=-1,
    stages={NAME: RULES, "graph": ALL_RULES},
    reduce=reduce_covering,
    open_search=_open_search,
    glance=_glance,
    rule_module=reduce_covering.__module__,
    solver_module="kernelpipe.core.covering.solvers.table",
)

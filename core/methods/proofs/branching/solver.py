"""`--solver branch`."""

from dataclasses import replace

import numpy as np

from kernelpipe.core.deadline import SLICE, Deadline
from kernelpipe.core.engines.packing.graph.reducer import GraphReducer
from kernelpipe.core.engines.packing.graph.rules import RULES
from kernelpipe.core.graphs.adjacency import Adjacency
from kernelpipe.core.graphs.hypergraph import ids
from kernelpipe.core.jit import Bools
from kernelpipe.core.methods.proofs.branching.separators import dissection_order
from kernelpipe.core.methods.proofs.branching.steps import advance, open_scope
from kernelpipe.core.methods.proofs.branching.strategies import NAMES
from kernelpipe.core.methods.proofs.branching.tree import EVERYTHING, EXCLUDED, BranchTree
from kernelpipe.core.reduction.agenda import enqueue_all
from kernelpipe.core.reduction.limits import PRESETS
from kernelpipe.core.reduction.plan import Plan
from kernelpipe.core.reduction.stage import Effect
from kernelpipe.core.search.job import Job
from kernelpipe.core.search.method import Steps

# Struction adds vertices, which the stacks have no place for. Desks and diamonds are too rare
# below the root to pay for the looking.
USUAL_RULES = frozenset(rule.name for rule in RULES) - {"struction", "desk", "diamond"}
_LIMITS = replace(PRESETS["strong"], unconfined_set=8, struction_neighbours=62)


class BranchAndReduce:
    def __init__(
        self,
        graph: Adjacency,
        floor: int,
        strategy: str,
        features: int = EVERYTHING,
        rules: frozenset[str] = USUAL_RULES,
    ) -> None:
        """Looks for an independent set of more than `floor` vertices."""
        order = (
            dissection_order(graph)
            if strategy in ("auto", "nested-dissection")
            else ids(np.zeros(0, np.bool_))
        )
        if strategy == "auto":
            strategy = "nested-dissection" if len(order) else "max-degree"
        self.strategy, self.vertices = strategy, graph.vertices
        g = GraphReducer(
            graph, np.zeros(graph.vertices, np.bool_), Plan(rules, _LIMITS), Deadline()
        ).g
        enqueue_all(g.agenda, g.agenda.first_vertex_rule, ids(g.alive))
        t = self.tree = BranchTree(g, NAMES.index(strategy), features)
        t.separator[: len(order)], t.separator_end, t.rank[order] = (
            order,
            len(order),
            np.arange(len(order)),
        )
        open_scope(t, floor)

    def advance(self, floor: int = 0) -> bool:
        """One slice, with news of a solution found elsewhere. True once the search is complete."""
        t = self.tree
        if floor > t.best[0]:
            t.best[0], t.improved[0] = floor, False
        t.make_room()
        return advance(t, t.g.work + SLICE)

    @property
    def best(self) -> Bools | None:
        return self.tree.in_best[: self.vertices] if self.tree.improved[0] else None

    @property
    def bound(self) -> int:
        """All open nodes lie below the first that is not in its last branch."""
        t = self.tree
        unfinished = np.append(t.phase[: max(t.depth, 0)] != EXCLUDED, True)
        return max(int(t.best[0]), int(t.ceiling[unfinished.argmax()]) if t.depth >= 0 else 0)


def branch(job: Job) -> Steps:
    solver = BranchAndReduce(job.model.conflicts, job.part.value, job.search.tuning.branching)
    t, stage = solver.tree, f"branch {solver.strategy}"
    try:
        while True:
            solver.advance(job.part.value)
            if solver.best is not None:
                job.offer(solver.best)
            job.tighten(solver.bound)
            yield
    finally:
        for name in "branches", "decompositions", "fallbacks":
            seconds = job.stats.seconds * (name == "branches")
            job.search.effects.append(Effect(stage, 1, name, getattr(t, name), 0, 0, seconds))

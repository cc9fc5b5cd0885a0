"""`--solver branch`."""

from dataclasses import replace

import numpy as np

from kernelpipe.core.budget import SLICE, Budget
from kernelpipe.core.graphs.adjacency import Adjacency
from kernelpipe.core.graphs.hypergraph import ids
from kernelpipe.core.jit import Bools, work_clock
from kernelpipe.core.packing.branching.separators import dissection_order
from kernelpipe.core.packing.branching.steps import advance, open_scope
from kernelpipe.core.packing.branching.strategies import NAMES
from kernelpipe.core.packing.branching.tree import EVERYTHING, EXCLUDED, Tree
from kernelpipe.core.packing.graph.reducer import Reducer
from kernelpipe.core.packing.graph.rules import RULES
from kernelpipe.core.reduction.agenda import enqueue_all
from kernelpipe.core.reduction.limits import PRESETS
from kernelpipe.core.reduction.plan import Plan
from kernelpipe.core.reduction.stage import Effect
from kernelpipe.core.search.parts import Part, Search

# Struction adds vertices, which the stacks have no place for. Desks and diamonds are too rare
# below the root to pay for the looking; the benchmark suite `pruning` measures the former.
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
        g = Reducer(graph, np.zeros(graph.vertices, np.bool_), Plan(rules, _LIMITS), Budget()).g
        enqueue_all(g.agenda, g.agenda.first_vertex_rule, ids(g.alive))
        t = self.tree = Tree(g, NAMES.index(strategy), features)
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


def branch_and_reduce(search: Search, part: Part, solver: BranchAndReduce, budget: Budget) -> None:
    t, began = solver.tree, work_clock()
    before = t.branches, t.decompositions, t.fallbacks
    while not (part.closed or budget.spent()):
        solver.advance(part.value)
        if solver.best is not None:
            search.offer(part, solver.best, "branch")
        search.tighten(part, solver.bound, "branch")
    after, seconds = (t.branches, t.decompositions, t.fallbacks), work_clock() - began
    for name, old, new in zip(
        ("branches", "decompositions", "fallbacks"), before, after, strict=True
    ):
        search.effects.append(
            Effect(
                f"branch {solver.strategy}",
                1,
                name,
                new - old,
                0,
                0,
                seconds * (name == "branches"),
            )
        )

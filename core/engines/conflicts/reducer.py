"""Drives one weighted graph to its kernel: local rules, sweeps, a critical set, and blow-up."""

import numpy as np

from kernelpipe.core.deadline import Deadline
from kernelpipe.core.engines.conflicts.state import Conflicts, decide
from kernelpipe.core.engines.conflicts.steps import LOCAL_RULES, STEPS
from kernelpipe.core.engines.penalties.roof import MOST_EDGES, roof_duality
from kernelpipe.core.graphs.adjacency import Adjacency
from kernelpipe.core.graphs.hypergraph import ids
from kernelpipe.core.jit import Bools, Int32s, Int64s
from kernelpipe.core.model.model import Model
from kernelpipe.core.reduction.agenda import Agenda, enqueue_all
from kernelpipe.core.reduction.driver import Reducer
from kernelpipe.core.reduction.plan import Plan
from kernelpipe.core.reduction.stage import Reduction, Rule
from kernelpipe.core.reduction.undo import Undo

NAME = "conflicts"
_DIMINISHED = 0.002  # of the vertices: a sweep that removes less is the last
# In a denser graph a cut takes long, and seldom pays. The second is for each vertex.
_FEW_EDGES, _SPARSE = 200_000, 10


class ConflictReducer(Reducer):
    steps = STEPS

    def __init__(
        self, graph: Adjacency, weight: Int64s, frozen: Bools, plan: Plan, deadline: Deadline
    ) -> None:
        self.agenda = Agenda(LOCAL_RULES, plan.rules, vars(plan.limits), 0)
        self.g = Conflicts(graph, weight, frozen, self.agenda, plan.limits)
        super().__init__(NAME, self.g, plan, deadline)

    def _drain(self, vertices: Int32s) -> None:
        enqueue_all(self.agenda, self.agenda.first_vertex_rule, vertices)
        self.slices(lambda until: STEPS.drain(self.g, until), "weighted rules")
        self.effects += self.agenda.harvest(NAME, self.round)

    def _sweeps(self) -> None:
        for _ in range(self.plan.limits.sweeps - 1):
            if (before := self.g.living) == 0 or self.deadline.has_passed():
                return
            self.round += 1
            self._drain(self.near_changes())
            if before - self.g.living <= _DIMINISHED * before:
                return

    def _remainder(self) -> tuple[Int32s, Model]:
        kept, pairs = self.g.remainder()
        return kept, Model(pairs, self.g.weight[kept])

    def critical_set(self) -> None:
        """Take the set that most outweighs its neighbours (Butenko and Trukhanov 2007)."""
        with self.booked("critical_set") as count:
            kept, h = self._remainder()
            taken = kept[roof_duality(h)[0]]
            if not self.g.frozen[taken].any():  # the cut knows nothing of their other edges
                self.g.make_room(2 * len(taken))
                decide(self.g, taken, taken[:0])
                count.append(len(taken))
        if sum(count):
            self._drain(kept[:0])
            self._sweeps()

    def run(self, vertices: Int32s | None) -> Reduction:
        """Reduce, starting from these vertices or from all."""
        g = self.g
        with self.booked("r5_negative_profit") as count:  # the other rules count on it
            worthless = ids(g.alive & (g.weight <= 0))
            decide(g, worthless[:0], worthless)
            count.append(len(worthless))
        self._drain(ids(g.alive) if vertices is None else vertices)
        self._sweeps()
        if self.wants("critical_set") and g.edges <= min(
            MOST_EDGES, _FEW_EDGES + _SPARSE * g.living
        ):
            self.critical_set()
        if self.wants("blow_up") and self.plan.limits.blow_up_work > 0:
            new = np.arange(self.vertices, g.slots, dtype=np.int32)
            self.blow_up(ids(g.alive) if vertices is None else np.append(vertices, new))
            self._sweeps()
        kept, kernel = self._remainder()
        undo = Undo(self.vertices, g.slots, kept, g.log.written())
        return Reduction(kernel, g.offset, (undo,), tuple(self.effects))


RULES = (*LOCAL_RULES, Rule(ConflictReducer.critical_set), Rule(Reducer.blow_up))

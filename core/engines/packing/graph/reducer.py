"""Drives one graph to its kernel: local rules, the LP, further sweeps, and blow-up."""

from functools import cached_property

import numpy as np

from kernelpipe.core.deadline import Deadline
from kernelpipe.core.engines.packing.graph.matching import (
    Matching,
    find_tight_crowns,
    match_more,
    take_crown,
)
from kernelpipe.core.engines.packing.graph.rules import FIRST_REWRITING, RULES
from kernelpipe.core.engines.packing.graph.state import Graph
from kernelpipe.core.engines.packing.graph.steps import STEPS
from kernelpipe.core.graphs.adjacency import Adjacency
from kernelpipe.core.graphs.hypergraph import ids
from kernelpipe.core.jit import Bools, Int32s
from kernelpipe.core.model.model import Model
from kernelpipe.core.reduction.agenda import Agenda, enqueue_all
from kernelpipe.core.reduction.driver import Reducer
from kernelpipe.core.reduction.dynamic_graph import slots_for
from kernelpipe.core.reduction.plan import Plan
from kernelpipe.core.reduction.stage import Effect, Reduction, Rule
from kernelpipe.core.reduction.tracking import Tracker
from kernelpipe.core.reduction.undo import Undo

NAME = "graph"

_FREE_WORK = 30_000_000  # that is never cut short: a tenth of a second or so
_MATCHING_WORK_PER_EDGE = 300
_DIMINISHED = 0.002  # of the vertices: a sweep that removes less is the last costly one


class GraphReducer(Reducer):
    steps = STEPS

    def __init__(self, graph: Adjacency, frozen: Bools, plan: Plan, deadline: Deadline) -> None:
        self.agenda = Agenda(RULES, plan.rules, vars(plan.limits), slots_for(graph.vertices))
        self.g = Graph(graph, frozen, self.agenda, plan.limits)
        super().__init__(NAME, self.g, plan, deadline)
        self._living_at_lp = graph.vertices

    @cached_property
    def matching(self) -> Matching:
        return Matching(len(self.g.alive))

    def _drain(self) -> None:
        if not (self.g.living and np.count_nonzero(self.agenda.count)):
            return
        tracker = Tracker(self.g, self.plan.limits.tracking)

        def step(until: int) -> bool:
            tracker.sample()
            return STEPS.drain(self.g, until)

        self.slices(step, "graph rules")
        self.effects += self.agenda.harvest(NAME, self.round)
        if tracker.skipped:
            self.effects.append(Effect(NAME, self.round, "tracking", tracker.skipped, 0, 0, 0.0))

    def lp(self) -> None:
        """Take what the half-integral LP solution sets to one (Nemhauser and Trotter 1975)."""
        g, matching = self.g, self.matching
        with self.booked("lp") as taken:
            g.make_room()
            matching.restart(g)
            allowed = _FREE_WORK + _MATCHING_WORK_PER_EDGE * g.edges
            self.slices(lambda until: match_more(g, matching, until), "LP reduction", allowed)
            taken.append(take_crown(g, matching))
            if not self.deadline.has_passed():
                low, position = np.zeros((2, g.slots), np.int32)
                find_tight_crowns(g, matching, low, position)
                taken.append(take_crown(g, matching))

    def _crowns(self) -> None:
        if self.wants("lp"):
            self.lp()
            self._living_at_lp = self.g.living
            self._drain()

    def _first_round(self, vertices: Int32s) -> None:
        """The LP goes before the rules that add edges, which would spoil a bipartite graph."""
        g, agenda = self.g, self.agenda
        release = agenda.hold_back(FIRST_REWRITING)
        enqueue_all(agenda, agenda.first_vertex_rule, vertices)
        self._drain()
        self._crowns()
        rewriting = release()
        if g.living:
            seen = g.changed.copy()
            seen[vertices] = True
            enqueue_all(agenda, rewriting, ids(seen & g.alive))
            self._drain()

    def _sweeps(self) -> None:
        """Non-local rules can start to apply far from a change, which no queue would notice.

        The sweeps end when they have ceased to pay.
        """
        g, began = self.g, self.g.work
        for _ in range(self.plan.limits.sweeps - 1):
            if g.living == 0 or not np.count_nonzero(g.changed) or self.deadline.has_passed():
                return
            self.round += 1
            before = g.living
            enqueue_all(self.agenda, self.agenda.first_vertex_rule, self.near_changes())
            self._drain()
            diminished = before - g.living < _DIMINISHED * before and g.work - began > _FREE_WORK
            if diminished or g.living == before:
                if self._living_at_lp - g.living > int(_DIMINISHED * g.living):
                    self._crowns()
                if diminished or g.living == before:
                    return

    def run(self, vertices: Int32s | None = None) -> None:
        """Reduce, starting from these vertices or from all."""
        self._first_round(ids(self.g.alive) if vertices is None else vertices)
        self._sweeps()
        if self.wants("blow_up") and self.plan.limits.blow_up_work > 0:
            self.g.changed[:] = False
            self.blow_up(ids(self.g.alive) if vertices is None else vertices)
            self._sweeps()

    def result(self) -> Reduction:
        g = self.g
        kept, kernel = g.remainder()
        undo = Undo(self.vertices, g.slots, kept, g.log.written())
        return Reduction(Model(kernel), g.offset, (undo,), tuple(self.effects))


ALL_RULES = (*RULES, Rule(GraphReducer.lp), Rule(Reducer.blow_up))

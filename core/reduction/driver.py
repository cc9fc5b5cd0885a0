"""What the drivers of graph rules share: slices of work, bookkeeping, and where to look again."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from kernelpipe.core.deadline import SLICE, Deadline
from kernelpipe.core.graphs.hypergraph import ids
from kernelpipe.core.jit import Bools, Int32s, entry, work_clock
from kernelpipe.core.reduction.dynamic_graph import DynamicGraph, listed
from kernelpipe.core.reduction.graph_steps import GraphSteps, Trials
from kernelpipe.core.reduction.plan import Plan
from kernelpipe.core.reduction.stage import Effect

_HUB = 256


@entry
def _widen(g: DynamicGraph, inner: Bools, outer: Bools) -> None:
    """Mark in `outer` the living vertices of `inner` and, but for hubs, their neighbours."""
    for v in range(g.slots):
        if inner[v] and g.alive[v]:
            outer[v] = True
            if g.degree[v] <= _HUB:
                for u in listed(g, v):
                    outer[u] = g.alive[u]


class Reducer:
    steps: GraphSteps[Any]

    def __init__(self, stage: str, g: DynamicGraph, plan: Plan, deadline: Deadline) -> None:
        self.stage, self._g, self.plan, self.deadline = stage, g, plan, deadline
        self.vertices, self.round = g.living, 1
        self.effects: list[Effect] = []

    def slices(self, step: Callable[[int], bool], activity: str, allowed: int = 2**62) -> bool:
        """Call `step` until it is done, or the time or the allowed work is spent."""
        g, until = self._g, self._g.work + allowed
        while not self.deadline.has_passed() and g.work < until:
            g.make_room()
            if step(g.work + SLICE):
                return True
            self.deadline.progress(activity, self.vertices - g.living, self.vertices)
        return False

    @contextmanager
    def booked(self, rule: str) -> Iterator[list[int]]:
        g, applications = self._g, [0]
        began, living, edges = work_clock(), g.living, g.edges
        yield applications
        removed = living - g.living, edges - g.edges
        self.effects.append(
            Effect(self.stage, self.round, rule, sum(applications), *removed, work_clock() - began)
        )

    def wants(self, rule: str) -> bool:
        return rule in self.plan.rules and self._g.living > 0 and not self.deadline.has_passed()

    def blow_up(self, vertices: Int32s) -> None:
        """Try a struction that adds vertices, and keep it if it pays (Gellner et al. 2021).

        It goes on for as long as each portion of work removes its share of the vertices.
        """
        g, limits, steps = self._g, self.plan.limits, self.steps
        trials, work = Trials(len(g.alive), limits.blow_up_vertices), limits.blow_up_work

        def step(until: int) -> bool:
            trials.candidates.resize(len(g.alive))
            return steps.try_more(g, trials, until)

        with self.booked("blow_up") as kept:
            steps.nominate(g, trials, vertices)
            g.trailing, before = True, g.living
            while not (
                self.slices(step, "blow-up", work * 1_000_000) or self.deadline.has_passed()
            ):
                if before - g.living < work * limits.blow_up_gain / 1000:
                    break
                before = g.living
            steps.give_up(g, trials)
            g.trailing = False
            kept.append(trials.kept)
            g.agenda.harvest(self.stage, self.round)  # what the rules did in trials counts as ours

    def near_changes(self) -> Int32s:
        g = self._g
        near, further = np.zeros((2, len(g.alive)), np.bool_)
        _widen(g, g.changed, near)
        _widen(g, near, further)
        g.changed[:] = False
        return ids(further)

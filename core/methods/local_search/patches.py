"""A walk on a large part goes from patch to patch: a ball of vertices, with all others fixed.

A patch fits the cache, and threads keep theirs apart. So they share one instance and one solution.
"""

import threading
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from functools import wraps

from kernelpipe.core.graphs.balls import Ball, Explorer
from kernelpipe.core.jit import work_clock
from kernelpipe.core.model.fixing import fix
from kernelpipe.core.model.model import Model
from kernelpipe.core.search.job import Job
from kernelpipe.core.search.method import Steps
from kernelpipe.core.search.parts import Part

_PINS = 600_000
_PASSES = 0.1, 0.55, 0.95  # of the time that is left
_LEAST = 4  # times its set-up, for a patch
_CRUMBS = 0.002  # of the vertices may wait for the next pass

Walk = Callable[[Job], Steps]


class Patches:
    """They cover the part in passes, each of which cuts it elsewhere."""

    def __init__(self, model: Model) -> None:
        self._explorer, self._lock = Explorer(model.h, model.dual), threading.Lock()
        ball = self._explorer.ball(_PINS)
        self.are_apart = ball.is_compact and 2 * len(ball.vertices) <= model.vertices
        self._passes, self._ends_at = 0, 0.0

    def _plan_a_pass(self, job: Job) -> None:
        """The first is short, so that every place soon has a good solution."""
        share = _PASSES[min(self._passes, len(_PASSES) - 1)]
        self._passes, self._ends_at = self._passes + 1, work_clock() + share * job.search.horizon()
        self._explorer.uncover(int(job.rng.integers(self._explorer.h.vertices)))

    @contextmanager
    def claimed(self, job: Job) -> Iterator[tuple[Ball, float]]:
        """With the seconds that it may have."""
        explorer = self._explorer
        with self._lock:
            if not self._passes or explorer.left <= explorer.h.vertices * _CRUMBS:
                self._plan_a_pass(job)
            left, ball = explorer.left, explorer.ball(_PINS)
            explorer.held[ball.vertices] += 1
            seconds = max(0.0, self._ends_at - work_clock()) * (left - explorer.left) / left
        try:
            yield ball, seconds * job.search.threads * job.stats.share
        finally:
            with self._lock:
                explorer.held[ball.vertices] -= 1


def _improve(job: Job, walk: Walk, ball: Ball, seconds: float) -> Steps:
    part, began = job.part, job.seconds
    before = part.chosen[ball.vertices]
    model, free, _, _ = fix(job.model.within(ball), before & ~ball.inner, ball.inner)
    if not model.vertices:
        return
    set_up = job.seconds - began
    own = job.on(
        Part.alone(model, before[free], job.search), max(seconds - set_up, _LEAST * set_up)
    )
    try:
        with closing(walk(own)) as steps:
            for _ in steps:
                own.pause()
                yield
                own.resume(job.turn)
                if not own.seconds_ahead():
                    break
    finally:
        after = before.copy()
        after[free] = own.part.chosen
        gain = model.objective(own.part.chosen) - model.objective(before[free])
        job.amend(ball.vertices, before, after, gain)


def patches_of(job: Job) -> Patches | None:
    """If its part has room for several, and their rims are thin."""
    part, model = job.part, job.model
    if model.pin_count < 2 * _PINS or not (model.is_additive and part.solved):
        return None
    if model.amounts is not None or model.long.any():
        return None
    patches = part.made.once("patches", lambda: Patches(model))
    return patches if patches.are_apart else None


def on_patches(walk: Walk) -> Walk:
    @wraps(walk)
    def anywhere(job: Job) -> Steps:
        if not (patches := patches_of(job)):
            yield from walk(job)
            return
        job.stats.scales = True
        while True:
            with patches.claimed(job) as (ball, seconds):
                yield from _improve(job, walk, ball, seconds)
            yield

    return anywhere

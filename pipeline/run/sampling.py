"""Whether the rules will repay their time in a search, judged on a ball of the instance."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from kernelpipe.core.deadline import Deadline
from kernelpipe.core.engines.engine import Engine
from kernelpipe.core.graphs.balls import Ball, Explorer
from kernelpipe.core.jit import work_clock
from kernelpipe.core.model.model import Model
from kernelpipe.core.reduction.locality import localised
from kernelpipe.core.reduction.plan import Plan
from kernelpipe.core.reduction.scope import Scope
from kernelpipe.core.reduction.stage import Effect, Reduction
from kernelpipe.pipeline.host.memory import fits
from kernelpipe.pipeline.run.stages import RULES_SHARE, Setting, Stage, rules, set_up_seconds

NAME = "sample"
FEWEST_PINS = 1_000_000

_SECONDS_PER_PIN, _LEAST_SECONDS_PER_PIN = 2.5e-7, 8e-8  # that the rules usually take, and at best
_MOST_SHARE = 0.9  # of the time, for rules that remove as much of the instance
_CHEAP = 0.02  # of the time: rules that take no more need not justify themselves
_BALLS, _BALL_PINS, _FEWEST_INNER, _HUB = 3, 60_000, 12, 1000


def _balls(model: Model) -> list[Ball]:
    """Hubs stay on their rims, or one would fill a ball."""
    explorer, balls = Explorer(model.h, model.dual), []
    explorer.held[:] = model.dual.sizes > _HUB
    for centre in np.random.default_rng(0).integers(model.vertices, size=_BALLS):
        explorer.cursor = centre
        balls.append(explorer.ball(_BALL_PINS))
    return balls


def _trial(
    engine: Engine, plan: Plan, model: Model, balls: list[Ball], deadline: Deadline
) -> tuple[float, float]:
    """The share of the instance that the plan would remove, and of the time that it would take."""
    left, began, kept, edges = deadline.remaining(), work_clock(), 0, 0
    for ball in balls:
        reduction = engine.reduce(model.within(ball), plan, deadline, scope := Scope(~ball.inner))
        kept += int(np.count_nonzero(~scope.after(reduction).frozen_of(reduction.kernel.h)))
        edges += reduction.kernel.edges
    per_pin = (work_clock() - began) / sum(ball.h.pin_count for ball in balls) / plan.threads
    removed = 1 - kept / sum(int(np.count_nonzero(ball.inner)) for ball in balls)
    if model.covers:
        removed = max(removed, 1 - edges / sum(ball.h.edges for ball in balls))
    return removed, (per_pin + _LEAST_SECONDS_PER_PIN) * model.pin_count / max(left, 1e-9)


def _worth(removed: float, price: float) -> float:
    """A search gains less time than the rules remove of the instance, unless they remove most."""
    return removed * (1 + removed) / 2 - price


@dataclass(frozen=True)
class Sampling:
    """Chooses between the stages of `strong`, the rules of `fast`, and none."""

    engine: Engine
    fast: Plan
    strong: Plan
    stages: Sequence[Stage]  # of `strong`

    def _in_full(self, model: Model, setting: Setting) -> Reduction:
        reduction = Reduction(replace(model))  # without its dual
        for stage in self.stages:
            reduction = reduction.then(stage.apply(reduction, setting))
        return reduction

    def _chosen(self, model: Model, balls: list[Ball], setting: Setting) -> Reduction:
        if sum(int(np.count_nonzero(ball.inner)) for ball in balls) < _FEWEST_INNER:
            return self._in_full(model, setting.for_rules())
        fast, strong = (
            _trial(self.engine, plan, model, balls, setting.deadline)
            for plan in (self.fast, self.strong)
        )
        if _worth(*strong) > max(0, _worth(*fast)):
            return self._in_full(
                model, setting.for_rules(min(max(strong[0], RULES_SHARE), _MOST_SHARE))
            )
        if _worth(*fast) > 0:
            return rules(self.engine, self.fast, Reduction(replace(model)), setting.for_rules())
        is_in_time = _SECONDS_PER_PIN * model.pin_count / 2 < setting.deadline.remaining()
        return (
            localised(model, model.dual) if is_in_time and balls[0].is_compact else Reduction(model)
        )

    def apply(self, before: Reduction, setting: Setting) -> Reduction:
        """If it has taken a sample, it leaves the kernel settled."""
        model, left, began = before.kernel, setting.deadline.remaining(), work_clock()
        is_cheap = _SECONDS_PER_PIN * model.pin_count <= _CHEAP * left
        is_whole = fits(model.vertices, model.edges, model.pin_count, self.strong.memory)
        if is_cheap or model.pin_count < FEWEST_PINS or not is_whole:
            return Reduction(model)
        step = Reduction(model := model.loaded())
        if set_up_seconds(model) < left * RULES_SHARE:
            balls = _balls(model)
            effect = Effect(NAME, 1, "prediction", 0, 0, 0, work_clock() - began)
            step = Reduction(model, effects=(effect,)).then(self._chosen(model, balls, setting))
        return replace(step, unsettled=np.zeros(step.kernel.vertices, np.bool_))

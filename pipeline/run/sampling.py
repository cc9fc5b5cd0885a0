"""Whether the rules will repay their time in a search, judged on a ball of the instance."""

from dataclasses import replace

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
from kernelpipe.pipeline.run.stages import Setting, rules

NAME = "sample"
FEWEST_PINS = 1_000_000

_SECONDS_PER_PIN, _LEAST_SECONDS_PER_PIN = 2.5e-7, 6e-8  # that the rules usually take, and at best
_CHEAP = 0.02  # of the time: rules that take no more need not justify themselves
_BALLS, _BALL_PINS, _FEWEST_INNER = 3, 60_000, 300


def _balls(model: Model) -> list[Ball]:
    explorer, balls = Explorer(model.h, model.dual), []
    for centre in np.random.default_rng(0).integers(model.vertices, size=_BALLS):
        explorer.cursor = centre
        balls.append(explorer.ball(_BALL_PINS))
    return balls


def _worth(
    engine: Engine, plan: Plan, model: Model, balls: list[Ball], deadline: Deadline
) -> float:
    """A search gains as much time as the rules remove of the instance, and more near a proof."""
    left, began, kept, edges = deadline.remaining(), work_clock(), 0, 0
    for ball in balls:
        reduction = engine.reduce(model.within(ball), plan, deadline, scope := Scope(~ball.inner))
        kept += int(np.count_nonzero(~scope.after(reduction).frozen_of(reduction.kernel.h)))
        edges += reduction.kernel.edges
    per_pin = (work_clock() - began) / sum(ball.h.pin_count for ball in balls) / plan.threads
    price = (per_pin + _LEAST_SECONDS_PER_PIN) * model.pin_count / left
    removed = 1 - kept / sum(int(np.count_nonzero(ball.inner)) for ball in balls)
    if model.covers:
        removed = max(removed, 1 - edges / sum(ball.h.edges for ball in balls))
    import os
    import sys

    if os.environ.get("DBG"):
        print("sample", removed, price * left, work_clock() - began, file=sys.stderr)
    return removed * (1 + removed) / 2 - price


def _best_plan(
    engine: Engine, plans: list[Plan], model: Model, balls: list[Ball], deadline: Deadline
) -> Plan | None:
    """The last, if the balls are too small to tell."""
    if sum(int(np.count_nonzero(ball.inner)) for ball in balls) < _FEWEST_INNER:
        return plans[-1]
    worths = [_worth(engine, plan, model, balls, deadline) for plan in plans]
    return plans[int(np.argmax(worths))] if max(worths) > 0 else None


def priced(
    engine: Engine, fast: Plan, strong: Plan, before: Reduction, setting: Setting
) -> Reduction:
    """If `strong` would not pay, the kernel is settled here: by `fast`, or as it stands."""
    model, deadline, began = before.kernel, setting.deadline, work_clock()
    is_cheap = _SECONDS_PER_PIN * model.pin_count <= _CHEAP * deadline.remaining()
    is_whole = fits(model.vertices, model.edges, model.pin_count, strong.memory)
    if is_cheap or model.pin_count < FEWEST_PINS or not is_whole:
        return Reduction(model)
    model = model.loaded()
    step, balls, best = Reduction(model), [], None
    if _LEAST_SECONDS_PER_PIN * model.pin_count < deadline.remaining():
        balls = _balls(model)
        best = _best_plan(engine, [fast, strong], model, balls, deadline)
    effect = Effect(NAME, 1, "prediction", 0, 0, 0, work_clock() - began)
    if best is strong:
        return Reduction(replace(model), effects=(effect,))  # without its dual
    if best is fast:
        step = rules(engine, fast, Reduction(replace(model)), setting)
    elif _SECONDS_PER_PIN * model.pin_count / 2 < deadline.remaining() and balls[0].is_compact:
        step = localised(model, model.dual)
    settled = np.zeros(step.kernel.vertices, np.bool_)
    return replace(step, effects=(effect, *step.effects), unsettled=settled)

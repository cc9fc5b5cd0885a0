"""The stages of a route. Each reduces the kernel, in memory or on disk, of those before it."""

from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from kernelpipe.core.budget import Budget
from kernelpipe.core.engines.engine import Engine
from kernelpipe.core.graphs.hypergraph import ids
from kernelpipe.core.jit import work_clock
from kernelpipe.core.models.constraint import Constraint
from kernelpipe.core.reduction.plan import Plan
from kernelpipe.core.reduction.scope import Scope
from kernelpipe.core.reduction.stage import Effect, Reduction, summed, without_small_edges
from kernelpipe.core.reduction.undo import Undo, takes
from kernelpipe.pipeline.blocks.need import wants_blocks
from kernelpipe.pipeline.columnar.stage import reduce_columnar
from kernelpipe.pipeline.memory import fits, release_memory
from kernelpipe.pipeline.problems.decided import decided, is_open
from kernelpipe.pipeline.problems.derived import Means
from kernelpipe.pipeline.problems.partial import PartialProblem
from kernelpipe.pipeline.problems.problem import Problem
from kernelpipe.pipeline.problems.ranged import RangedProblem
from kernelpipe.storage.lake.runs import Prediction
from kernelpipe.storage.lake.scratch import Folder
from kernelpipe.storage.lake.streamed import Stored, Streamed, StreamedRanges
from kernelpipe.storage.lake.tables import Tables
from kernelpipe.storage.lake.writer import TableWriter

if TYPE_CHECKING:
    from kernelpipe.pipeline.blocks.loop import Site

_SET_UP_SECONDS_PER_PIN, _FREE_SECONDS = 8e-8, 0.1  # the core heeds no clock until it is set up


@dataclass(frozen=True)
class Setting:
    """What a run lends its stages."""

    scratch: Folder
    budget: Budget
    site: Callable[[], "Site"]  # opened when a stage first needs it
    predictions: list[Prediction]
    hold: int = -1  # the size up to which new tables stay in memory

    def writer(self, name: str) -> closing[TableWriter]:
        return closing(TableWriter(self.scratch / name, self.hold))


@dataclass(frozen=True)
class Stage:
    name: str
    detail: str  # for --explain
    apply: Callable[[Reduction, Setting], Reduction]
    is_needed: bool = False  # no search could begin without it


def forced(problem: Problem, before: Reduction, setting: Setting) -> Reduction:
    h, began, given = before.kernel, work_clock(), problem.forced
    assert isinstance(h, Stored)
    inside, outside = np.zeros((2, h.vertices), np.bool_)
    if given:
        inside, outside = inside | given.inside, outside | given.outside
    if problem.loops:
        (outside if problem.maximises else inside)[h.tables.looped()] = True
    taken, barred = (outside, inside) if problem.complement else (inside, outside)
    with setting.writer("decided") as writer:
        reduction = decided(h, problem.constraint, taken, barred, writer)
    stage, rule = ("forced", "forced") if given else ("loops", "self_loop")
    stage, rule = ("forced", "uncoverable") if problem.skips and not given else (stage, rule)
    removed = h.vertices - reduction.kernel.vertices, h.edges - reduction.kernel.edges
    effect = Effect(stage, 1, rule, int((taken | barred).sum()), *removed, work_clock() - began)
    return replace(reduction, effects=(effect,))


def valued(
    problem: PartialProblem, tables: Tables, before: Reduction, setting: Setting
) -> Reduction:
    whole = problem.as_valued(tables, before.kernel)
    if not (given := problem.forced):
        return Reduction(whole)
    covering = replace(problem, constraint=Constraint.COVERING)
    reduction, free = forced(covering, before, setting), ~(given.inside | given.outside)
    left = [is_open(chunk, given.inside, free) for chunk in whole.chunks()]
    offset, counted = whole.sides(given.inside)
    value = whole.value[np.concatenate([free[:0], *left])]
    rest = whole.restated(reduction.kernel, whole.cost[free], value)
    return replace(reduction, kernel=rest.with_limit(whole.limit - counted), offset=offset)


def ranged(
    problem: RangedProblem, tables: Tables, before: Reduction, setting: Setting
) -> Reduction:
    """Each element stays an edge, whatever is forced."""
    h, profit, (low, high) = before.kernel, problem.profits(tables), problem.ranges(tables)
    if not (given := problem.forced):
        return Reduction(StreamedRanges(h, profit, low, high))
    began, kept, hits = work_clock(), ids(~(given.inside | given.outside)), [low[:0]]
    with setting.writer("decided") as writer:
        for chunk in h.chunks():
            writer.add(chunk.induced(kept, smallest=0))
            hits.append(chunk.hits(given.inside))
        rest = Stored(writer.finish(len(kept), 0, None, "hs", 1))
    met, gone = np.concatenate(hits), h.vertices - len(kept)
    return Reduction(
        StreamedRanges(rest, profit[kept], low - met, high - met),
        int(profit @ given.inside),
        (Undo(h.vertices, h.vertices, kept, takes(ids(given.inside))),),
        (Effect("forced", 1, "forced", gone, gone, 0, work_clock() - began),),
    )


def derive(problem: Problem, plan: Plan, before: Reduction, setting: Setting) -> Reduction:
    h, began = before.kernel, work_clock()
    assert isinstance(h, Stored) and problem.derive
    with setting.writer("derived") as writer:
        means = Means(writer, setting.scratch / "pairs", plan.memory, plan.limits, setting.budget)
        sets = problem.derive(h.tables, means)
    removed = h.vertices - sets.vertices, h.edges - sets.edges
    effect = Effect("derive", 1, problem.name, sets.edges, *removed, work_clock() - began)
    return Reduction(Stored(sets, h.scale), effects=(effect,))


def columnar(
    problem: Problem, plan: Plan, mode: str, before: Reduction, setting: Setting
) -> Reduction:
    if not (own := problem.columnar.on(before.kernel.is_graph)).general:
        return Reduction(before.kernel)
    core = problem.engine.rule_names
    reduction, predictions = reduce_columnar(
        before.kernel, own, plan, core, mode, setting.scratch, setting.budget
    )
    setting.predictions.extend(predictions)
    return reduction


def blocks(
    problem: Problem, plans: Sequence[Plan], before: Reduction, setting: Setting
) -> Reduction:
    h = before.kernel
    if not wants_blocks(h.vertices, h.edges, h.pin_count, plans[0]):
        return Reduction(h)
    from kernelpipe.pipeline.blocks.loop import reduce_in_blocks

    release_memory()
    reduction = reduce_in_blocks(h, problem, plans, setting.site(), setting.budget)
    release_memory()
    return reduction


def rules(engine: Engine, plan: Plan, before: Reduction, setting: Setting) -> Reduction:
    h, unsettled = before.kernel, before.unsettled
    settled = unsettled is not None and not unsettled.any()
    late = setting.budget.remaining() + _FREE_SECONDS < _SET_UP_SECONDS_PER_PIN * h.pin_count
    if (
        settled
        or late
        or setting.budget.spent()
        or not fits(h.vertices, h.edges, h.pin_count, plan.memory)
    ):
        return Reduction(h, unsettled=unsettled)
    h = h.loaded()
    scope = Scope(awake=unsettled).widened(h)
    reduction = engine.reduce(h, plan, setting.budget, scope)
    if unsettled is None:
        return reduction
    return replace(reduction, unsettled=scope.after(reduction).awake)


def pairs(before: Reduction, setting: Setting) -> Reduction:
    h = before.kernel
    if h.is_graph or not isinstance(h, Streamed):
        return without_small_edges(h)
    dropped = (effect for chunk in h.chunks() for effect in without_small_edges(chunk).effects)
    kernel = Streamed(h.vertices, lambda: (without_small_edges(c).kernel for c in h.chunks()))
    return Reduction(kernel, effects=summed(dropped))

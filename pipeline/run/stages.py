"""The stages of a route. Each reduces the kernel, in memory or on disk, of those before it."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from kernelpipe.core.deadline import Deadline
from kernelpipe.core.engines.engine import Engine
from kernelpipe.core.graphs.hypergraph import Hypergraph, ids
from kernelpipe.core.jit import work_clock
from kernelpipe.core.machine import UNCACHED_VERTICES
from kernelpipe.core.model.model import Model
from kernelpipe.core.reduction.plan import Plan
from kernelpipe.core.reduction.scope import Scope
from kernelpipe.core.reduction.stage import Effect, Reduction, decided
from kernelpipe.pipeline.blocks.need import wants_blocks
from kernelpipe.pipeline.columnar.stage import reduce_columnar
from kernelpipe.pipeline.host.memory import fits, release_memory
from kernelpipe.pipeline.problems.derived import Means
from kernelpipe.pipeline.problems.modelling import model_of
from kernelpipe.pipeline.problems.problem import Problem
from kernelpipe.storage.lake.runs import Prediction
from kernelpipe.storage.lake.scratch import Folder
from kernelpipe.storage.lake.streamed import Stored, Streamed
from kernelpipe.storage.lake.tables import Tables
from kernelpipe.storage.lake.writer import TableWriter

if TYPE_CHECKING:
    from kernelpipe.pipeline.blocks.loop import Site

RULES_SHARE = 0.6  # of the time limit, so that a solver always gets its turn
_SET_UP_SECONDS_PER_PIN, _FREE_SECONDS = 8e-8, 0.1  # the core heeds no clock until it is set up
_UNCACHED = 3  # times as long


@dataclass(frozen=True)
class Setting:
    """What a run lends its stages."""

    scratch: Folder
    deadline: Deadline
    site: Callable[[], "Site"]  # opened when a stage first needs it
    predictions: list[Prediction]
    hold: int = -1  # the size up to which new tables stay in memory

    def for_rules(self, share: float = RULES_SHARE) -> "Setting":
        return replace(self, deadline=self.deadline.within(share * self.deadline.remaining()))

    def writer(self, name: str) -> closing[TableWriter]:
        return closing(TableWriter(self.scratch / name, self.hold))


@dataclass(frozen=True)
class Stage:
    name: str
    detail: str  # for --explain
    apply: Callable[[Reduction, Setting], Reduction]
    has_all_time: bool = False  # no search could begin without it, or it sets its own share


def forced(problem: Problem, tables: Tables, before: Reduction, setting: Setting) -> Reduction:
    """Decides what the user has forced, and self-loops. The edges that are left are stored anew."""
    model, began, given = before.kernel, work_clock(), problem.forced
    inside, outside = np.zeros((2, model.vertices), np.bool_)
    if given:
        inside, outside = inside | given.inside, outside | given.outside
    if problem.loops:
        (outside if problem.maximises else inside)[tables.looped()] = True
    taken, barred = (outside, inside) if problem.complement else (inside, outside)

    def store(vertices: int, chunks: Iterable[Hypergraph]) -> Stored:
        may_repeat = not (isinstance(model.h, Stored) and model.h.tables.is_simple_graph)
        with setting.writer("decided") as writer:
            for h in chunks:
                writer.add(h.with_edges(ids(h.sizes > 0)) if problem.skips else h)
            return Stored(writer.finish(vertices, 0, None, tables.problem, int(may_repeat)))

    reduction = decided(model, taken, ~(taken | barred), store)
    stage, rule = ("forced", "forced") if given else ("loops", "self_loop")
    stage, rule = ("forced", "uncoverable") if problem.skips and not given else (stage, rule)
    removed = model.vertices - reduction.kernel.vertices, model.edges - reduction.kernel.edges
    effect = Effect(stage, 1, rule, int((taken | barred).sum()), *removed, work_clock() - began)
    return replace(reduction, effects=(effect,))


def derive(
    problem: Problem, tables: Tables, plan: Plan, before: Reduction, setting: Setting
) -> Reduction:
    assert problem.derive
    began = work_clock()
    with setting.writer("derived") as writer:
        means = Means(writer, setting.scratch / "pairs", plan.memory, plan.limits, setting.deadline)
        sets = problem.derive(tables, means)
    removed = tables.vertices - sets.vertices, tables.edges - sets.edges
    effect = Effect("derive", 1, problem.name, sets.edges, *removed, work_clock() - began)
    return Reduction(model_of(problem, tables, Stored(sets)), effects=(effect,))


def constraints(
    problem: Problem, tables: Tables, plan: Plan, before: Reduction, setting: Setting
) -> Reduction:
    from kernelpipe.pipeline.problems.formulation import formulation

    began = work_clock()
    model, offset = formulation(problem, tables, plan.limits).model
    removed = tables.vertices - model.vertices, tables.edges - model.edges
    effect = Effect("constraints", 1, problem.name, model.edges, *removed, work_clock() - began)
    return Reduction(model, offset, effects=(effect,))


def columnar(
    problem: Problem, plan: Plan, mode: str, before: Reduction, setting: Setting
) -> Reduction:
    if not (own := problem.columnar.on(before.kernel.h.is_graph)).general:
        return Reduction(before.kernel)
    core = problem.engine.rule_names
    reduction, predictions = reduce_columnar(
        before.kernel, own, plan, core, mode, setting.scratch, setting.deadline
    )
    setting.predictions.extend(predictions)
    return reduction


def blocks(
    problem: Problem, plans: Sequence[Plan], before: Reduction, setting: Setting
) -> Reduction:
    model = before.kernel
    is_wanted = wants_blocks(model.vertices, model.edges, model.pin_count, plans[0])
    if before.is_settled or not is_wanted:
        return Reduction(model, unsettled=before.unsettled)
    from kernelpipe.pipeline.blocks.loop import reduce_in_blocks

    release_memory()
    reduction = reduce_in_blocks(model, problem, plans, setting.site(), setting.deadline)
    release_memory()
    return reduction


def set_up_seconds(model: Model) -> float:
    slower = _UNCACHED if model.vertices > UNCACHED_VERTICES else 1
    return slower * _SET_UP_SECONDS_PER_PIN * model.pin_count


def rules(engine: Engine, plan: Plan, before: Reduction, setting: Setting) -> Reduction:
    model, unsettled = before.kernel, before.unsettled
    late = setting.deadline.remaining() + _FREE_SECONDS < set_up_seconds(model)
    if (
        before.is_settled
        or late
        or setting.deadline.has_passed()
        or not fits(model.vertices, model.edges, model.pin_count, plan.memory)
    ):
        return Reduction(model, unsettled=unsettled)
    model = model.loaded()
    scope = Scope(awake=unsettled).widened(model.h)
    reduction = engine.reduce(model, plan, setting.deadline, scope)
    if unsettled is None:
        return reduction
    return replace(reduction, unsettled=scope.after(reduction).awake)


def pairs(before: Reduction, setting: Setting) -> Reduction:
    """Packing rules that were stopped or switched off can leave a graph with one-ended edges."""
    model = before.kernel
    if model.h.is_graph:
        return Reduction(model)
    kept = np.concatenate([h.sizes > 1 for h in model.h.chunks()])
    h = Streamed(model.vertices, lambda: (h.with_edges(ids(h.sizes > 1)) for h in model.h.chunks()))
    dropped = model.edges - h.edges
    effect = Effect("graph", 1, "size_one_edge", dropped, 0, dropped, 0.0)
    return Reduction(model.of_edges(h, kept), effects=(effect,))

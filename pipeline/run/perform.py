"""The steps of one run: kernelize, perhaps solve, lift and verify."""

import logging
from dataclasses import replace

import numpy as np

from kernelpipe.core.budget import Budget, silent
from kernelpipe.core.errors import InvalidSolutionError
from kernelpipe.core.graphs.hypergraph import ids
from kernelpipe.core.jit import work_clock
from kernelpipe.core.model.fixing import fix
from kernelpipe.core.model.model import Model
from kernelpipe.core.model.traits import LIMITS_OF_ONE
from kernelpipe.core.reduction.stage import Reduction
from kernelpipe.core.warmup import expecting
from kernelpipe.pipeline.memory import core_memory, fits, holdable, shown_size
from kernelpipe.pipeline.options import Options
from kernelpipe.pipeline.problems.feasibility import of_demands
from kernelpipe.pipeline.problems.forced import Forced
from kernelpipe.pipeline.problems.modelling import kernel_demands, objective_of
from kernelpipe.pipeline.problems.objective import Objective
from kernelpipe.pipeline.problems.problem import Problem
from kernelpipe.pipeline.run import solving
from kernelpipe.pipeline.run.record import Record
from kernelpipe.pipeline.run.route import run_route
from kernelpipe.pipeline.run.series import Series
from kernelpipe.pipeline.run.site import LazySite
from kernelpipe.pipeline.run.solving import Answer, Goal
from kernelpipe.pipeline.run.stages import Setting
from kernelpipe.storage.lake.store import Instance
from kernelpipe.storage.lake.tables import Tables

log = logging.getLogger("kernelpipe")

_KERNEL_SHARE = 0.6  # of the time limit, so that a solver always gets its turn
_FINISH_PER_PIN, _FINISH_PER_ROW = 1.5e-8, 1.2e-7  # seconds for lifting, verifying and storing
_REDUCED_TWICE = 2_000_000  # pins: up to here a method may ask for the kernel of `fast` too
_READ_ONCE, _SPARE_BYTES = 2_000_000, 200  # pins; of the memory limit for each
_EXPLAINING_SECONDS = 2.0  # or as long as the proof took
_HELD_BESIDE_FILES = 1 << 22  # a larger derived instance goes to disk if its source is there


def finishing_seconds(tables: Tables) -> float:
    """A pin is only passed once, but a vertex or an edge has a label and an entry in a log."""
    return _FINISH_PER_PIN * tables.pins + _FINISH_PER_ROW * (tables.vertices + tables.edges)


def _shortage(kernel: Model, memory: int) -> str | None:
    if fits(kernel.vertices, kernel.edges, kernel.pin_count, memory):
        return None
    needed = core_memory(kernel.vertices, kernel.edges, kernel.pin_count)
    way = "searched in pools" if kernel.has_limit else "reduced and solved in blocks"
    way = "not searched" if kernel.has_ranges else way
    return (
        f"the {kernel.vertices:,} vertices and {kernel.pin_count:,} pins that are left need "
        f"about {shown_size(needed)}, and the limit is {shown_size(memory)} "
        f"(--memory-limit), so the kernel is {way}"
    )


def _reduced(
    problem: Problem,
    tables: Tables,
    place: LazySite,
    record: Record | None,
    options: Options,
    budget: Budget,
    share: float = 1,
) -> Reduction:
    hold = holdable(options.memory)
    hold = hold if tables.is_held else min(hold, _HELD_BESIDE_FILES)
    predictions = record.predictions if record else []
    setting = Setting(place.scratch, budget, lambda: place.site, predictions, hold)
    return run_route(problem, options, tables, setting, share)


def _refuted(
    problem: Problem,
    instance: Instance,
    tables: Tables,
    options: Options,
    budget: Budget,
    place: LazySite,
    record: Record,
    explains: bool = True,
) -> None:
    """The elements at fault are looked for in the instance itself, for a while."""
    from kernelpipe.core.methods.proofs.infeasibility import at_fault

    edges = np.empty(0, np.int32)
    if explains and fits(tables.vertices, tables.edges, tables.pins, options.memory):
        aside = LazySite(place.scratch / "whole", problem.name, 1)
        unforced, plain = replace(problem, forced=None), replace(options, kernel=False)
        whole = _reduced(unforced, tables, aside, None, plain, budget).kernel.loaded()
        forced = problem.forced or Forced(*np.zeros((2, whole.vertices), np.bool_))
        rest, _, left, _ = fix(whole, forced.inside, ~(forced.inside | forced.outside))
        seconds = max(_EXPLAINING_SECONDS, work_clock() - record.began)
        edges = ids(left)[at_fault(rest, budget.within(seconds))]
    record.add_conflict(of_demands(instance, problem, edges), problem.elements(tables))


def _solve(
    problem: Problem,
    instance: Instance,
    tables: Tables,
    options: Options,
    goal: Goal,
    reduction: Reduction,
    objective: Objective,
    budget: Budget,
    place: LazySite,
    record: Record,
) -> None:
    reduction = solving.strengthened(problem, options, reduction, budget)
    search = solving.new_search(options, goal, objective, budget)

    def by_plain_rules(budget: Budget) -> Reduction:
        aside = LazySite(place.scratch / "plainer", problem.name, 1)
        plain, budget = replace(options, preset="fast", threads=1), replace(budget, progress=silent)
        found = _reduced(problem, tables, aside, None, plain, budget)
        return replace(found, kernel=found.kernel.loaded())

    bold = options.kernel and options.rules is None and options.preset != "fast"
    bold = bold and problem.traits in LIMITS_OF_ONE and reduction.kernel.vertices != tables.vertices
    search.other_kernels += [by_plain_rules] * (bold and tables.pins <= _REDUCED_TWICE)
    solving.solve_kernel(problem, options, goal, reduction, search, place)
    record.add_search(search, objective, goal)
    if search.solved:
        answer = solving.lifted(problem, tables, search, objective)
    elif goal.initial and not search.refuted:
        answer = Answer(
            goal.initial.chosen, goal.initial.objective, objective.bound(search.bound), None
        )
    elif goal.initial:
        raise InvalidSolutionError("the initial solution contradicts a proof; please report this")
    elif search.refuted:
        _refuted(problem, instance, tables, options, budget, place, record, goal.wanted is None)
        return
    else:
        record.row |= {"status": "unknown", "bound": objective.bound(search.bound)}
        return
    items = problem.items(tables)
    record.add_answer(answer := goal.or_initial(objective, answer, items), items)
    if problem.is_partial:
        from kernelpipe.pipeline.problems.outcome import outcome

        facts, gains = outcome(problem, tables, answer.chosen)
        record.row |= facts
        record.add_extra("gains", gains)


def perform(
    problem: Problem,
    instance: Instance,
    options: Options,
    goal: Goal,
    budget: Budget,
    place: LazySite,
    record: Record,
    curve: Series | None = None,
) -> None:
    tables = instance.tables
    if not tables.is_held and tables.pins <= min(_READ_ONCE, options.memory // _SPARE_BYTES):
        tables = tables.read_once()
    problem = problem.for_instance(tables, options)
    objective = objective_of(problem, tables)
    curve, finishing = curve or Series(1), finishing_seconds(tables)
    seconds = min(options.seconds, curve.ends_at - work_clock())
    budget = budget.within(seconds - min(curve.left * finishing, seconds / 4))
    share = _KERNEL_SHARE if options.solver else 1
    with expecting([problem.engine.module] * options.kernel, budget):
        reduction = curve.kernel or _reduced(problem, tables, place, record, options, budget, share)
    if not (shortage := _shortage(reduction.kernel, options.memory)):
        kernel = reduction.kernel.loaded()
        reduction = reduction if kernel is reduction.kernel else replace(reduction, kernel=kernel)
    if problem.curve:
        curve.keep(reduction)
        kernel, harder = reduction.kernel, problem.limit(tables) - problem.at(-1).limit(tables)
        reduction = replace(reduction, kernel=kernel.with_limit(kernel.limit + harder))
        budget = budget.within(budget.remaining() / curve.left)
    seconds = work_clock() - record.began if options.kernel else 0.0
    beside = bool(options.solver) and options.cores > 1 and not shortage
    record.add_kernel(reduction, objective, seconds, beside)
    if problem.has_demands:
        record.add_extra("demands", kernel_demands(reduction.kernel))
    if shortage and options.solver == "approx":
        shortage += "; edges across blocks add nothing to the bound, so approx loses its factor"
    for message in filter(None, [objective.caveat, shortage] * (goal.wanted is None)):
        record.row["message"] = "; ".join(filter(None, [record.row.get("message"), message]))
        log.warning("%s: %s", instance.name, message)
    try:
        if options.solver:
            _solve(
                problem,
                instance,
                tables,
                options,
                goal,
                reduction,
                objective,
                budget,
                place,
                record,
            )
        elif not shortage and reduction.kernel.is_refuted:
            _refuted(problem, instance, tables, options, budget, place, record)
    finally:
        record.wait()

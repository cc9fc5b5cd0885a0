"""The first half of a run: from the instance to its kernel, which is recorded."""

import logging
from dataclasses import replace

import numpy as np

from kernelpipe.core.deadline import Deadline, silent
from kernelpipe.core.graphs.hypergraph import ids
from kernelpipe.core.jit import work_clock
from kernelpipe.core.model.fixing import fix
from kernelpipe.core.model.model import Model
from kernelpipe.core.model.traits import LIMITS_OF_ONE
from kernelpipe.core.reduction.stage import Reduction
from kernelpipe.core.warmup import expecting
from kernelpipe.pipeline.host.memory import core_memory, fits, holdable, shown_size
from kernelpipe.pipeline.problems.feasibility import of_demands
from kernelpipe.pipeline.problems.forced import Forced
from kernelpipe.pipeline.problems.modelling import kernel_extras
from kernelpipe.pipeline.problems.problem import Problem
from kernelpipe.pipeline.run.context import Context
from kernelpipe.pipeline.run.route import run_route
from kernelpipe.pipeline.run.sampling import FEWEST_PINS
from kernelpipe.pipeline.run.site import LazySite
from kernelpipe.pipeline.run.stages import RULES_SHARE, Setting
from kernelpipe.pipeline.settings.options import Options

log = logging.getLogger("kernelpipe")

_EXPLAINING_SECONDS = 2.0  # or as long as the proof took
_HELD_BESIDE_FILES = 1 << 22  # a larger derived instance goes to disk if its source is there


def _shortage(kernel: Model, memory: int) -> str | None:
    if fits(kernel.vertices, kernel.edges, kernel.pin_count, memory):
        return None
    needed = core_memory(kernel.vertices, kernel.edges, kernel.pin_count)
    way = "searched in pools" if kernel.has_limit else "reduced and solved in blocks"
    way = "searched in blocks" if kernel.has_ranges else way
    return (
        f"the {kernel.vertices:,} vertices and {kernel.pin_count:,} pins that are left need "
        f"about {shown_size(needed)}, and the limit is {shown_size(memory)} "
        f"(--memory-limit), so the kernel is {way}"
    )


def _setting(run: Context, place: LazySite, deadline: Deadline) -> Setting:
    hold = holdable(run.options.memory)
    hold = hold if run.tables.is_held else min(hold, _HELD_BESIDE_FILES)
    predictions = run.record.predictions if place is run.place else []
    return Setting(place.scratch, deadline, lambda: place.site, predictions, hold)


def _aside(
    run: Context, name: str, problem: Problem, options: Options, deadline: Deadline
) -> Reduction:
    """Another kernel of the instance, which nothing records."""
    setting = _setting(run, LazySite(run.place.scratch / name, problem.name, 1), deadline)
    found = run_route(problem, options, run.tables, setting)
    return replace(found, kernel=found.kernel.loaded())


def by_plain_rules(run: Context, deadline: Deadline) -> Reduction:
    options = replace(run.options, preset="fast", threads=1)
    return _aside(run, "plainer", run.problem, options, replace(deadline, progress=silent))


def record_infeasible(run: Context) -> None:
    """The elements at fault are looked for in the instance itself, for a while."""
    from kernelpipe.core.methods.proofs.infeasibility import at_fault

    problem, tables, edges = run.problem, run.tables, np.empty(0, np.int32)
    others: list[str] = []
    is_explained = run.goal.wanted is None
    is_explained &= fits(tables.vertices, tables.edges, tables.pins, run.options.memory)
    seconds = max(_EXPLAINING_SECONDS, work_clock() - run.record.began)
    if is_explained and problem.is_constrained:
        from kernelpipe.pipeline.problems.formulation import Formulation

        bounds = problem.terms(tables).loose_bounds()
        stated = Formulation(problem, tables, run.options.work_limits, bounds)
        edges, others = stated.meaning(at_fault(stated.model[0], run.deadline.within(seconds)))
    elif is_explained:
        unforced, plain = replace(problem, forced=None), replace(run.options, kernel=False)
        whole = _aside(run, "whole", unforced, plain, run.deadline).kernel
        forced = problem.forced or Forced.nothing(whole.vertices)
        rest, _, left, _ = fix(whole, forced.inside, ~(forced.inside | forced.outside))
        edges = ids(left)[at_fault(rest, run.deadline.within(seconds))]
    run.record.add_conflict(
        of_demands(run.instance, problem, edges, others), problem.elements(tables)
    )


def _rules_share(run: Context) -> float:
    """Rules that cannot be tried on a sample have less of a large run's time."""
    if not run.options.solver:
        return 1
    is_blind = run.problem.model_traits not in LIMITS_OF_ONE and run.tables.pins >= FEWEST_PINS
    return RULES_SHARE / 2 if is_blind else RULES_SHARE


def kernelize(run: Context) -> Reduction:
    problem, tables, options, record = run.problem, run.tables, run.options, run.record
    setting = _setting(run, run.place, run.deadline)
    with expecting([problem.engine.module] if options.kernel else [], run.deadline):
        reduction = run.series.kernel or run_route(
            problem, options, tables, setting, _rules_share(run)
        )
    shortage = _shortage(reduction.kernel, options.memory)
    if not shortage and (kernel := reduction.kernel.loaded()) is not reduction.kernel:
        reduction = replace(reduction, kernel=kernel)
    if problem.curve and not problem.is_constrained:
        run.series.keep(reduction)
        kernel, harder = reduction.kernel, problem.limit(tables) - problem.at(-1).limit(tables)
        reduction = replace(reduction, kernel=kernel.with_limit(kernel.limit + harder))
    if problem.curve:
        run.deadline = run.deadline.within(run.deadline.remaining() / run.series.left)
    seconds = work_clock() - record.began if options.kernel else 0.0
    beside = bool(options.solver) and options.cores > 1 and not shortage
    record.add_kernel(reduction, run.objective, seconds, beside)
    if problem.has_demands or problem.is_constrained:
        for name, table in kernel_extras(reduction.kernel).items():
            record.add_extra(name, table)
    if shortage and options.solver == "approx":
        shortage += "; edges across blocks add nothing to the bound, so approx loses its factor"
    for message in filter(
        None, [run.objective.caveat, shortage] if run.goal.wanted is None else []
    ):
        record.row["message"] = "; ".join(filter(None, [record.row.get("message"), message]))
        log.warning("%s: %s", run.instance.name, message)
    if not (options.solver or shortage) and reduction.kernel.is_refuted:
        record_infeasible(run)
    return reduction

"""One task: check it, perform it, and keep what happened."""

from collections.abc import Callable

import numpy as np

from kernelpipe.core.budget import Budget
from kernelpipe.core.errors import InvalidSolutionError, LakeError, unknown
from kernelpipe.core.methods import solvers
from kernelpipe.core.methods.table import METHODS
from kernelpipe.core.warmup import compile_ahead
from kernelpipe.pipeline.options import Options
from kernelpipe.pipeline.problems.catalogue import check_feasible, problem_for
from kernelpipe.pipeline.problems.objective import Verified
from kernelpipe.pipeline.problems.problem import Problem
from kernelpipe.pipeline.problems.question import refuse_unsuited, warn_of
from kernelpipe.pipeline.run.attempts import Attempts, new_row, task_key
from kernelpipe.pipeline.run.perform import perform
from kernelpipe.pipeline.run.record import Record
from kernelpipe.pipeline.run.signals import signals_stop
from kernelpipe.pipeline.run.site import Cluster, LazySite
from kernelpipe.pipeline.run.solving import Goal
from kernelpipe.storage.lake.atomic import damaged_files
from kernelpipe.storage.lake.runs import HeldRun, StoredRun
from kernelpipe.storage.lake.scratch import Folder, made
from kernelpipe.storage.lake.store import Instance, Store

_STAGE_MODULES = [
    f"kernelpipe.pipeline.{name}"
    for name in ("columnar.packing", "blocks.conditions", "problems.derived")
]


def check_names(problem: Problem, options: Options) -> None:
    problem.plan(options)
    if options.solver and options.solver not in (known := solvers.solvers_for(problem.constraint)):
        raise unknown(f"{problem.name} solver", options.solver, known)


def compile_for(problem: Problem, budget: Budget) -> None:
    """The rules and solvers, for a run whose time is watched from outside. Little else is left."""
    modules = [plainer.engine.module for plainer in problem.forms()]
    modules += [solvers.__name__, *(method.module for method in METHODS)]
    compile_ahead([*modules, *_STAGE_MODULES], budget)


def _goal(problem: Problem, instance: Instance, options: Options) -> Goal:
    if options.initial is None:
        return Goal()
    count = problem.items(instance.tables).count
    chosen = np.unpackbits(np.frombuffer(options.initial, np.uint8), count=count).view(np.bool_)
    try:
        return Goal(Verified(chosen, problem.verify(instance.tables, chosen)))
    except InvalidSolutionError as error:
        raise InvalidSolutionError(f"the initial solution is not valid: {error}") from None


def execute(
    store: Store,
    instance: Instance,
    options: Options,
    budget: Budget,
    cluster: Cluster | None = None,
    reuse: Callable[[], object] | None = None,
) -> StoredRun:
    """Do the task. With `reuse`, one that is done already is returned, and `reuse` is told.

    If `budget` is interrupted, what has been reached is stored."""
    problem = problem_for(instance, options.problem, options.include, options.exclude)
    check_names(problem, options)  # a mistyped name should not have to wait for the compiler
    refuse_unsuited(instance, problem)
    warn_of(instance, problem)
    key = task_key(instance, options)
    attempts = Attempts(store, key)
    if reuse and (done := attempts.finished(key)):
        reuse()
        return done
    if damaged := damaged_files(instance.tables.folder):  # DuckDB heeds no checksums of pages
        raise LakeError(f"{damaged[0]} is damaged or missing; ingest {instance.name} again")
    check_feasible(instance, problem)
    goal, row = _goal(problem, instance, options), new_row(attempts.next_id(key), instance, options)
    with (
        store.workspace() as scratch,
        LazySite(scratch, problem.name, options.cores, key, cluster) as place,
        signals_stop(budget),
    ):
        record = Record(row, made(scratch / "run"))
        perform(problem, instance, options, goal, budget, place, record)
        run = record.save(store, budget.interrupt.is_set())
        if not budget.interrupt.is_set():
            place.forget_blocks()
        return run


def execute_held(instance: Instance, options: Options, budget: Budget, scratch: Folder) -> HeldRun:
    """The same without a lake. Only blocks and queries may need the `scratch`."""
    problem = problem_for(instance, options.problem, options.include, options.exclude)
    check_names(problem, options)
    refuse_unsuited(instance, problem)
    warn_of(instance, problem)
    check_feasible(instance, problem)
    goal = _goal(problem, instance, options)
    row = {"run_id": f"{task_key(instance, options)}-1", "problem": problem.name}
    with LazySite(scratch, problem.name, options.cores) as place, signals_stop(budget):
        record = Record(row | {"forced": (options.include, options.exclude)})
        perform(problem, instance, options, goal, budget, place, record)
    return record.held(budget.interrupt.is_set())

"""One task: check it, make its runs, and keep what happened."""

from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import replace

from kernelpipe.core.deadline import Deadline
from kernelpipe.core.errors import InvalidSolutionError, LakeError, is_full_disk, unknown
from kernelpipe.core.jit import Bools, work_clock
from kernelpipe.core.methods import solvers
from kernelpipe.core.methods.table import METHODS
from kernelpipe.core.warmup import compile_ahead
from kernelpipe.pipeline.problems.asking import asked, problem_for
from kernelpipe.pipeline.problems.feasibility import conflict_in
from kernelpipe.pipeline.problems.maximal import made_maximal
from kernelpipe.pipeline.problems.modelling import unpacked
from kernelpipe.pipeline.problems.objective import Verified
from kernelpipe.pipeline.problems.problem import Problem
from kernelpipe.pipeline.problems.question import refuse_unsuited
from kernelpipe.pipeline.run.context import Context, Series
from kernelpipe.pipeline.run.goal import Goal
from kernelpipe.pipeline.run.history import (
    Attempts,
    common_facts,
    new_row,
    send_waiting_runs,
    task_key,
)
from kernelpipe.pipeline.run.kernelizing import kernelize
from kernelpipe.pipeline.run.record import Record
from kernelpipe.pipeline.run.signals import signals_stop
from kernelpipe.pipeline.run.site import Cluster, LazySite
from kernelpipe.pipeline.run.solving import solve
from kernelpipe.pipeline.settings.options import Options
from kernelpipe.storage.lake.runs import HeldRun, Row, Run
from kernelpipe.storage.lake.scratch import Folder, made, on_demand, scratch_folder
from kernelpipe.storage.lake.store import Instance, Store

_STAGE_MODULES = [
    f"kernelpipe.pipeline.{name}"
    for name in ("columnar.packing", "blocks.conditions", "problems.derived", "problems.outcome")
]


def check_names(problem: Problem, options: Options) -> None:
    problem.plan(options)
    known = solvers.solvers_for(problem.model_traits if problem.is_constrained else problem.traits)
    if options.solver and options.solver not in known:
        raise unknown(f"{problem.name} solver", options.solver, known)


def compile_for(problem: Problem, deadline: Deadline) -> None:
    """The rules and solvers, for a run whose time is watched from outside. Little else is left."""
    modules = [plainer.engine.module for plainer in problem.forms()]
    modules += [solvers.__name__, *(method.module for method in METHODS)]
    compile_ahead([*modules, *_STAGE_MODULES], deadline)


def _checked(instance: Instance, options: Options) -> Problem:
    problem = problem_for(instance, options)
    check_names(problem, options)  # a mistyped name should not have to wait for the compiler
    refuse_unsuited(instance, problem, options)
    return problem


class _Task:
    """One run, or one for each point of a curve. Each starts from the solution before it."""

    def __init__(self, problem: Problem, instance: Instance, options: Options) -> None:
        self._problem, self._instance, self._known = problem, instance, list[Bools]()
        self._curve = Series(len(options.points()), work_clock() + options.seconds)
        if options.initial is not None:
            self._known = [unpacked(options.initial, problem, instance.tables)]
            try:
                problem.verify(instance.tables, self._known[0])
            except InvalidSolutionError as error:
                raise InvalidSolutionError(f"the initial solution is not valid: {error}") from None
            self._known = [made_maximal(problem, instance.tables, self._known[0])]

    def _goal(self, problem: Problem) -> Goal:
        tables, sign = self._instance.tables, 1 if problem.maximises else -1
        valid = [chosen for chosen in self._known if problem.is_valid(tables, chosen)]
        found = [Verified(chosen, problem.verify(tables, chosen)) for chosen in valid]
        return Goal(max(found, key=lambda own: sign * own.objective, default=None))

    def next(self, options: Options, deadline: Deadline, place: LazySite, record: Record) -> None:
        problem, curve = self._problem.at(-self._curve.left), self._curve
        own = curve if options.curve else None
        if conflict := conflict_in(self._instance, problem):
            record.add_refuted_kernel(self._instance.tables)
            record.add_conflict(conflict, problem.elements(self._instance.tables))
        else:
            goal = self._goal(problem)
            run = Context(problem, self._instance, options, deadline, place, record, goal, own)
            with closing(record):
                reduction = kernelize(run)
                if options.solver:
                    solve(run, reduction)
        curve.left -= 1
        self._known[1:] = [] if record.chosen is None else [record.chosen]


def _stored_runs(
    store: Store,
    problem: Problem,
    instance: Instance,
    options: Options,
    deadline: Deadline,
    cluster: Cluster | None,
    attempts: list[Attempts],
) -> list[Run]:
    task, runs, key = _Task(problem, instance, options), list[Run](), attempts[0].key
    with (
        store.workspace() as scratch,
        LazySite(scratch, problem.name, options.cores, store.medium, key, cluster) as place,
        signals_stop(deadline),
    ):
        for point, earlier in zip(options.points(), attempts, strict=True):
            row = new_row(earlier.next_id(), instance, point)
            record = Record(row, made(scratch / (f"run-{len(runs)}" if runs else "run")))
            task.next(point, deadline, place, record)
            runs.append(record.save(store, stopped := deadline.interrupt.is_set()))
            if stopped:
                return runs
        if not runs[-1].unsaved:
            place.forget_blocks()
    return runs


def _held_runs(
    problem: Problem, instance: Instance, options: Options, deadline: Deadline, scratch: Folder
) -> list[HeldRun]:
    task, runs = _Task(problem, instance, options), list[HeldRun]()
    with LazySite(scratch, problem.name, options.cores) as place, signals_stop(deadline):
        for point in options.points():
            spelled = point.as_json((own := asked(instance, point)).name)
            row: Row = {"run_id": f"{task_key(instance, point, spelled)}-1", "options": spelled}
            row |= {"problem": problem.name, **own.facts, **common_facts(instance, point)}
            task.next(point, deadline, place, record := Record(row))
            runs.append(record.held(stopped := deadline.interrupt.is_set()))
            if stopped:
                break
    return runs


def execute_all(
    store: Store,
    instance: Instance,
    options: Options,
    deadline: Deadline,
    cluster: Cluster | None = None,
    reuse: Callable[[], object] | None = None,
    listed: Sequence[int] | None = None,
) -> list[Run]:
    """Do the task. With `reuse`, one that is done already is returned, and `reuse` is told.

    If `deadline` is interrupted, what has been reached is stored, and no further run begins.
    An answer that the lake cannot take is returned all the same, as `unsaved`.
    `listed` is that of `Attempts`.
    """
    problem, points = _checked(instance, options), options.points()
    send_waiting_runs(store)
    attempts = [Attempts(store, task_key(instance, point), listed) for point in points]
    if reuse and all(done := list(map(Attempts.finished, attempts))):
        reuse()
        return list(filter(None, done))
    if damaged := instance.tables.folder.fetch():  # DuckDB heeds no checksums of pages
        raise LakeError(f"{damaged[0]} is damaged or missing; ingest {instance.name} again")
    try:
        return _stored_runs(store, problem, instance, options, deadline, cluster, attempts)
    except OSError as error:
        if not (options.solver and is_full_disk(error)):
            raise
        failure = error
    with on_demand(scratch_folder) as scratch:  # the lake has no room even for a stage's files
        runs = _held_runs(problem, instance, options, deadline, scratch)
    return [replace(run, unsaved=failure) for run in runs]


def execute_held(
    instance: Instance, options: Options, deadline: Deadline, scratch: Folder
) -> list[HeldRun]:
    """The same without a lake. Only blocks and queries may need the `scratch`."""
    return _held_runs(_checked(instance, options), instance, options, deadline, scratch)

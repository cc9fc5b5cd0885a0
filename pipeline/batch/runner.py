"""Runs tasks on local processes or on a cluster, largest first, and only those that are missing."""

import threading
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from kernelpipe.core.deadline import Deadline
from kernelpipe.core.errors import UsageError
from kernelpipe.core.machine import available_cores
from kernelpipe.pipeline.batch.cluster import run_on_cluster
from kernelpipe.pipeline.batch.pool import Backlog, Pool
from kernelpipe.pipeline.batch.task import Task
from kernelpipe.pipeline.batch.worker import Worker
from kernelpipe.pipeline.problems.catalogue import problem_named
from kernelpipe.pipeline.problems.question import doubts_of
from kernelpipe.pipeline.run.history import Attempts, attempt_numbers, send_waiting_runs
from kernelpipe.pipeline.run.signals import signals_stop
from kernelpipe.pipeline.run.tasks import check_names, compile_for
from kernelpipe.storage.lake.runs import Run
from kernelpipe.storage.lake.store import Store
from kernelpipe.storage.sql.views import refresh_digests


@dataclass(frozen=True)
class Outcome:
    task: Task
    run: Run
    reused: bool = False


def sort_out(store: Store, tasks: Sequence[Task]) -> tuple[list[Outcome], list[Task]]:
    """The tasks that the lake holds already, and the others. Equal tasks count once."""
    done, missing, numbers = [], [], attempt_numbers(store)
    distinct = {task.key: task for task in tasks}
    for task in distinct.values():
        check_names(task.problem, task.options)

    def finished(key: str) -> Run | None:
        task = distinct[key]
        is_wanted = key in numbers and not (
            task.force or doubts_of(task.instance, task.problem, task.options)
        )
        return Attempts(store, key, numbers[key]).finished() if is_wanted else None

    runs = store.medium.each(finished, distinct)
    for (key, task), run in zip(distinct.items(), runs, strict=True):
        if run:
            done.append(Outcome(task, run, reused=True))
        else:
            missing.append(replace(task, listed=tuple(numbers[key])))
    return done, sorted(missing, key=lambda task: -task.instance.tables.pins)


def _run_locally(
    pool: Pool, tasks: Sequence[Task], jobs: int, interrupt: threading.Event
) -> Iterator[tuple[Task, Run | None]]:
    backlog, ended = Backlog(tasks, jobs, interrupt), deque[tuple[Task, Run | None]]()

    def supervise(worker: Worker) -> None:
        for (task,) in backlog.chunks(1):
            sharing = replace(task, options=replace(task.options, sharers=jobs))
            ended.append((task, sharing.run_on(worker, interrupt, durable=False)))

    for _ in pool.run(supervise, backlog):
        while ended:
            yield ended.popleft()


def run_tasks(
    pool: Pool,
    store: Store,
    tasks: Sequence[Task],
    deadline: Deadline,
    jobs: int | None = None,
    scheduler: str | None = None,
) -> Iterator[Outcome]:
    """A task that fails becomes a failed run. After an interrupt, those not begun are left out."""
    if jobs is not None and jobs < 1:
        raise UsageError(f"jobs must be at least 1, not {jobs}")
    send_waiting_runs(store)
    done, missing = sort_out(store, tasks)
    yield from done
    if not missing:
        return
    threads = max(task.options.threads or 1 for task in missing)
    jobs = min(jobs or max(1, available_cores() // threads), len(missing))
    if scheduler is None:
        pool.unflushed[store.root] = store
        for name in {task.problem.name for task in missing}:
            compile_for(problem_named(name), deadline)
    with signals_stop(deadline):
        deadline.progress("tasks", 0, len(missing))
        results = (
            run_on_cluster(missing, scheduler, deadline.interrupt)
            if scheduler
            else _run_locally(pool, missing, jobs, deadline.interrupt)
        )
        for count, (task, run) in enumerate(results, 1):
            deadline.progress("tasks", count, len(missing))
            if run is not None:
                yield Outcome(task, run)
    refresh_digests(store)

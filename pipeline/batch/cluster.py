"""Tasks, blocks or the parts of one kernel on Dask distributed. All must see the lake."""

import logging
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial

from kernelpipe.core.deadline import Deadline
from kernelpipe.core.errors import LakeError
from kernelpipe.core.jit import Bools, work_clock
from kernelpipe.core.machine import available_cores
from kernelpipe.core.methods import solvers
from kernelpipe.core.model.model import SMALL, Model
from kernelpipe.core.reduction.stage import Reduction
from kernelpipe.core.search.parts import Decomposition, Part
from kernelpipe.core.search.search import Search
from kernelpipe.core.search.tuning import Tuning
from kernelpipe.pipeline.batch.dask_session import Session, session_at
from kernelpipe.pipeline.batch.task import Task
from kernelpipe.pipeline.batch.worker import Worker
from kernelpipe.pipeline.blocks.workers import Done, Job, Threads, Workers
from kernelpipe.pipeline.problems.catalogue import problem_named
from kernelpipe.pipeline.run.history import Attempts
from kernelpipe.pipeline.run.site import Cluster
from kernelpipe.pipeline.run.tasks import compile_for
from kernelpipe.storage.lake.runs import Run, StoredRun
from kernelpipe.storage.lake.store import Store
from kernelpipe.storage.objects.addresses import spelled
from kernelpipe.storage.objects.failures import StoreError, UnreachableError

log = logging.getLogger("kernelpipe")

_RETURN_SHARE = 0.1  # of the time limit is kept for parts to come back
_MOST_TASKS = 100
_slot, _compiling = threading.local(), threading.Lock()


def _run_task(task: Task, run_id: str, stop: threading.Event) -> Run | None:
    """On a Dask worker. Each of its threads supervises a process, as the local runner does."""
    if stop.is_set():
        return None
    if not task.instance.tables.folder.exists():
        raise LakeError(
            f"the worker cannot see {spelled(task.lake)}; the lake must be on a shared file system "
            "or in a bucket"
        )
    # A worker that was lost after storing its run must not have it made again.
    if (stored := Store(task.lake).medium.item("runs", run_id)).exists():
        return StoredRun.open(stored)
    compile_for(task.problem, Deadline())
    if not hasattr(_slot, "worker"):
        _slot.worker = Worker()
    options = replace(task.options, sharers=available_cores())  # one core, unless it asks for more
    return replace(task, options=options).run_on(_slot.worker, stop, durable=True)


def run_on_cluster(
    tasks: Sequence[Task], address: str, interrupt: threading.Event
) -> Iterator[tuple[Task, Run | None]]:
    """Dask itself repeats the tasks of a lost worker, until it blames the task."""
    store = Store(tasks[0].lake)
    ids = store.medium.each(lambda task: Attempts(store, task.key, task.listed).next_id(), tasks)
    with session_at(address) as session:
        futures = {
            session.submit(partial(_run_task, task, ids[rank]), -rank): task
            for rank, task in enumerate(tasks)
        }
        for future in session.as_they_end(futures, interrupt, lambda: False):
            try:
                run = future.result()
            except StoreError:
                raise
            except Exception as error:
                yield futures[future], futures[future].failed(f"{type(error).__name__}: {error}")
            else:
                yield futures[future], run


def _solve_piece(
    model: Model,
    name: str,
    solver: str,
    seconds: float,
    seed: int,
    tuning: Tuning,
    stop: threading.Event,
) -> tuple[Bools, int]:
    compile_for(problem_named(name), Deadline())
    search = Search(Deadline(enough=stop).within(seconds), seed, tuning=tuning)
    solvers.run(solvers.opened(search, Reduction(model), solver), solver)
    return search.solution(), search.bound


def _spread_parts(address: str, problem: str, solver: str, decomposition: Decomposition) -> None:
    """Solve the components on workers, with time by their size. Small ones travel together."""
    search, components = decomposition.search, decomposition.components
    runs = components.ranges(max(SMALL, len(components.original) // _MOST_TASKS), len(components))
    parts = [
        Part(decomposition, *run) for run in runs if not decomposition.closed[slice(*run)].all()
    ][::-1]
    total = sum(len(part.vertices) for part in parts)
    with session_at(address) as session:
        slots, deadline, futures, began = max(1, session.slots()), search.deadline, {}, work_clock()
        seconds = deadline.remaining() * (1 - _RETURN_SHARE)
        for part in parts:
            share = 1 if len(parts) <= slots else min(1, slots * len(part.vertices) / total)
            settings = problem, solver, seconds * share, search.seed, search.tuning
            work = partial(_solve_piece, replace(part.model), *settings)
            futures[session.submit(work, len(part.vertices))] = part
        for future in session.as_they_end(futures, deadline.interrupt, deadline.has_passed):
            try:
                chosen, bound = future.result()
            except Exception as error:
                log.warning("a part keeps its first solution, as its worker failed: %s", error)
                continue
            futures[future].offer(chosen, "cluster")
            futures[future].tighten(bound, "cluster")
        search.charge("cluster", began)


def _work_until(
    work: Callable[[Job, Deadline], Done],
    job: Job,
    problem: str,
    until: float,
    stop: threading.Event,
) -> Done:
    """On a Dask worker. Only the wall clock means the same there."""
    with _compiling:
        compile_for(problem_named(problem), Deadline())
    return work(job, Deadline(enough=stop).within(until - time.time()))


@dataclass(frozen=True)
class _DaskWorkers:
    session: Session
    problem: str

    def slots(self) -> int:
        return max(1, self.session.slots())

    def run(
        self, work: Callable[[Job, Deadline], Done], jobs: Sequence[Job], deadline: Deadline
    ) -> Iterator[tuple[int, Done]]:
        """What has failed there, or is not back in time, is done here."""
        until, left = time.time() + deadline.remaining(), dict(enumerate(jobs))
        futures = {
            self.session.submit(partial(_work_until, work, job, self.problem, until), -place): place
            for place, job in left.items()
        }
        warned = False
        for future in self.session.as_they_end(futures, deadline.interrupt, deadline.has_passed):
            try:
                done = future.result()
            except UnreachableError:
                raise
            except Exception as error:
                if not warned:
                    log.warning("a block failed on the cluster, and is done here: %s", error)
                warned = True
            else:
                del left[futures[future]]
                yield futures[future], done
            future.release()  # or Dask would make it again when its worker is lost
        self.session.client.cancel(list(futures))
        places = list(left)
        for place, done in Threads(1).run(work, list(left.values()), deadline):
            yield places[place], done


@contextmanager
def _workers(address: str, problem: str) -> Iterator[Workers]:
    with session_at(address) as session:
        yield _DaskWorkers(session, problem)


def cluster_at(address: str, spread: bool) -> Cluster:
    return Cluster(partial(_workers, address), partial(_spread_parts, address) if spread else None)

"""The way to other solvers and back: export, lift and verify."""

import logging
import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pyarrow as pa

from kernelpipe.core.budget import Budget
from kernelpipe.core.errors import InvalidSolutionError, UsageError
from kernelpipe.core.graphs.hypergraph import ids
from kernelpipe.core.jit import Bools
from kernelpipe.core.machine import available_memory
from kernelpipe.core.reduction.limits import Limits
from kernelpipe.core.reduction.undo import lift
from kernelpipe.pipeline.memory import holdable
from kernelpipe.pipeline.options import Options, packed
from kernelpipe.pipeline.problems.catalogue import problem_for, problem_named
from kernelpipe.pipeline.problems.derived import Means
from kernelpipe.pipeline.problems.objective import Verified
from kernelpipe.pipeline.problems.problem import Problem
from kernelpipe.pipeline.problems.question import refuse_unsuited
from kernelpipe.storage.building.builder import Builder
from kernelpipe.storage.export.job import Export
from kernelpipe.storage.export.output import opened_output
from kernelpipe.storage.export.solutions import SolutionFile, write_solution_file
from kernelpipe.storage.export.writers import KEEP_LABELS, PROGRAMS, output_format, write
from kernelpipe.storage.lake.runs import Run
from kernelpipe.storage.lake.scratch import Folder, on_demand
from kernelpipe.storage.lake.store import Instance
from kernelpipe.storage.lake.tables import DIRECTED_DS, Tables
from kernelpipe.storage.lake.writer import TableWriter
from kernelpipe.storage.sources.unpack import plain_file

log = logging.getLogger("kernelpipe")


@contextmanager
def scratch_folder() -> Iterator[Path]:
    with TemporaryDirectory(prefix="kernelpipe-") as folder:
        yield Path(folder)


def kernel_tables(run: Run, scratch: Folder, hold: int = -1) -> Tables:
    """A kernel as an instance of its own, with vertices numbered from one."""
    with closing(Builder("kernel", scratch / "kernel", hold=hold)) as builder:
        for chunk, _, penalty in run.kernel_chunks():
            builder.add_sets(chunk.start, chunk.pins, penalty=penalty)
        return builder.finish(run.row["kernel_vertices"], 1, run.kernel_values()[0])


def export_tables(tables: Tables, problem: str, path: Path, format_: str | None) -> str:
    """Returns the format that was written."""
    format_ = output_format(
        path, format_, {"gis": "gis", "hs": "pace", "ds": "pace"}.get(problem, "hmetis")
    )
    with scratch_folder() as scratch, opened_output(path) as file:
        named = problem_named(problem)
        write(
            Export(tables, problem, scratch, log.warning, named.form, named.complement),
            format_,
            file,
        )
    return format_


def export_instance(
    instance: Instance, problem: str | None, path: Path, format_: str | None
) -> str:
    tables = instance.tables
    found = problem_for(instance, problem)
    refuse_unsuited(instance, found)
    name = found.name
    if tables.loops:
        raise UsageError(f"{instance.name} has self-loops, which are not written; export a kernel")
    if found.derive and output_format(path, format_, "hmetis") in PROGRAMS:
        with scratch_folder() as scratch, closing(TableWriter(scratch / "sets")) as writer:
            sets = found.derive(
                tables, Means(writer, scratch, available_memory(), Limits(), Budget())
            )
            format_ = export_tables(sets, found.kernel_problem, path, format_)
        if found.on_sets:
            log.warning("variable i stands for the i-th set")
            return format_
    else:
        name = found.kernel_problem if tables.problem == DIRECTED_DS else name
        format_ = export_tables(tables, name, path, format_)
    numbers = pa.array(np.arange(1, tables.vertices + 1)).cast(pa.string())
    if format_ not in KEEP_LABELS and tables.labels().combine_chunks() != numbers:
        log.warning(
            "%s has no labels: vertex i is the one with id i - 1 in the view `vertices`", format_
        )
    return format_


def export_kernel(run: Run, path: Path, format_: str | None) -> str:
    with scratch_folder() as scratch:
        problem = problem_named(run.row["problem"]).kernel_problem
        return export_tables(kernel_tables(run, scratch), problem, path, format_)


def _check_stated(name: str, stated: float, objective: float, problem: Problem) -> None:
    """Solvers print few digits, and our MPS files negate a maximum."""
    if math.isclose(abs(stated), abs(objective), rel_tol=1e-5, abs_tol=1e-6):
        return
    message = f"{name} states the objective {stated:.12g}, but its values give {objective}"
    if not (problem.penalties and abs(stated) < objective):
        raise InvalidSolutionError(f"{message}; is it for another file, or cut short?")
    log.warning("%s; the solver may have paid penalties that are not due", message)


def _first_valid(tables: Tables, problem: Problem, location: str, form: str | None) -> Verified:
    labels = (items := problem.items(tables)).labels().combine_chunks()
    with scratch_folder() as scratch, plain_file(location, scratch) as source:
        readings = SolutionFile(source, labels, items.noun).readings(
            form, covering=not problem.maximises
        )
    failures = []
    for reading in readings:
        chosen = ~reading.chosen if reading.is_cover and problem.maximises else reading.chosen
        try:
            objective = problem.verify(tables, chosen)
        except InvalidSolutionError as error:
            failures.append(error)
            continue
        if reading.objective is not None:
            _check_stated(source.name, reading.objective, objective, problem)
        if reading.remark:
            log.warning("%s: %s", source.name, reading.remark)
        return Verified(chosen, objective)
    raise failures[0]


def verify_file(
    instance: Instance,
    problem: str | None,
    location: str,
    form: str | None,
    include: Sequence[str] = (),
    exclude: Sequence[str] = (),
) -> Verified:
    found = problem_for(instance, problem, include, exclude)
    refuse_unsuited(instance, found)
    return _first_valid(instance.tables, found, location, form)


def read_initial(instance: Instance, options: Options, location: str) -> bytes:
    """For `Options.initial`."""
    try:
        forced = options.include, options.exclude
        return packed(verify_file(instance, options.problem, location, None, *forced).chosen)
    except InvalidSolutionError as error:
        raise InvalidSolutionError(f"{location} is no valid initial solution: {error}") from None


def _lift(run: Run, instance: Instance, check: Callable[[Tables, Problem], Bools]) -> Verified:
    problem = problem_for(instance, run.row["problem"], *run.forced())
    with on_demand(scratch_folder) as scratch:
        kernel = kernel_tables(run, scratch, holdable(available_memory()))
        try:
            chosen = check(kernel, problem_named(problem.kernel_problem))
        except InvalidSolutionError as error:
            raise InvalidSolutionError(f"not a solution of the kernel: {error}") from None
    kernel_problem = problem_named(problem.kernel_problem)
    lifted = problem.solution(instance.tables, lift(run.undos(), kernel_problem.flip(chosen)))
    return Verified(lifted, problem.verify(instance.tables, lifted))


def lift_file(run: Run, instance: Instance, location: str, form: str | None) -> Verified:
    return _lift(
        run, instance, lambda kernel, problem: _first_valid(kernel, problem, location, form).chosen
    )


def lift_mask(run: Run, instance: Instance, chosen: Bools) -> Verified:
    def check(kernel: Tables, problem: Problem) -> Bools:
        problem.verify(kernel, chosen)
        return chosen

    return _lift(run, instance, check)


def save_solution(
    path: Path, tables: Tables, problem: str, chosen: Bools, form: str = "list"
) -> None:
    labels, header = problem_named(problem).items(tables).labels(ids(chosen)), None
    if form == "pace":
        header = f"s vc {tables.vertices} {len(labels)}" if problem == "vc" else str(len(labels))
    elif form == "indicator":
        labels, header = pa.chunked_array([pa.array(chosen.view(np.int8))]), None
    with opened_output(path) as file:
        write_solution_file(file, labels, header)

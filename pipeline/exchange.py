"""The way to other solvers and back: export, lift and verify."""

import logging
import math
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from kernelpipe.core.budget import Budget
from kernelpipe.core.errors import InvalidSolutionError, UsageError
from kernelpipe.core.graphs.hypergraph import ids
from kernelpipe.core.jit import Bools, Int32s
from kernelpipe.core.machine import available_memory
from kernelpipe.core.models.constraint import Constraint
from kernelpipe.core.reduction.limits import Limits
from kernelpipe.core.reduction.undo import lift
from kernelpipe.core.search.method import PLAIN
from kernelpipe.pipeline.memory import holdable
from kernelpipe.pipeline.options import Options, packed
from kernelpipe.pipeline.problems.asking import asked, problem_for
from kernelpipe.pipeline.problems.catalogue import problem_named
from kernelpipe.pipeline.problems.derived import Means
from kernelpipe.pipeline.problems.objective import Verified
from kernelpipe.pipeline.problems.partial import PartialProblem
from kernelpipe.pipeline.problems.problem import Problem
from kernelpipe.pipeline.problems.question import refuse_unsuited
from kernelpipe.pipeline.problems.ranged import RangedProblem
from kernelpipe.storage.building.builder import Builder
from kernelpipe.storage.building.demands import with_demands
from kernelpipe.storage.export.job import Export, Limit, Ranges
from kernelpipe.storage.export.output import opened_output
from kernelpipe.storage.export.solutions import (
    SolutionFile,
    write_mip_solution,
    write_solution_file,
)
from kernelpipe.storage.export.text import joined
from kernelpipe.storage.export.writers import KEEP_LABELS, PROGRAMS, output_format, write
from kernelpipe.storage.formats.options import PROGRAMS as BY_SENSE
from kernelpipe.storage.lake.runs import Run
from kernelpipe.storage.lake.scratch import Folder, on_demand
from kernelpipe.storage.lake.store import Instance
from kernelpipe.storage.lake.tables import DIRECTED_DS, Tables
from kernelpipe.storage.lake.writer import TableWriter
from kernelpipe.storage.sources.unpack import plain_file

log = logging.getLogger("kernelpipe")

_VARIABLE = r"^[A-Za-z_][\w.#(),]{0,200}$"


@contextmanager
def scratch_folder() -> Iterator[Path]:
    with TemporaryDirectory(prefix="kernelpipe-") as folder:
        yield Path(folder)


def kernel_tables(run: Run, scratch: Folder, hold: int = -1) -> Tables:
    """A kernel as an instance of its own, with vertices numbered from one."""
    with closing(Builder("kernel", scratch / "kernel", hold=hold)) as builder:
        for chunk, _, penalty in run.kernel_chunks():
            valued = run.row.get("kernel_limit") is not None
            builder.add_sets(chunk.start, chunk.pins, *(penalty, None)[:: 1 if valued else -1])
        tables = builder.finish(run.row["kernel_vertices"], 1, run.kernel_values()[0])
    if (demands := run.extra("demands")) is None:
        return tables
    low, high = (demands[name].to_numpy() for name in ("times", "capacity"))
    return with_demands(tables, "edges", low, high, _kernel_problem(run).name)


def _kernel_problem(run: Run) -> Problem:
    if run.extra("demands") is not None:
        return problem_named(RangedProblem.of(problem_named(run.row["problem"])).kernel_problem)
    if (limit := run.row.get("kernel_limit")) is None:
        return problem_named(problem_named(run.row["problem"]).kernel_problem)
    name = "quota" if run.row["budget"] is None else "budget"
    return PartialProblem.of(problem_named("mwhs"), **{name: limit})


def _variables(problem: Problem, tables: Tables) -> pa.Array | None:
    """A program's own names, if it has any that LP and MPS files can hold."""
    if problem.name not in BY_SENSE:
        return None
    names = tables.labels().combine_chunks()
    return names if pc.all(pc.match_substring_regex(names, _VARIABLE)).as_py() else None


def _more(problem: Problem, tables: Tables) -> dict[str, Any]:
    """What an `Export` needs beside the edges."""
    if isinstance(problem, RangedProblem):
        items, (low, high) = problem.items(tables), problem.ranges(tables)
        weight = items.weights() if problem.weighted else np.ones(items.count)
        own = problem.maximises, tables.constant or 0.0, _variables(problem, tables)
        return {"ranges": Ranges(low, high, weight, *own)}
    if isinstance(problem, PartialProblem):
        costs, values = problem.costs(tables), problem.values(tables)
        amount = (costs if problem.maximises else values).scale.to_real(problem.limit(tables))
        return {"limit": Limit(amount, costs.real, values.real)}
    return {}


def export_tables(
    tables: Tables, problem: Problem, path: Path, format_: str | None, **more: Any
) -> str:
    """Returns the format that was written."""
    usual = "mps" if more else {"gis": "gis", "hs": "pace", "ds": "pace"}.get(problem.name)
    format_ = output_format(path, format_, usual or "hmetis")
    with scratch_folder() as scratch, opened_output(path) as file:
        traits = problem.form, problem.complement
        write(Export(tables, problem.name, scratch, log.warning, *traits, **more), format_, file)
    return format_


def export_instance(instance: Instance, options: Options, path: Path, format_: str | None) -> str:
    tables = instance.tables
    needs_program = options.is_partial or bool(tables.demands)
    format_ = output_format(path, format_, "mps") if needs_program else format_
    as_program = output_format(path, format_, "hmetis") in PROGRAMS
    if not (as_program or needs_program) and asked(instance, options).constraint not in PLAIN:
        options = replace(options, problem="set-cover")  # the same sets, without the question
    found = problem_for(instance, options)
    refuse_unsuited(instance, found)
    if tables.loops:
        raise UsageError(f"{instance.name} has self-loops, which are not written; export a kernel")
    more = _more(found, tables)
    as_derived = found if more else problem_named(found.kernel_problem)
    if found.derive and as_program:
        with scratch_folder() as scratch, closing(TableWriter(scratch / "sets")) as writer:
            sets = found.derive(
                tables, Means(writer, scratch, available_memory(), Limits(), Budget())
            )
            format_ = export_tables(sets, as_derived, path, format_, **more)
        if found.on_sets:
            log.warning("variable i stands for the i-th set")
            return format_
    else:
        own = as_derived if tables.problem == DIRECTED_DS else found
        format_ = export_tables(tables, own, path, format_, **more)
    numbers = pa.array(np.arange(1, tables.vertices + 1)).cast(pa.string())
    keeps = format_ in KEEP_LABELS or _variables(found, tables) is not None
    if not keeps and tables.labels().combine_chunks() != numbers:
        log.warning(
            "%s has no labels: vertex i is the one with id i - 1 in the view `vertices`", format_
        )
    return format_


def export_kernel(run: Run, path: Path, format_: str | None) -> str:
    with scratch_folder() as scratch:
        tables, problem = kernel_tables(run, scratch), _kernel_problem(run)
        return export_tables(tables, problem, path, format_, **_more(problem, tables))


def _check_stated(name: str, stated: float, objective: float, problem: Problem) -> None:
    """Solvers print few digits, and our MPS files negate a maximum."""
    if math.isclose(abs(stated), abs(objective), rel_tol=1e-5, abs_tol=1e-6):
        return
    message = f"{name} states the objective {stated:.12g}, but its values give {objective}"
    may_lose = problem.penalties or problem.constraint is Constraint.BUDGET
    if not (may_lose and abs(stated) < objective):
        raise InvalidSolutionError(f"{message}; is it for another file, or cut short?")
    lost = "paid penalties that are not due" if problem.penalties else "left out what is covered"
    log.warning("%s; the solver may have %s", message, lost)


def _first_valid(tables: Tables, problem: Problem, location: str, form: str | None) -> Verified:
    labels = (items := problem.items(tables)).labels().combine_chunks()
    with scratch_folder() as scratch, plain_file(location, scratch) as source:
        readings = SolutionFile(source, labels, items.noun, problem.name in BY_SENSE).readings(
            form, covering=not problem.maximises
        )
    failures = []
    for reading in readings:
        chosen = ~reading.chosen if reading.is_cover and not problem.pays else reading.chosen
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


def verify_file(instance: Instance, options: Options, location: str, form: str | None) -> Verified:
    found = problem_for(instance, options)
    refuse_unsuited(instance, found)
    return _first_valid(instance.tables, found, location, form)


def read_initial(instance: Instance, options: Options, location: str) -> bytes:
    """For `Options.initial`."""
    try:
        return packed(verify_file(instance, options, location, None).chosen)
    except InvalidSolutionError as error:
        raise InvalidSolutionError(f"{location} is no valid initial solution: {error}") from None


def _lift(run: Run, instance: Instance, check: Callable[[Tables, Problem], Bools]) -> Verified:
    problem, kernel_problem = problem_for(instance, Options.of_run(run.row)), _kernel_problem(run)
    with on_demand(scratch_folder) as scratch:
        kernel = kernel_tables(run, scratch, holdable(available_memory()))
        try:
            chosen = check(kernel, kernel_problem)
        except InvalidSolutionError as error:
            raise InvalidSolutionError(f"not a solution of the kernel: {error}") from None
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


def save_mip_solution(path: Path, tables: Tables, problem: Problem, chosen: Bools) -> None:
    """With a program's own names; otherwise with those that `export` gives."""
    names = tables.labels().combine_chunks()
    if problem.name not in BY_SENSE or pc.all(pc.utf8_is_digit(names)).as_py():
        names = joined("x", np.arange(1, len(chosen) + 1))
    with opened_output(path) as file:
        write_mip_solution(file, names, chosen, problem.verify(tables, chosen))


def save_solution(
    path: Path,
    tables: Tables,
    problem: str,
    chosen: Bools,
    form: str = "list",
    order: Int32s | None = None,
) -> None:
    """`order` has the places of the chosen among themselves, if they are not to ascend."""
    labels, header = problem_named(problem).items(tables).labels(ids(chosen)), None
    labels = labels if order is None else labels.take(order)
    if form == "pace":
        header = f"s vc {tables.vertices} {len(labels)}" if problem == "vc" else str(len(labels))
    elif form == "indicator":
        labels, header = pa.chunked_array([pa.array(chosen.view(np.int8))]), None
    with opened_output(path) as file:
        write_solution_file(file, labels, header, order is not None)

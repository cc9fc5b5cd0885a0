"""Instances and kernels as files for other solvers."""

import logging
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from kernelpipe.core.deadline import Deadline
from kernelpipe.core.errors import UsageError
from kernelpipe.core.machine import available_memory
from kernelpipe.core.model.traits import LIMITS_OF_ONE, Trait
from kernelpipe.core.reduction.limits import Limits
from kernelpipe.pipeline.exchange.kernels import kernel_tables, problem_of_kernel
from kernelpipe.pipeline.problems.asking import asked, problem_for
from kernelpipe.pipeline.problems.derived import Means
from kernelpipe.pipeline.problems.formulation import formulation
from kernelpipe.pipeline.problems.modelling import objective_of, real_model_of
from kernelpipe.pipeline.problems.problem import Problem
from kernelpipe.pipeline.problems.question import refuse_unsuited
from kernelpipe.pipeline.settings.names import BY_SENSE
from kernelpipe.pipeline.settings.options import Options
from kernelpipe.storage.export.job import Export
from kernelpipe.storage.export.output import opened_output
from kernelpipe.storage.export.text import joined
from kernelpipe.storage.export.variables import unused, variable_names
from kernelpipe.storage.export.writers import KEEP_LABELS, PROGRAMS, output_format, write
from kernelpipe.storage.lake.runs import Run
from kernelpipe.storage.lake.scratch import scratch_folder
from kernelpipe.storage.lake.store import Instance
from kernelpipe.storage.lake.tables import DIRECTED_DS, Tables
from kernelpipe.storage.lake.writer import TableWriter

log = logging.getLogger("kernelpipe")


def _variables(problem: Problem, tables: Tables) -> pa.Array | None:
    if problem.name not in BY_SENSE:
        return None
    return variable_names(tables.labels().combine_chunks())


def _with_constraints(job: Export, problem: Problem) -> Export:
    """The things keep their counts, and the flags that follow them are y1, y2 and so on."""
    stated, objective = formulation(problem, job.tables), objective_of(problem, job.tables)
    assert objective.scale
    profit, things = stated.program.profit, problem.items(job.tables).count
    names = job.names or joined("x", np.arange(1, things + 1))
    flags = unused(joined("y", np.arange(1, len(profit) - things + 1)), names)
    program = replace(stated.program, profit=objective.scale.to_real(profit) * 1.0)
    constant, names = objective.value(stated.constant), pa.concat_arrays([names, flags])
    return replace(job, stated=program, names=names, constant=constant)


def export_tables(
    problem: Problem, tables: Tables, path: Path, format_: str | None, sets: Tables | None = None
) -> str:
    """With the `sets` that the problem derives, if any. Returns the format that was written."""
    edges, has_ranges = sets or tables, problem.has_demands or problem.is_constrained
    traits = Trait.RANGES if has_ranges else problem.traits
    name = problem.kernel_problem if sets or tables.problem == DIRECTED_DS else problem.name
    usual = {"gis": "gis", "hs": "pace", "ds": "pace"}.get(name, "hmetis")
    format_ = output_format(path, format_, usual if traits in LIMITS_OF_ONE else "mps")
    with scratch_folder() as scratch, opened_output(path) as file:
        job = Export(
            edges,
            name,
            scratch,
            log.warning,
            traits,
            lambda: real_model_of(problem, tables, edges.load()),
            problem.maximises,
            problem.complement,
            tables.constant or 0.0,
            _variables(problem, tables),
        )
        write(_with_constraints(job, problem) if problem.is_constrained else job, format_, file)
    return format_


def export_instance(instance: Instance, options: Options, path: Path, format_: str | None) -> str:
    tables = instance.tables
    has_more = bool(tables.demands or tables.constraints)
    needs_program = options.is_partial or options.has_counts or has_more
    format_ = output_format(path, format_, "mps") if needs_program else format_
    as_program = output_format(path, format_, "hmetis") in PROGRAMS
    if not (as_program or needs_program) and asked(instance, options).traits not in LIMITS_OF_ONE:
        options = replace(options, problem="set-cover")  # the same sets, without the question
    found = problem_for(instance, options)
    if found.has_counts and not found.is_constrained:
        found = problem_for(instance, options, constrained=True)
    if as_program or options.problem:
        refuse_unsuited(instance, found, options)
    if tables.loops and not found.is_constrained:
        raise UsageError(f"{instance.name} has self-loops, which are not written; export a kernel")
    if found.derive and as_program and not found.is_constrained:
        with scratch_folder() as scratch, closing(TableWriter(scratch / "sets")) as writer:
            sets = found.derive(
                tables, Means(writer, scratch, available_memory(), Limits(), Deadline())
            )
            format_ = export_tables(found, tables, path, format_, sets)
    else:
        format_ = export_tables(found, tables, path, format_)
    if found.on_sets and as_program:
        log.info("variable i stands for the i-th set")
        return format_
    numbers = pa.array(np.arange(1, tables.vertices + 1)).cast(pa.string())
    labels, names = tables.labels().combine_chunks(), _variables(found, tables)
    if labels == numbers or format_ in KEEP_LABELS:
        return format_
    if names is not None and (at := pc.index(pc.not_equal(labels, names), True).as_py()) >= 0:
        log.info("solvers misread some names, so %s is written as %s", labels[at], names[at])
    elif names is None:
        log.info(
            "%s has no labels: vertex i is the one with id i - 1 in the view `vertices`", format_
        )
    return format_


def export_kernel(run: Run, path: Path, format_: str | None) -> str:
    with scratch_folder() as scratch:
        return export_tables(problem_of_kernel(run), kernel_tables(run, scratch), path, format_)

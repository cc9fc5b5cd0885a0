"""Instances and kernels as files for other solvers."""

import logging
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from kernelpipe.core.budget import Budget
from kernelpipe.core.errors import UsageError
from kernelpipe.core.machine import available_memory
from kernelpipe.core.reduction.limits import Limits
from kernelpipe.core.search.method import PLAIN
from kernelpipe.pipeline.exchange.kernels import kernel_tables, problem_of_kernel
from kernelpipe.pipeline.names import BY_SENSE
from kernelpipe.pipeline.options import Options
from kernelpipe.pipeline.problems.asking import asked, problem_for
from kernelpipe.pipeline.problems.catalogue import problem_named
from kernelpipe.pipeline.problems.derived import Means
from kernelpipe.pipeline.problems.partial import PartialProblem
from kernelpipe.pipeline.problems.problem import Problem
from kernelpipe.pipeline.problems.question import refuse_unsuited
from kernelpipe.pipeline.problems.ranged import RangedProblem
from kernelpipe.storage.export.job import Demands, Export, Limit
from kernelpipe.storage.export.output import opened_output
from kernelpipe.storage.export.variables import variable_names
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


def _more(problem: Problem, tables: Tables) -> dict[str, Any]:
    """What an `Export` needs beside the edges."""
    if isinstance(problem, RangedProblem):
        items, (low, high) = problem.items(tables), problem.ranges(tables)
        weight = items.weights() if problem.weighted else np.ones(items.count)
        own = problem.maximises, tables.constant or 0.0, _variables(problem, tables)
        return {"ranges": Demands(low, high, weight, *own)}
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
    if as_program or options.problem:
        refuse_unsuited(instance, found, options)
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
            log.info("variable i stands for the i-th set")
            return format_
    else:
        own = as_derived if tables.problem == DIRECTED_DS else found
        format_ = export_tables(tables, own, path, format_, **more)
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
        tables, problem = kernel_tables(run, scratch), problem_of_kernel(run)
        return export_tables(tables, problem, path, format_, **_more(problem, tables))

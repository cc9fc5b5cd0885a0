"""A stored kernel as an instance and a problem of its own."""

from contextlib import closing

import numpy as np

from kernelpipe.pipeline.problems.catalogue import problem_named
from kernelpipe.pipeline.problems.problem import Problem
from kernelpipe.pipeline.settings.names import BY_SENSE
from kernelpipe.storage.building.builder import Builder
from kernelpipe.storage.building.demands import amount_table, with_constraints, with_demands
from kernelpipe.storage.lake.runs import Run
from kernelpipe.storage.lake.scratch import Folder
from kernelpipe.storage.lake.tables import Tables


def kernel_tables(run: Run, scratch: Folder, hold: int = -1) -> Tables:
    """A kernel as an instance of its own, with vertices numbered from one."""
    valued = run.row.get("kernel_limit") is not None
    with closing(Builder("kernel", scratch / "kernel", hold=hold)) as builder:
        for chunk, _, amount in run.kernel_chunks():
            weight, penalty = (amount, None) if valued else (None, amount)
            builder.add_sets(chunk.start, chunk.pins, weight, penalty)
        tables = builder.finish(run.row["kernel_vertices"], 1, run.kernel_values()[0])
    if (demands := run.extra("demands")) is None:
        return tables
    tables = with_demands(tables, "edges", demands, problem_of_kernel(run).name)
    if (amounts := run.extra("amounts")) is None:
        return tables
    ordered = amount_table(*map(np.array, amounts.columns))
    return with_constraints(tables, "vertices", {"amounts": ordered})


def problem_of_kernel(run: Run) -> Problem:
    if run.extra("demands") is not None:
        maximises = problem_named(run.row["problem"]).maximises or run.row.get("budget") is not None
        problem = problem_named(BY_SENSE[maximises])
        return problem if run.extra("amounts") is None else problem.constrained()
    if (limit := run.row.get("kernel_limit")) is None:
        return problem_named(problem_named(run.row["problem"]).kernel_problem)
    name = "quota" if run.row["budget"] is None else "budget"
    return problem_named("mwhs").with_limit(**{name: limit})

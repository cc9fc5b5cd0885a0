"""Solutions from elsewhere: verified, and lifted if they are a kernel's."""

import logging
import math
from collections.abc import Callable

import numpy as np

from kernelpipe.core.errors import InvalidSolutionError
from kernelpipe.core.jit import Bools
from kernelpipe.core.machine import available_memory
from kernelpipe.core.model.traits import Trait
from kernelpipe.core.reduction.undo import lift
from kernelpipe.pipeline.exchange.kernels import kernel_tables, problem_of_kernel
from kernelpipe.pipeline.host.memory import holdable
from kernelpipe.pipeline.problems.asking import problem_for
from kernelpipe.pipeline.problems.modelling import packed, solution_of
from kernelpipe.pipeline.problems.objective import Verified
from kernelpipe.pipeline.problems.problem import Problem
from kernelpipe.pipeline.problems.question import refuse_unsuited
from kernelpipe.pipeline.settings.names import BY_SENSE
from kernelpipe.pipeline.settings.options import Options
from kernelpipe.storage.export.solutions import (
    SolutionFile,
)
from kernelpipe.storage.lake.runs import Run
from kernelpipe.storage.lake.scratch import on_demand, scratch_folder
from kernelpipe.storage.lake.store import Instance
from kernelpipe.storage.lake.tables import Tables
from kernelpipe.storage.sources.unpack import plain_file

log = logging.getLogger("kernelpipe")


def _check_stated(name: str, stated: float, objective: float, problem: Problem) -> None:
    """Solvers print few digits, and our MPS files negate a maximum."""
    if math.isclose(abs(stated), abs(objective), rel_tol=1e-5, abs_tol=1e-6):
        return
    message = f"{name} states the objective {stated:.12g}, but its values give {objective}"
    may_lose = problem.penalties or Trait.BUDGET in problem.traits
    if not (may_lose and abs(stated) < objective):
        raise InvalidSolutionError(f"{message}; is it for another file, or cut short?")
    lost = "paid penalties that are not due" if problem.penalties else "left out what is covered"
    log.warning("%s; the solver may have %s", message, lost)


def _first_valid(tables: Tables, problem: Problem, location: str, form: str | None) -> Verified:
    labels = (items := problem.items(tables)).labels().combine_chunks()
    with scratch_folder() as scratch, plain_file(location, scratch) as source:
        file = SolutionFile(
            source, labels, items.noun, problem.name in BY_SENSE, tables.has_repeats
        )
        readings = file.readings(form, covering=not problem.maximises)
    failures = []
    for reading in readings:
        chosen = reading.chosen == 0 if reading.is_cover and not problem.pays else reading.chosen
        chosen = chosen.astype(np.int64) if tables.has_repeats else chosen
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
    refuse_unsuited(instance, found, options)
    return _first_valid(instance.tables, found, location, form)


def read_initial(instance: Instance, options: Options, location: str) -> bytes:
    """For `Options.initial`."""
    try:
        return packed(verify_file(instance, options, location, None).chosen)
    except InvalidSolutionError as error:
        raise InvalidSolutionError(f"{location} is no valid initial solution: {error}") from None


def _lift(run: Run, instance: Instance, check: Callable[[Tables, Problem], Bools]) -> Verified:
    problem, kernel_problem = problem_for(instance, Options.of_run(run.row)), problem_of_kernel(run)
    with on_demand(scratch_folder) as scratch:
        kernel = kernel_tables(run, scratch, holdable(available_memory()))
        try:
            chosen = check(kernel, kernel_problem)
        except InvalidSolutionError as error:
            raise InvalidSolutionError(f"not a solution of the kernel: {error}") from None
    lifted = solution_of(problem, instance.tables, lift(run.undos(), kernel_problem.flip(chosen)))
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

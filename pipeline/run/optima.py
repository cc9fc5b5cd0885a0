"""Further optimal solutions, by splitting the solutions that are left (Lawler 1972).

A kernel keeps one optimum and may lose the others. So each part of the split is an instance of its
own, whose choices are forced before any rule sees it.
"""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from kernelpipe.core.deadline import Deadline, silent
from kernelpipe.core.errors import UsageError
from kernelpipe.core.jit import Bools
from kernelpipe.core.model.traits import Trait
from kernelpipe.pipeline.problems.asking import problem_for
from kernelpipe.pipeline.problems.forced import Forced
from kernelpipe.pipeline.problems.modelling import objective_of
from kernelpipe.pipeline.problems.objective import Verified
from kernelpipe.pipeline.problems.problem import Problem
from kernelpipe.pipeline.run.context import Context
from kernelpipe.pipeline.run.goal import Goal
from kernelpipe.pipeline.run.kernelizing import kernelize
from kernelpipe.pipeline.run.record import Record
from kernelpipe.pipeline.run.signals import signals_stop
from kernelpipe.pipeline.run.site import LazySite
from kernelpipe.pipeline.run.solving import solve
from kernelpipe.pipeline.settings.options import Options
from kernelpipe.storage.lake.runs import EXIT_CODES, Chosen, Row, Run
from kernelpipe.storage.lake.store import Instance, Store
from kernelpipe.storage.lake.tables import Tables

_SHARE = 0.25  # of the time left, for one part; one that stays open waits for another turn


@dataclass(frozen=True)
class Optima:
    found: list[Bools]
    complete: bool  # whether it is proven that there are no others
    shortfall: str | None = None  # why there are fewer than were wanted, if there may be more


def check_count(count: int, several: bool) -> None:
    if several:
        raise UsageError("--count goes with one budget or fraction, not with several")
    if not isinstance(count, int | np.integer) or count < 1:
        raise UsageError(f"the count of solutions must be 1 or more, not {count}")


def _may_differ(problem: Problem, tables: Tables, chosen: Bools) -> Bools:
    """Another optimum lacks a chosen item, or only adds items that are worth nothing."""
    if (
        (problem.penalties and tables.removable_edges)
        or Trait.BUDGET in problem.traits
        or problem.has_demands
        or problem.is_constrained
    ):
        return np.ones_like(chosen)
    if not problem.weighted:
        return chosen
    return chosen | (
        np.abs(problem.items(tables).weights()) <= 2 * objective_of(problem, tables).error
    )


def _parts_by_counts(problem: Problem, tables: Tables, counts: Chosen) -> Iterator[Forced]:
    assert problem.forced
    lower, upper = problem.terms(tables).allowed
    for at in np.flatnonzero(lower < upper)[::-1]:
        is_same = np.arange(len(counts)) < at
        for least, most in (lower[at], counts[at] - 1), (counts[at] + 1, upper[at]):
            if least <= most:
                own = np.where(is_same, counts, lower), np.where(is_same, counts, upper)
                own[0][at], own[1][at] = least, most
                yield replace(problem.forced, counts=own)


def _parts(
    problem: Problem, tables: Tables, within: Forced, chosen: Bools
) -> Iterator[Forced | None]:
    """Each agrees with the solution up to one item, and differs there. The narrowest come first.

    None stands for one without any solution, so that the caller can look at the clock.
    """
    if tables.has_repeats:
        yield from _parts_by_counts(replace(problem, forced=within), tables, chosen)
        return
    free = np.flatnonzero(_may_differ(problem, tables, chosen) & ~(within.inside | within.outside))
    for at in reversed(range(len(free))):
        same, other = np.zeros((2, len(chosen)), np.bool_)
        same[free[:at]] = other[free[at]] = True
        inside = within.inside | same & chosen | other & ~chosen
        outside = within.outside | same & ~chosen | other & chosen
        easiest = inside if problem.maximises else ~outside
        feasible = Trait.RANGES in problem.model_traits or problem.is_valid(tables, easiest)
        yield Forced(inside, outside) if feasible else None


def _best_in(
    store: Store,
    problem: Problem,
    instance: Instance,
    options: Options,
    wanted: float,
    deadline: Deadline,
) -> tuple[Verified | None, Row]:
    record = Record({})
    with store.scratch() as scratch, LazySite(scratch, problem.name, options.cores) as place:
        run = Context(problem, instance, options, deadline, place, record, Goal(wanted=wanted))
        solve(run, kernelize(run))
    found = None if record.chosen is None else Verified(record.chosen, record.row["objective"])
    return found, record.row


def optima(
    store: Store, instance: Instance, options: Options, first: Run, count: int, deadline: Deadline
) -> Optima:
    """Up to `count`, with that of the run. They have what it left of the time limit."""
    problem, tables = problem_for(instance, options), instance.tables
    if first.row["status"] in EXIT_CODES:
        return Optima([], first.row["status"] == "infeasible")
    found, wanted = [first.chosen(problem.items(tables).count)], first.row["objective"]
    if not first.row["proof"]:
        return Optima(
            found, False, "no optimum was proven, so there is only the best that was found"
        )
    objective = objective_of(problem, tables)
    given = problem.forced or Forced.nothing(len(found[0]))
    deadline = deadline.within(options.seconds - first.row["total_seconds"])
    options = replace(options, solver="auto", gap=0.0, initial=None, time_limit=None)
    waiting = deque([_parts(problem, tables, given, found[0])])
    decided = True
    with signals_stop(deadline):
        while waiting and len(found) < count:
            if (forced := next(waiting[0], False)) is False:
                waiting.popleft()
                continue
            if deadline.has_passed():
                return Optima(found, False, "the time ran out, and there may be more")
            if not isinstance(forced, Forced):
                continue
            deadline.progress("optimal solutions", len(found), count)
            share = replace(deadline.within(_SHARE * deadline.remaining()), progress=silent)
            best, row = _best_in(
                store, replace(problem, forced=forced), instance, options, wanted, share
            )
            first_found = Verified(found[0], wanted)
            if best and (lead := objective.lead(problem.items(tables), best, first_found)) >= 0:
                found.append(best.chosen)
                decided = decided and not lead  # or the first was optimal only up to rounding
                waiting.append(_parts(problem, tables, forced, best.chosen))
            elif row.get("proof") != "exact" and objective.direction * (row["bound"] - wanted) >= 0:
                decided = decided and share.has_passed()  # or more time would not help
                waiting.append(iter([forced] * share.has_passed()))
    if waiting or decided:
        return Optima(found, not waiting)
    return Optima(found, False, "the rounding of weights leaves open whether there are more")

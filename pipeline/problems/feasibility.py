"""Questions that plainly have no solution, and the elements that are at fault."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from kernelpipe.core.errors import InvalidSolutionError
from kernelpipe.core.graphs.hypergraph import ids
from kernelpipe.core.jit import Bools, Int32s
from kernelpipe.core.model.traits import Trait
from kernelpipe.pipeline.problems.amounts import percent
from kernelpipe.pipeline.problems.asking import allowed
from kernelpipe.pipeline.problems.problem import Problem
from kernelpipe.pipeline.problems.question import out_of_reach, some_elements
from kernelpipe.pipeline.settings.names import BY_SENSE, WITHOUT_ELEMENTS
from kernelpipe.storage.building.demands import ranges_in
from kernelpipe.storage.lake.runs import plain_number
from kernelpipe.storage.lake.store import Instance
from kernelpipe.storage.lake.tables import Tables

_SHOWN = 5


@dataclass(frozen=True)
class Conflict:
    reason: str
    elements: Int32s = field(default_factory=lambda: np.empty(0, np.int32))
    others: Sequence[str] = ()  # the further constraints at fault, by their names


def of_demands(
    instance: Instance, problem: Problem, elements: Int32s, others: Sequence[str] = ()
) -> Conflict:
    """As a search finds one."""
    parts = []
    if len(elements):
        parts.append(f"the demands of {some_elements(instance, problem, elements)}")
    if others:
        more = f", and {len(others) - _SHOWN:,} more" if len(others) > _SHOWN else ""
        parts.append("; ".join(others[:_SHOWN]) + more)
    reason = f"no choice meets {', together with '.join(parts) or 'all the demands'}"
    if _may_want_repeats(instance.tables, problem, elements):
        reason += ". Each is chosen at most once, unless --repeat allows more"
    return Conflict(reason, elements, others)


def _may_want_repeats(tables: Tables, problem: Problem, elements: Int32s) -> bool:
    if not tables.demands or tables.has_repeats or problem.name in BY_SENSE:
        return False
    low = ranges_in(tables.further("demands"), 1, 1)[0]
    has_amounts = len(tables.further("amounts")) > 0
    return bool((low[elements if len(elements) else slice(None)] > (not has_amounts)).any())


def of_count(problem: Problem, bound: float) -> Conflict:
    """Where the count is the objective, and a bound on that has passed it."""
    if problem.maximises:
        name, cause = f"--at-least {problem.at_least}", f"at most {bound:,.0f} can be chosen"
    else:
        name, cause = f"--at-most {problem.at_most}", f"at least {bound:,.0f} must be chosen"
    return Conflict(f"no choice meets {name}, as {cause}", others=[name])


def _of_bounds(problem: Problem, tables: Tables) -> Conflict | None:
    lower, upper = problem.terms(tables).allowed
    if not len(bad := ids(lower > upper)[:1]):
        return None
    label = problem.items(tables).labels(bad)[0].as_py()
    return Conflict(f"{label} must be chosen {lower[bad[0]]:g} times, and may be {upper[bad[0]]:g}")


def _uncoverable(
    instance: Instance, problem: Problem, elements: Int32s, lead: str = ""
) -> Conflict:
    excludes = problem.forced is not None and problem.forced.outside.any()
    terms = "with --exclude, " if excludes else ""
    cure = "; --skip-uncoverable leaves those out" if problem.may_be_partial else ""
    return Conflict(f"{terms}{lead}{out_of_reach(instance, problem, elements)}{cure}", elements)


def _of_limit(instance: Instance, problem: Problem) -> Conflict | None:
    tables, forced = instance.tables, problem.forced
    if problem.maximises:
        if not forced or problem.is_valid(tables, forced.inside):
            return None
        cost, budget = problem.costs(tables).total(forced.inside), plain_number(problem.budget)
        return Conflict(f"what --include names costs {cost:,}, over the budget of {budget:,}")
    values, covered = problem.values(tables), problem.covered(tables, allowed(tables, problem))
    if int(values.units @ covered) >= problem.limit(tables):
        return None
    most = f"at most {percent(values.total(covered) / values.total())} can be covered: "
    return _uncoverable(instance, problem, ids(~covered), most)


def _violated(problem: Problem, tables: Tables, chosen: Bools) -> Bools:
    if not problem.maximises:
        unmet = problem.times_met(tables, chosen) == 0
        return unmet if problem.skipped is None else unmet & ~problem.skipped
    if problem.complement:
        return problem.times_met(tables, ~chosen) == 0
    shared = problem.times_met(tables, chosen) > 1
    return shared & np.isnan(tables.numbers("edges", "penalty")) if problem.penalties else shared


def conflict_in(instance: Instance, problem: Problem) -> Conflict | None:
    """If any solution is valid, then so is the smallest that is allowed, or the largest."""
    tables, forced = instance.tables, problem.forced
    if problem.is_constrained:
        return _of_bounds(problem, tables)
    if problem.has_demands:  # its search says so
        return None
    if problem.has_limit:
        return _of_limit(instance, problem)
    may_be_bare = problem.on_sets or (tables.edges and tables.min_edge_size == 0)
    if not (forced or (Trait.COVERING in problem.traits and may_be_bare)):
        return None
    easiest = allowed(tables, problem)
    if problem.maximises:
        easiest = forced.inside if forced else ~easiest
    try:
        problem.check_valid(tables, easiest)
    except InvalidSolutionError as error:
        flag = "--include" if problem.maximises else "--exclude"
        reason = f"with {flag}, {error}" if forced else str(error)
    else:
        return None
    if problem.name in WITHOUT_ELEMENTS:
        return Conflict(reason)
    elements = ids(_violated(problem, tables, easiest))
    if problem.maximises or not len(elements):
        return Conflict(reason, elements)
    return _uncoverable(instance, problem, elements)

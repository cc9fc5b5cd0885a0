"""Questions that plainly have no solution, and the elements that are at fault."""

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
from kernelpipe.storage.lake.runs import plain_number
from kernelpipe.storage.lake.store import Instance
from kernelpipe.storage.lake.tables import Tables

_WITHOUT_ELEMENTS = "clique", "mwclique", "tvd", "cvd"  # what they violate is no edge


@dataclass(frozen=True)
class Conflict:
    reason: str
    elements: Int32s = field(default_factory=lambda: np.empty(0, np.int32))


def of_demands(instance: Instance, problem: Problem, elements: Int32s) -> Conflict:
    """As a search finds one."""
    if not len(elements):
        return Conflict("no choice meets all the demands")
    named = some_elements(instance, problem, elements)
    return Conflict(f"no choice meets the demands of {named}", elements)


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
    if problem.name in _WITHOUT_ELEMENTS:
        return Conflict(reason)
    elements = ids(_violated(problem, tables, easiest))
    if problem.maximises or not len(elements):
        return Conflict(reason, elements)
    return _uncoverable(instance, problem, elements)

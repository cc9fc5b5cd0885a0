"""The table of problems, and which of them a run has."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from kernelpipe.core.errors import InvalidSolutionError, UsageError, unknown
from kernelpipe.core.graphs.hypergraph import ids
from kernelpipe.core.models.constraint import Constraint
from kernelpipe.pipeline.problems import checks, derived
from kernelpipe.pipeline.problems.forced import Forced
from kernelpipe.pipeline.problems.problem import WITH_WEIGHTS, Check, Derivation, Problem
from kernelpipe.pipeline.problems.question import out_of_reach
from kernelpipe.storage.lake.store import Instance
from kernelpipe.storage.lake.tables import DIRECTED_DS

PACKING, COVERING, CLIQUE = Constraint.PACKING, Constraint.COVERING, Constraint.CLIQUE


def _derived(name: str, summary: str, check: Check, derive: Derivation) -> Problem:
    return Problem(name, summary, COVERING, check, needs_graph=True, derive=derive, loops=False)


PROBLEMS = {
    problem.name: problem
    for problem in [
        Problem("mis", "maximum independent set", PACKING, checks.at_most_one),
        Problem(
            "vc",
            "minimum vertex cover",
            PACKING,
            checks.at_least_one,
            complement=True,
            needs_graph=True,
        ),
        Problem(
            "clique",
            "maximum clique",
            CLIQUE,
            checks.all_adjacent,
            needs_graph=True,
            loops=False,
        ),
        Problem("hs", "minimum hitting set", COVERING, checks.at_least_one),
        Problem(
            "weak-is",
            "maximum set that holds no whole edge",
            COVERING,
            checks.none_whole,
            complement=True,
        ),
        _derived(
            "ds", "minimum dominating set", checks.all_dominated, derived.closed_neighbourhoods
        ),
        _derived("tvd", "triangle vertex deletion", checks.no_triangle, derived.triangles),
        _derived("cvd", "cluster vertex deletion", checks.no_induced_path, derived.induced_paths),
        Problem(
            "gis",
            "generalized independent set",
            PACKING,
            checks.no_permanent_edge,
            needs_graph=True,
            weighted=True,
            penalties=True,
        ),
        Problem(
            "mwis",
            "maximum weight independent set",
            PACKING,
            checks.at_most_one,
            weighted=True,
        ),
    ]
}


def _weighted(name: str, summary: str) -> Problem:
    return replace(PROBLEMS[name], name=WITH_WEIGHTS[name], summary=summary, weighted=True)


def _on_sets(name: str, summary: str, like: Problem, check: Check) -> Problem:
    return replace(
        like,
        name=name,
        summary=summary,
        check=check,
        derive=derived.transposed,
        loops=False,
        on_sets=True,
    )


_MWHS = _weighted("hs", "minimum weight hitting set")
PROBLEMS |= {
    problem.name: problem
    for problem in [
        _weighted("vc", "minimum weight vertex cover"),
        _weighted("clique", "maximum weight clique"),
        _MWHS,
        _weighted("ds", "minimum weight dominating set"),
        _on_sets("set-cover", "cheapest sets that cover all", _MWHS, checks.all_covered),
        _on_sets("set-packing", "most valuable disjoint sets", PROBLEMS["mwis"], checks.disjoint),
    ]
}


def problem_named(name: str) -> Problem:
    if name not in PROBLEMS:
        raise unknown("problem", name, PROBLEMS)
    return PROBLEMS[name]


def problem_of(instance: Instance, name: str | None) -> Problem:
    """The one that is named, or else the one that the instance's format implies."""
    if instance.tables.problem != DIRECTED_DS:
        return problem_named(name or instance.tables.problem)
    problem = problem_named(name or "ds")
    if problem.name not in ("ds", "mwds"):
        raise UsageError(f"{instance.name} was read with --directed, and only ds follows arcs")
    return replace(problem, check=checks.all_reached, needs_graph=False, derive=None)


def problem_for(
    instance: Instance, name: str | None, include: Sequence[str] = (), exclude: Sequence[str] = ()
) -> Problem:
    """It suits the instance, and knows what is forced."""
    problem, tables = problem_of(instance, name), instance.tables
    if problem.needs_graph and not tables.is_graph:
        sizes = f"{tables.min_edge_size} to {tables.max_edge_size}"
        raise UsageError(
            f"{problem.name} needs a graph, but {instance.name} has edges of {sizes} vertices"
        )
    if problem.on_sets:
        _check_sets(instance, problem)
    if not (include or exclude):
        return problem
    return replace(problem, forced=Forced.among(problem.items(tables), include, exclude))


def _check_sets(instance: Instance, problem: Problem) -> None:
    if instance.tables.loops:
        raise UsageError(f"{problem.name} takes no self-loops; use --self-loops drop")
    if instance.tables.set_names is not None:
        counts = problem.items(instance.tables).labels().value_counts()
        if len(counts) < instance.tables.edges:
            name = counts.field("values")[int(counts.field("counts").to_numpy().argmax())]
            raise UsageError(f"{instance.name}: several sets are named {name.as_py()!r}")


def check_feasible(instance: Instance, problem: Problem) -> None:
    """If any solution is valid, then so is the smallest that is allowed, or the largest."""
    tables, forced, wrong = (
        instance.tables,
        problem.forced,
        f"{instance.name}: {problem.name} is infeasible",
    )
    covers = problem.constraint.covers
    if covers and not problem.on_sets and tables.edges and tables.min_edge_size == 0:
        empty = ids(np.concatenate([batch.sizes == 0 for _, batch in tables.batches()]))
        if problem.complement or not instance.account.edges.word:
            raise UsageError(f"{wrong}, because edge {empty[0] + 1} is empty")
        raise UsageError(f"{wrong}, because {out_of_reach(instance, problem, empty)}")
    if covers and problem.on_sets:
        times = checks.times_covered(tables, np.ones(tables.edges, np.bool_))
        if len(bare := ids(times == 0)):
            raise UsageError(f"{wrong}, because {out_of_reach(instance, problem, bare)}")
    try:
        if forced:
            wrong += " with --include" if problem.maximises else " with --exclude"
            problem.check_valid(tables, forced.inside if problem.maximises else ~forced.outside)
    except InvalidSolutionError as error:
        raise UsageError(f"{wrong}, because {error}") from None

"""The table of problems, and which of them a run has."""

from dataclasses import replace

from kernelpipe.core.errors import UsageError, unknown
from kernelpipe.core.graphs.ranged import UNLIMITED
from kernelpipe.core.models.constraint import Constraint
from kernelpipe.pipeline.names import WITH_WEIGHTS
from kernelpipe.pipeline.options import Options
from kernelpipe.pipeline.problems import checks, derived
from kernelpipe.pipeline.problems.partial import PartialProblem
from kernelpipe.pipeline.problems.problem import Check, Derivation, Problem
from kernelpipe.pipeline.problems.ranged import RangedProblem
from kernelpipe.storage.lake.items import Items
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
        Problem("hs", "minimum hitting set", COVERING, checks.at_least_one, met=checks.hit),
        Problem(
            "weak-is",
            "maximum set that holds no whole edge",
            COVERING,
            checks.none_whole,
            complement=True,
        ),
        replace(
            _derived(
                "ds", "minimum dominating set", checks.all_dominated, derived.closed_neighbourhoods
            ),
            met=checks.dominated,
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
        met=like.met and checks.held,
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
PROBLEMS["max-coverage"] = PartialProblem.of(
    replace(PROBLEMS["set-cover"], name="max-coverage", summary="most value within a budget"),
    budget=None,
)
PROBLEMS |= {
    name: RangedProblem.of(replace(PROBLEMS[like], name=name, summary=summary), usual)
    for name, summary, like, usual in [
        ("set-partition", "cheapest sets that cover all exactly once", "set-cover", (1, None)),
        ("minimize", "a 0/1 program's least objective", "mwhs", (0, UNLIMITED)),
        ("maximize", "a 0/1 program's greatest objective", "mwis", (0, UNLIMITED)),
    ]
}


def problem_named(name: str) -> Problem:
    if name not in PROBLEMS:
        raise unknown("problem", name, PROBLEMS)
    return PROBLEMS[name]


def problem_of(instance: Instance, options: Options) -> Problem:
    """The one that is named, or else the one that the instance's format implies.

    Weights that the user has named always count, and an input's own unless a problem is named.
    """
    tables = instance.tables
    name = options.problem or ("ds" if tables.problem == DIRECTED_DS else tables.problem)
    has_named = instance.account.weighed and not options.is_of_run
    if has_named or (tables.weighted and not options.problem):
        name = WITH_WEIGHTS.get(name, name)
    problem = problem_named(name)
    if tables.problem != DIRECTED_DS:
        return problem
    if problem.name not in ("ds", "mwds"):
        if Items(instance.tables, True).weighted:
            raise UsageError(f"{instance.name} was read with --value for ds; read its file again")
        raise UsageError(f"{instance.name} was read for ds, with its arcs; read its file again")
    return replace(
        problem, check=checks.all_reached, met=checks.hit, needs_graph=False, derive=None
    )

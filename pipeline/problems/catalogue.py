"""The table of problems, and which of them a run has."""

from dataclasses import replace

from kernelpipe.core.errors import UsageError, unknown
from kernelpipe.core.model.model import UNLIMITED
from kernelpipe.core.model.traits import Trait
from kernelpipe.pipeline.problems import checks, derived
from kernelpipe.pipeline.problems.problem import Check, Derivation, Problem
from kernelpipe.pipeline.settings.names import WITH_WEIGHTS
from kernelpipe.pipeline.settings.options import Options
from kernelpipe.storage.lake.items import Items
from kernelpipe.storage.lake.store import Instance
from kernelpipe.storage.lake.tables import DIRECTED_DS

PACKING, COVERING, CLIQUE = Trait.PACKING, Trait.COVERING, Trait.CLIQUE
MOST, LEAST = True, False


def _derived(name: str, summary: str, check: Check, derive: Derivation) -> Problem:
    own = Problem(name, summary, COVERING, LEAST, check, needs_graph=True)
    return replace(own, derive=derive, loops=False)


def _weighted(plain: Problem, summary: str) -> Problem:
    traits = plain.traits | Trait.WEIGHTS
    return replace(plain, name=WITH_WEIGHTS[plain.name], summary=summary, traits=traits)


def _on_sets(name: str, summary: str, like: Problem, check: Check) -> Problem:
    own = replace(like, name=name, summary=summary, check=check)
    return replace(own, derive=derived.transposed, loops=False, on_sets=True)


def _program(name: str, summary: str, like: Problem) -> Problem:
    return replace(like, name=name, summary=summary).with_demands((0, UNLIMITED))


_MIS = Problem("mis", "maximum independent set", PACKING, MOST, checks.at_most_one)
_VC = Problem("vc", "minimum vertex cover", PACKING, LEAST, checks.at_least_one)
_VC = replace(_VC, complement=True, needs_graph=True)
_CLIQUE = Problem("clique", "maximum clique", CLIQUE, MOST, checks.all_adjacent)
_CLIQUE = replace(_CLIQUE, needs_graph=True, loops=False)
_HS = Problem("hs", "minimum hitting set", COVERING, LEAST, checks.at_least_one)
_DS = _derived("ds", "minimum dominating set", checks.all_dominated, derived.closed_neighbourhoods)
_MWIS = _weighted(_MIS, "maximum weight independent set")
_MWHS = _weighted(_HS, "minimum weight hitting set")
_SET_COVER = _on_sets("set-cover", "cheapest sets that cover all", _MWHS, checks.all_covered)

_ALL = [
    _MIS,
    _VC,
    _CLIQUE,
    _HS,
    Problem(
        "weak-is",
        "maximum set that holds no whole edge",
        COVERING,
        MOST,
        checks.none_whole,
        complement=True,
    ),
    _DS,
    _derived("tvd", "triangle vertex deletion", checks.no_triangle, derived.triangles),
    _derived("cvd", "cluster vertex deletion", checks.no_induced_path, derived.induced_paths),
    Problem(
        "gis",
        "generalized independent set",
        PACKING | Trait.WEIGHTS | Trait.PENALTIES,
        MOST,
        checks.no_permanent_edge,
        needs_graph=True,
    ),
    _MWIS,
    _weighted(_VC, "minimum weight vertex cover"),
    _weighted(_CLIQUE, "maximum weight clique"),
    _MWHS,
    _weighted(_DS, "minimum weight dominating set"),
    _SET_COVER,
    _on_sets("set-packing", "most valuable disjoint sets", _MWIS, checks.disjoint),
    replace(
        _SET_COVER.with_limit(budget=None),
        name="max-coverage",
        summary="most value within a budget",
    ),
    replace(
        _SET_COVER.with_demands((1, None)),
        name="set-partition",
        summary="cheapest sets that cover all exactly once",
    ),
    _program("minimize", "a 0/1 program's least objective", _MWHS),
    _program("maximize", "a 0/1 program's greatest objective", _MWIS),
]
PROBLEMS = {problem.name: problem for problem in _ALL}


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
    return replace(problem, check=checks.all_reached, needs_graph=False, derive=None)

"""The solvers that a user can name. Each is the one driver, with some of the table's methods."""

import logging
from dataclasses import dataclass
from functools import cache, partial

from kernelpipe.core.errors import UsageError
from kernelpipe.core.jit import Bools
from kernelpipe.core.methods.proofs.tiny import close_tiny
from kernelpipe.core.methods.starts.opening import open_search, start_from
from kernelpipe.core.methods.table import METHODS, for_a_large
from kernelpipe.core.model.model import Model
from kernelpipe.core.model.traits import LIMITS_OF_ONE, Trait
from kernelpipe.core.reduction.stage import Reduction
from kernelpipe.core.search.driver import Driver, room_for_methods
from kernelpipe.core.search.method import Method
from kernelpipe.core.search.parts import Decomposition, Part
from kernelpipe.core.search.search import Search

log = logging.getLogger("kernelpipe")

_SPARED = 32  # components, the largest: a named solver has them even if they are tiny
_MOST_COMPLEMENTED = 1000  # vertices of a sparse graph, whose cliques bitsets find at once
_UNWEIGHTED = "takes no weights that differ"


@dataclass(frozen=True)
class Solver:
    """One of its `methods` must suit a part, or it says that it `lacks` something."""

    methods: tuple[str, ...]
    aids: tuple[str, ...] = ()
    lacks: str = ""
    whole: bool = False  # it works on the kernel as that is stated, and not in parts
    flips: bool = False  # it takes a cover of pairs, as a packing


_OWN_RESULTS = "approx", "lp-round"  # they report theirs even if the start was better
SOLVERS = {
    "auto": Solver(tuple(m.name for m in METHODS if m.name not in (*_OWN_RESULTS, "greedy"))),
    "cpsat": Solver(("cpsat", "cpsat-cores"), ("cliques",)),
    "maxsat": Solver(("maxsat",), ("cliques", "partition")),
    "highs": Solver(("highs",), ("cliques",)),
    "scip": Solver(("scip",), ("cliques",)),
    "local": Solver(
        ("anneal", "evictions", "weighting", "pushes", "ejections", "refinement", "swaps"),
        ("cliques", "scaling"),
    ),
    "rls": Solver(("rls",)),
    "branch": Solver(("branch",), (), "solves graphs without weights", flips=True),
    "greedy": Solver(("greedy",), whole=True),
    "approx": Solver(("approx",), (), _UNWEIGHTED, whole=True),
    "lp-round": Solver(("lp-round",), (), _UNWEIGHTED, whole=True),
}


@cache
def solvers_for(traits: Trait) -> list[str]:
    """Rules may take weights and penalties away, so those bar no solver yet."""
    plain = traits & ~(Trait.WEIGHTS | Trait.PENALTIES)
    able = {method.name for method in METHODS if plain in method.traits}
    return [
        name
        for name, solver in SOLVERS.items()
        if able.intersection(solver.methods) or (solver.flips and plain == Trait.COVERING)
    ]


def _want(model: Model, own: list[Method]) -> str | None:
    """What a named solver cannot have."""
    sparse = model.is_clique and 2 * model.pairs > 3 * model.h.edges
    if sparse and model.is_unweighted and model.vertices > _MOST_COMPLEMENTED:
        return f"the kernel's complement, which is too large at {model.pairs:,} edges"
    return None if own else "more memory than the limit"


def _methods(search: Search, name: str, warned: set[str], part: Part) -> list[Method]:
    solver, model = SOLVERS[name], part.model
    suited = [method for method in METHODS if method.takes(model)]
    fitting = [method for method in suited if method.memory(model) <= room_for_methods(search)]
    if not any(method.name in solver.methods for method in suited):
        raise UsageError(f"{name} {solver.lacks}, and this kernel is none such; use auto or cpsat")
    own = [method for method in fitting if method.name in solver.methods]
    if name not in ("auto", "greedy") and (want := _want(model, own)):
        if name not in warned:
            log.warning("%s needs %s, so auto runs in its place", name, want)
        warned.add(name)
        return _methods(search, "auto", warned, part)
    names = {*solver.methods, *solver.aids, *(need for method in own for need in method.needs)}
    names -= {"cpsat-cores"} if name == "cpsat" and search.threads > 1 else set()  # it has its own
    if part.is_large and name in ("auto", "local"):
        names = names & for_a_large(model, search.deadline.remaining())
    else:
        names -= {"scaling"}  # `lp` takes longer, and ends lower
    return [method for method in fitting if method.name in names]


def opened(
    search: Search, reduction: Reduction, name: str, initial: Bools | None = None
) -> Decomposition:
    """`initial` is a solution of the instance that was reduced."""
    decomposition = open_search(search, reduction, SOLVERS[name].whole)
    if initial is not None:
        start_from(decomposition, initial, "initial")
    return decomposition


def run(decomposition: Decomposition, name: str) -> None:
    search, whole = decomposition.search, SOLVERS[name].whole
    if not (whole or search.over()) and decomposition.components.model.traits in LIMITS_OF_ONE:
        close_tiny(decomposition, 0 if name == "auto" else _SPARED)
    if not search.over():
        Driver(decomposition, partial(_methods, search, name, set()), name != "auto", whole).run()

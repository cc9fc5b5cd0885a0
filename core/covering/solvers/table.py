"""The solvers of the covering engine, and the provers that `auto` takes."""

from functools import cache, partial

import numpy as np

from kernelpipe.core.budget import Budget
from kernelpipe.core.covering.approximation.schedule import approximate
from kernelpipe.core.covering.solvers.approx import solve_approx, solve_lp_round
from kernelpipe.core.covering.solvers.dense import DenseProver, suits_dense
from kernelpipe.core.covering.solvers.greedy import (
    disjoint_edges,
    solve_greedy,
)
from kernelpipe.core.covering.solvers.local import Weigher, solve_local
from kernelpipe.core.delegation import share_with
from kernelpipe.core.errors import UsageError
from kernelpipe.core.graphs.weighted import weight_of
from kernelpipe.core.packing.engine import solve_as_packing
from kernelpipe.core.search.cpsat import BY_CORES, BY_LP, close_part, suits_cpsat
from kernelpipe.core.search.lp_bound import tighten_by_lp
from kernelpipe.core.search.maxsat import MaxSat, suits_maxsat, with_maxsat
from kernelpipe.core.search.model import Model
from kernelpipe.core.search.parts import Part, Search, Solver
from kernelpipe.core.search.portfolio import prove_parts, run_portfolio
from kernelpipe.core.search.schedule import Method, take_turns
from kernelpipe.core.search.thin import solve_if_thin

_LARGE_EDGE = 20


def _prove_by_cpsat(search: Search, part: Part, budget: Budget, threads: int) -> None:
    h = part.hypergraph
    plan = [(BY_CORES, 0.4), (BY_LP, 1)]
    close_part(search, part, Model(np.full(h.vertices, -1), h), budget, threads, plan)


def by_cores(search: Search, part: Part, variant: int = 0) -> MaxSat:
    """With costs too."""
    h, cost = part.hypergraph, weight_of(part.hypergraph)
    model = Model(np.full(h.vertices, -1) if cost is None else -cost, h)
    return MaxSat(
        search, part, model, h.with_edges(np.flatnonzero(disjoint_edges(h, h.dual()))), variant
    )


class _Provers:
    """The bounds and the exact methods for one part."""

    def __init__(self, search: Search, part: Part) -> None:
        self.search, self.part, self.dense = search, part, DenseProver(search, part)

    def _bound(self, budget: Budget) -> None:
        search, part, h = self.search, self.part, self.part.hypergraph
        tighten_by_lp(search, part, h, np.full(h.vertices, -1), -1, budget)
        share = budget.within(budget.remaining() / 8)
        if not part.closed and (found := approximate(h, "3", "fewest-edges", search.seed, share)):
            search.tighten(part, -found.lower_bound, "approx")

    def _route(self, budget: Budget, threads: int) -> list[Method]:
        search, part, h = self.search, self.part, self.part.hypergraph
        model, methods = Model(np.full(h.vertices, -1), h), []
        solve_if_thin(search, part, lambda: model, budget)
        if not part.closed:
            self._bound(budget)
        if suits_dense(part):
            methods.append(Method("bitset", self.dense.prove, lambda: self.dense.team))
        elif suits_maxsat(h):
            # Its time varies widely with the regions, so a thread that is free tries others.
            made = cache(partial(by_cores, search, part))
            methods.append(Method("maxsat", lambda turn: made(0).prove(turn)))
            methods += [Method("maxsat", lambda turn: made(1).prove(turn))] * (search.threads > 1)
        # The LP says too little about a small cover of large edges.
        if suits_cpsat(search, h) and not (suits_dense(part) and h.sizes.min() > _LARGE_EDGE):
            work = partial(close_part, search, part, model, workers=threads, plan=[(BY_LP, 1)])
            methods.append(Method("cpsat", work))
        return methods

    def prove(self, budget: Budget, threads: int) -> None:
        take_turns(self.search, self.part, partial(self._route, budget, threads), budget)


def _solve_auto(search: Search) -> None:
    if search.only_formulas:
        return
    provers = {part: _Provers(search, part) for part in search.open_parts()}
    run_portfolio(
        search, partial(Weigher, search), lambda _, part, *rest: provers[part].prove(*rest)
    )


def _solve_cpsat(search: Search) -> None:
    prove_parts(search, _prove_by_cpsat, search.budget, search.threads)


def _with_vertex_cover(name: str, solver: Solver, search: Search) -> None:
    """The graph goes to the packing solver of that name."""

    def delegate(part: Part, budget: Budget) -> None:
        solve_as_packing(search, part, part.hypergraph, name, budget, complement=True)

    share_with(search, [p for p in search.open_parts() if p.hypergraph.is_graph], delegate, solver)


def _solve_branch(search: Search) -> None:
    if not all(part.hypergraph.is_graph for part in search.open_parts()):
        raise UsageError(
            "branch solves graphs, and this kernel has larger edges; use auto or cpsat"
        )
    _with_vertex_cover("branch", lambda _: None, search)


SOLVERS = {
    "auto": partial(_with_vertex_cover, "auto", _solve_auto),
    "cpsat": partial(_with_vertex_cover, "cpsat", _solve_cpsat),
    "maxsat": partial(_with_vertex_cover, "maxsat", with_maxsat(by_cores)),
    "local": partial(_with_vertex_cover, "local", solve_local),
    "branch": _solve_branch,
    "greedy": solve_greedy,
    "approx": solve_approx,
    "lp-round": solve_lp_round,
}

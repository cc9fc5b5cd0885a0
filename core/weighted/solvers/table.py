"""The solvers of the weighted engine, and the methods that `auto` takes."""

from collections.abc import Callable
from functools import partial

import numpy as np

from kernelpipe.core.budget import Budget
from kernelpipe.core.graphs.adjacency import adjacency
from kernelpipe.core.graphs.weighted import PERMANENT, Weighted
from kernelpipe.core.packing.bitsets.state import is_dense, suits_bitsets
from kernelpipe.core.packing.solvers.cpsat import as_cliques
from kernelpipe.core.search.cpsat import suits_cpsat
from kernelpipe.core.search.lp_bound import tighten_by_lp
from kernelpipe.core.search.maxsat import with_maxsat
from kernelpipe.core.search.parts import Part, Search
from kernelpipe.core.search.portfolio import prove_parts, run_portfolio
from kernelpipe.core.search.schedule import Method, take_turns
from kernelpipe.core.search.thin import solve_if_thin
from kernelpipe.core.search.walkers import Turns, Walker, on_all_threads
from kernelpipe.core.weighted.engine import optimistic
from kernelpipe.core.weighted.solvers.dense import Dense, Pusher
from kernelpipe.core.weighted.solvers.exact import Neighbourhoods, by_cores, model_of, prove
from kernelpipe.core.weighted.solvers.local import (
    Searcher,
    recombine,
    solve_greedy,
)
from kernelpipe.core.weighted.solvers.rls import Rls
from kernelpipe.core.weighted.solvers.walk import Walk, fill

_PROOF_SHARE = 0.25  # of a prover's time; the rest goes to neighbourhoods
_FIRST_LOOK_SECONDS = 0.05
_RLS_DEGREE = 40  # on average
_SMALL = 1000  # vertices: a part that may have all the time for its proof


def _prove(search: Search, part: Part, budget: Budget, threads: int) -> None:
    h = Weighted.of(part.hypergraph)
    if h.vertices > _SMALL:
        cliques = as_cliques(h.permanent(), budget)
        x = tighten_by_lp(
            search, part, cliques, optimistic(h), 1, budget.within(budget.remaining() / 2)
        )
        part.relaxed = x
        # The LP settles heavy vertices, which local search finds the hardest to move.
        walk = Walk(h, search.seed)
        fill(walk, np.argsort(-x, kind="stable").astype(np.int32))
        search.offer(part, recombine(h, walk.best, part.chosen), "lp")
    if suits_cpsat(search, h):
        prove(
            search,
            part,
            budget.within(budget.remaining() * (_PROOF_SHARE if h.vertices > _SMALL else 1)),
            threads,
        )
    Neighbourhoods(search, part, np.random.default_rng(search.seed)).round(budget)


def _alternating(search: Search, part: Part, rng: np.random.Generator) -> Walker:
    local, h = Searcher(search, part, rng), Weighted.of(part.hypergraph)
    if h.vertices <= _SMALL:
        return local
    # RLS wins on sparse kernels with penalties; see the benchmark suite `rls`.
    suits = 2 * h.edges <= _RLS_DEGREE * h.vertices and (h.penalty != PERMANENT).any()
    restarts = [Rls(search, part, rng)] if suits else []
    return Turns(part, [local, *restarts, Neighbourhoods(search, part, rng)])


def _dense_parts(search: Search) -> dict[Part, Dense]:
    found = {}
    for part in search.open_parts():
        h = Weighted.of(part.hypergraph)
        if suits_bitsets(h) and (h.penalty == PERMANENT).all():
            found[part] = Dense(search, part, adjacency(h), h.weight, False)
    return found


def _walker(
    search: Search, dense: dict[Part, Dense], other: Callable[..., Walker]
) -> Callable[[Part, np.random.Generator], Walker]:
    def make(part: Part, rng: np.random.Generator) -> Walker:
        crowded = part in dense and is_dense(part.hypergraph)
        return Pusher(dense[part], rng) if crowded else other(search, part, rng)

    return make


def _solve_auto(search: Search) -> None:
    dense = _dense_parts(search)

    def route(part: Part, budget: Budget, threads: int) -> list[Method]:
        h, by_lp = (
            Weighted.of(part.hypergraph),
            Method("cpsat", partial(_prove, search, part, threads=threads)),
        )
        if part in dense:
            dense[part].prove(budget.within(_FIRST_LOOK_SECONDS))
        solve_if_thin(search, part, lambda: model_of(h, None), budget)
        if part not in dense:
            return [by_lp]
        # Where the edges are few or come as large cliques, the LP is the likelier proof.
        methods = [Method("bitset", dense[part].prove), by_lp]
        return methods if is_dense(h) and h.is_graph else methods[::-1]

    def prove_part(search: Search, part: Part, budget: Budget, threads: int) -> None:
        take_turns(search, part, partial(route, part, budget, threads), budget)

    run_portfolio(search, _walker(search, dense, _alternating), prove_part)


def _solve_local(search: Search) -> None:
    on_all_threads(search, _walker(search, _dense_parts(search), Searcher))


def _solve_cpsat(search: Search) -> None:
    prove_parts(search, prove, search.budget, search.threads)


SOLVERS = {
    "auto": _solve_auto,
    "cpsat": _solve_cpsat,
    "maxsat": with_maxsat(by_cores),
    "greedy": solve_greedy,
    "local": _solve_local,
    "rls": lambda search: on_all_threads(search, partial(Rls, search)),
}

"""The solvers for the heaviest clique."""

from functools import partial

from kernelpipe.core.delegation import solve_nested
from kernelpipe.core.errors import UsageError
from kernelpipe.core.graphs.adjacency import adjacency
from kernelpipe.core.graphs.degeneracy import by_degeneracy, complement
from kernelpipe.core.graphs.hypergraph import Hypergraph
from kernelpipe.core.graphs.weighted import Weighted
from kernelpipe.core.packing.bitsets.state import MOST_VERTICES
from kernelpipe.core.search.parts import Part, Search
from kernelpipe.core.search.portfolio import run_portfolio
from kernelpipe.core.search.walkers import on_all_threads
from kernelpipe.core.weighted.engine import WITHOUT_PENALTIES
from kernelpipe.core.weighted.solvers.dense import Dense, Pusher
from kernelpipe.core.weighted.solvers.scan import Scanner

_NEARLY_COMPLETE = 0.95  # then the complement is sparse enough for rules and LP bounds


def _densest(search: Search, part: Part) -> Dense:
    """As much of the graph as a matrix can hold."""
    h = Weighted.of(part.hypergraph)
    graph, weight = adjacency(h), h.weight.copy()
    if h.vertices > MOST_VERTICES:
        weight[by_degeneracy(graph).order[:-MOST_VERTICES]] = 0
    return Dense(search, part, graph, weight, True)


def _on_complement(solver: str, search: Search) -> None:
    (part,) = search.parts
    h, engine, budget = Weighted.of(part.hypergraph), WITHOUT_PENALTIES, search.budget
    if h.vertices > MOST_VERTICES and not _is_nearly_complete(h):
        raise UsageError(
            f"{solver} needs the kernel's complement, which is too large at {h.vertices:,} "
            "vertices; use auto or local"
        )
    apart = Weighted(complement(h), h.weight)
    reduction = engine.reduced_again(apart, search.may_reduce, solver, budget)
    solve_nested(search, part, engine, reduction, engine.solver(solver), budget)


def _is_nearly_complete(h: Hypergraph) -> bool:
    return 2 * h.edges >= _NEARLY_COMPLETE * h.vertices**2


def _solve(solver: str, search: Search) -> None:
    (part,) = search.parts
    if part.closed or solver == "greedy":
        return
    if solver in ("cpsat", "maxsat", "rls") or _is_nearly_complete(part.hypergraph):
        _on_complement(solver, search)
        return
    dense = _densest(search, part)
    if solver == "local":
        on_all_threads(search, lambda _, rng: Pusher(dense, rng))
        return

    h = Weighted.of(part.hypergraph)
    prover = dense if h.vertices <= MOST_VERTICES else Scanner(search, part, h, h.weight)
    run_portfolio(
        search, lambda _, rng: Pusher(dense, rng), lambda _, __, budget, ___: prover.prove(budget)
    )


SOLVERS = {name: partial(_solve, name) for name in WITHOUT_PENALTIES.solvers}

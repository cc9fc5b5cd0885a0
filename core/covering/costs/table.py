"""The solvers of the covering engine with costs."""

from functools import partial

import numpy as np

from kernelpipe.core.budget import Budget
from kernelpipe.core.covering.costs.greedy import greedy_cover
from kernelpipe.core.covering.costs.local import Refiner, Weigher
from kernelpipe.core.covering.costs.priced import Priced
from kernelpipe.core.covering.engine import COVERING
from kernelpipe.core.covering.solvers.table import by_cores
from kernelpipe.core.covering.state import is_uniform
from kernelpipe.core.delegation import share_with, solve_nested
from kernelpipe.core.graphs.hypergraph import Hypergraph
from kernelpipe.core.graphs.weighted import Weighted
from kernelpipe.core.search.cpsat import BY_CORES, BY_LP, close_part
from kernelpipe.core.search.maxsat import with_maxsat
from kernelpipe.core.search.model import Model
from kernelpipe.core.search.parts import Part, Search, Solver
from kernelpipe.core.search.portfolio import prove_parts, run_portfolio
from kernelpipe.core.search.walkers import Turns, Walker, on_all_threads
from kernelpipe.core.weighted.engine import WITHOUT_PENALTIES

_ROOT_SHARE = 0.25  # of the time, at most
_RESTARTS, _PERTURBATION = 8, 0.2


def _delegate(search: Search, solver: str, part: Part, budget: Budget) -> None:
    """Equal costs go to the engine without costs, and a graph to that of independent sets."""
    h = Weighted.of(part.hypergraph)
    engine = COVERING if is_uniform(h.weight) else WITHOUT_PENALTIES
    source = Hypergraph(h.vertices, h.start, h.pins) if engine is COVERING else h
    reduction = engine.reduced_again(source, search.may_reduce, solver, budget)
    solve = partial(solve_nested, search, part, engine, reduction, engine.solver(solver), budget)
    if engine is COVERING:
        solve(factor=int(h.weight[0]))
    else:
        solve(shift=-int(h.weight.sum()), convert=np.logical_not)


def _with_delegation(name: str, solver: Solver, search: Search) -> None:
    simpler = [
        part
        for part in search.open_parts()
        if part.hypergraph.is_graph or is_uniform(Weighted.of(part.hypergraph).weight)
    ]
    share_with(search, simpler, partial(_delegate, search, name), solver)


def _priced(search: Search) -> dict[Part, Priced]:
    found = {part: Priced(search, part) for part in search.open_parts()}
    budget = search.budget.within(_ROOT_SHARE * search.budget.remaining())
    for i, priced in enumerate(found.values()):
        priced.relax(budget.within(budget.remaining() / (len(found) - i)))
    return found


def _walker(priced: dict[Part, Priced], part: Part, rng: np.random.Generator) -> Walker:
    weigher = Weigher(priced[part], rng)
    return (
        Turns(part, [weigher, Refiner(priced[part], rng)]) if priced[part].suits_tree else weigher
    )


def _solve_auto(search: Search) -> None:
    priced = _priced(search)
    run_portfolio(
        search, partial(_walker, priced), lambda _, part, *rest: priced[part].prove(*rest)
    )


def _solve_local(search: Search) -> None:
    on_all_threads(search, partial(_walker, _priced(search)))


def _prove_by_cpsat(search: Search, part: Part, budget: Budget, threads: int) -> None:
    h = Weighted.of(part.hypergraph)
    model = Model(-h.weight, h)
    close_part(search, part, model, budget, threads, [(BY_LP, 0.8), (BY_CORES, 1)])


def _solve_cpsat(search: Search) -> None:
    prove_parts(search, _prove_by_cpsat, search.budget, search.threads)


def _solve_greedy(search: Search) -> None:
    rng = np.random.default_rng(search.seed)
    for part in search.open_parts():
        h, dual = Weighted.of(part.hypergraph), part.hypergraph.dual()
        for _ in range(_RESTARTS):
            if not search.budget.spent():
                factor = rng.uniform(1 - _PERTURBATION, 1 + _PERTURBATION, h.vertices)
                search.offer(part, greedy_cover(h, dual, h.weight, factor), "greedy")


SOLVERS = {
    "auto": partial(_with_delegation, "auto", _solve_auto),
    "cpsat": partial(_with_delegation, "cpsat", _solve_cpsat),
    "maxsat": partial(_with_delegation, "maxsat", with_maxsat(by_cores)),
    "local": partial(_with_delegation, "local", _solve_local),
    "greedy": _solve_greedy,
}

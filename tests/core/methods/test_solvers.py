"""The solvers that a user can name, and what goes before all of them."""

import numpy as np
import pytest

from kernelpipe.core.deadline import Deadline
from kernelpipe.core.errors import UsageError
from kernelpipe.core.methods import solvers
from kernelpipe.core.methods.starts import opening
from kernelpipe.core.methods.table import METHODS
from kernelpipe.core.model.components import components
from kernelpipe.core.model.model import Model
from kernelpipe.core.reduction.stage import Reduction
from kernelpipe.core.search.search import Search
from tests.brute import of_sets, random_graph, sets_of, stated, with_weights
from tests.searching import KINDS, PACKING, example, solved, value_of


@pytest.mark.parametrize("streamed", [False, True])
@pytest.mark.parametrize("kind", KINDS)
def test_the_first_solution_and_bound_enclose_the_optimum(kind, streamed, monkeypatch):
    monkeypatch.setattr(opening, "_CACHED_PINS", 0 if streamed else 10**9)
    for seed in range(150):
        constraint, h, best = example(kind, seed, -2)
        solvers.opened(
            search := Search(Deadline().within(20)), Reduction(stated(constraint, h)), "auto"
        )
        assert value_of(constraint, h, search.solution()) == search.value <= best <= search.bound


@pytest.mark.parametrize("solver", ["auto", "cpsat", "maxsat", "highs", "scip"])
@pytest.mark.parametrize("kind", KINDS)
def test_exact_solvers_prove_the_optimum(kind, solver):
    for seed in range(1, 60 if solver in ("auto", "maxsat") else 20):
        constraint, h, best = example(kind, seed, -2)
        search = solved(constraint, h, solver, threads=1 + seed % 2)
        assert search.value == best <= search.bound
        # Doubles cannot tell costs of 1e13 apart by their last digit.
        assert search.bound == best or (solver in ("highs", "scip") and abs(best) > 10**12)


@pytest.mark.parametrize("kind", KINDS)
def test_the_other_solvers_enclose_it(kind):
    for seed in range(12):
        constraint, h, best = example(kind, seed, -2)
        for solver in ["greedy", "local", *["approx", "lp-round"] * (kind == "covering")]:
            search = solved(constraint, h, solver, 0.03 if solver == "local" else 20)
            assert search.value <= best <= search.bound


def test_branch_takes_what_is_a_graph_without_weights():
    for kind, seed in [
        (kind, 3 * s) for kind in ("packing", "covering", "clique") for s in range(20)
    ]:
        constraint, h, best = example(kind, seed)
        search = solved(constraint, h, "branch")
        assert search.value == search.bound == best
    with pytest.raises(UsageError, match="branch solves graphs without weights"):
        solved(PACKING, with_weights(random_graph(1, 60, 8), 1), "branch")


def test_greedy_restarts_help_and_follow_the_seed():
    first, again = (solved(PACKING, random_graph(1, 300, 8), "greedy") for _ in range(2))
    assert (first.solution() == again.solution()).all()
    assert first.tallies["greedy"].value_gain > 0


@pytest.mark.parametrize("kind", KINDS[:5])
def test_tiny_components_are_closed_before_the_driver(kind):
    constraint, kernels, bests = zip(*(example(kind, s) for s in range(200) if s % 4), strict=True)
    kernels = [stated(PACKING, k) for k in kernels]
    firsts = np.cumsum([0, *(k.vertices for k in kernels)])
    edges = [
        [v + at for v in e] for k, at in zip(kernels, firsts, strict=False) for e in sets_of(k)
    ]
    profit, penalty = (
        np.concatenate([getattr(k, n) for k in kernels]) for n in ("profit", "penalty")
    )
    search = solved(
        constraint[0], Model(of_sets(firsts[-1], edges), profit, penalties=penalty), "auto"
    )
    assert search.value == search.bound == sum(bests)
    assert search.tallies["tiny"].closed >= 20


def test_a_solver_without_the_memory_gives_way_to_auto(caplog):
    search = solved(PACKING, random_graph(1, 60, 8), "scip", memory=-(20 << 20))
    assert search.value == search.bound and "scip" not in search.tallies
    assert caplog.messages == ["scip needs more memory than the limit, so auto runs in its place"]


def test_solvers_and_methods_name_what_exists():
    names = {method.name for method in METHODS}
    assert all(names >= {*s.methods, *s.aids} for s in solvers.SOLVERS.values())
    assert all(names | {"solution"} >= {*m.needs, *m.after} and callable(m.work) for m in METHODS)


def test_components_keep_every_edge():
    h = of_sets(8, [[0, 5, 7], [1, 3], [], [5, 6], [2]])
    decomposition = components(Model(h))
    found = [decomposition.between(i, i + 1) for i in range(len(decomposition))]
    assert [v.tolist() for v, _ in found] == [[2], [4], [1, 3], [0, 5, 6, 7]]
    assert [v[e].tolist() for v, part in found for e in sets_of(part)] == [
        [2],
        [1, 3],
        [0, 5, 7],
        [5, 6],
    ]

from itertools import islice

import numpy as np
import pytest

from kernelpipe.core.deadline import Deadline
from kernelpipe.core.graphs.hypergraph import Hypergraph
from kernelpipe.core.linear.relaxation import Relaxation
from kernelpipe.core.linear.rows import Rows
from kernelpipe.core.methods import solvers
from kernelpipe.core.methods.proofs.infeasibility import at_fault
from kernelpipe.core.methods.table import METHODS
from kernelpipe.core.model.fixing import binding
from kernelpipe.core.model.model import Model
from kernelpipe.core.reduction.stage import Reduction
from kernelpipe.core.search.driver import Driver
from kernelpipe.core.search.search import Search
from tests import brute
from tests.ranged import KINDS, optimum, solutions, tight, untidy, value_of

pytestmark = pytest.mark.parametrize("kind", KINDS)


def searched(h, best, names=None, until_best=False, seconds=20):
    """Every report on the way is checked."""

    def watch(point):
        assert best is None or point.bound >= best
        if point.solved:
            assert value_of(h, search.solution()) == point.value <= best
            if until_best and point.value == best:
                search.deadline.enough.set()

    search = Search(Deadline().within(seconds), watcher=watch, threads=1 + (not names))
    decomposition = solvers.opened(search, Reduction(h), "auto")
    if names is None:
        solvers.run(decomposition, "auto")
    elif not search.over():
        Driver(
            decomposition, lambda p: [m for m in METHODS if m.name in names and m.takes(p.model)]
        ).run()
    assert not (search.refuted and best is not None)
    return search


def is_settled(search, best):
    return (
        search.refuted if best is None else search.solved and search.value == search.bound == best
    )


def test_the_bound_meets_the_lp_and_fixes_safely(kind):
    optimize, compared = pytest.importorskip("scipy.optimize"), 0
    for seed in range(20):
        h, best = tight(seed, kind)
        h = binding(h)[0]
        if best is None or not h.edges:
            continue
        cells = np.array([np.isin(range(h.vertices), edge) for edge in brute.sets_of(h)]) * 1.0
        unit, limits = np.abs(h.profit).max(), np.append(h.high, -h.low)
        exact = (
            -unit
            * optimize.linprog(
                -h.profit / unit, np.vstack([cells, -cells]), limits, bounds=(0, 1)
            ).fun
        )
        relaxation, (choices, values) = Relaxation(Rows.of_model(h), h.profit), solutions(h)
        for bound in islice(relaxation.bounds(), 1000):
            assert bound >= best
        assert relaxation.best.bound <= exact + 2e-3 * abs(exact) + 1e-3 * unit
        assert not choices[values == best][:, ~relaxation.best.useful(best)].any()
        compared += 1
    assert compared >= 5


@pytest.mark.parametrize("names", [["lp-tree"], ["lp-tree", "cuts"]])
def test_the_tree_proves_optima_and_that_there_are_none(names, kind):
    for seed in range(60):
        h, best = tight(seed, kind)
        assert is_settled(searched(h, best, ["cliques", "lp", *names]), best), seed


def test_enumeration_proves_what_allows_one_vertex_an_edge(kind):
    used = 0
    for seed in range(60):
        h = tight(seed, "partition")[0]
        low = h.low * (np.arange(h.edges) >= KINDS.index(kind))
        h = Model(h.h, h.profit * (-1) ** (kind == "matching"), lows=low, highs=h.high)
        search = searched(h, best := optimum(h), ["cliques", "lp", "partitions"])
        assert is_settled(search, best) or not h.capped.all(), seed
        used += search.tallies["partitions"].closed
    assert used > 15


@pytest.mark.parametrize("name", ["cpsat", "cpsat-cores", "highs", "scip"])
def test_general_solvers_bound_safely(name, kind):
    cases = [tight(seed, kind) for seed in range(8)]
    assert sum(is_settled(searched(h, best, ["cliques", name]), best) for h, best in cases) >= 4


@pytest.mark.parametrize(
    "names", [["weighting"], ["dives"], ["dives", "regions"], ["weighting", "lp"]]
)
def test_each_walk_finds_the_optimum(names, kind):
    for seed in range(15):
        h, best = tight(seed, kind)
        if best is not None:
            own = names if names == ["weighting"] else ["cliques", "lp", *names]
            assert searched(h, best, own, until_best=True).value == best, seed


def test_annealing_finds_the_optimum_under_capacities(kind):
    for seed in range(15):
        h = tight(seed, kind)[0]
        highs = np.clip(h.high + np.arange(h.edges) % 2, 1, 2)
        h = Model(h.h, np.abs(h.profit), lows=np.zeros_like(h.low), highs=highs)
        assert searched(h, best := optimum(h), ["evictions"], until_best=True).value == best, seed


def test_auto_settles_untidy_instances_and_their_unions(kind):
    parts = [untidy(seed, kind) for seed in range(90)]
    for h in parts:
        assert is_settled(searched(h, best := optimum(h)), best)
    for first in range(0, 90, 3):
        own, shift = (
            parts[first : first + 3],
            np.cumsum([0, *(h.vertices for h in parts[first : first + 3])]),
        )
        edges = [Hypergraph(0, h.h.start, h.h.pins + at) for h, at in zip(own, shift, strict=False)]
        profit, low, high = (
            np.concatenate([getattr(h, name) for h in own]) for name in ("profit", "low", "high")
        )
        values = list(map(optimum, own))
        best = None if None in values else sum(values)
        assert is_settled(
            searched(
                Model(Hypergraph.union(int(shift[-1]), edges), profit, lows=low, highs=high), best
            ),
            best,
        )


def test_the_edges_at_fault_have_no_solution_and_none_is_spare(kind):
    together = 0
    for h in (
        make(seed, kind) for seed in range(60) for make in (untidy, lambda *own: tight(*own)[0])
    ):
        if optimum(h) is None:
            edges = at_fault(h, Deadline())
            assert optimum(h.with_edges(edges)) is None
            if not h.impossible.any():
                assert all(optimum(h.with_edges(edges[edges != e])) is not None for e in edges)
                together += 1
    assert together >= 3 or kind in ("multicover", "matching")

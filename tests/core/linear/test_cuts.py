import numpy as np
import pytest

from kernelpipe.core.graphs.adjacency import adjacency
from kernelpipe.core.linear.cliques import cliques
from kernelpipe.core.linear.cuts import Cutter
from kernelpipe.core.linear.cycles import Cycles, search_cycles
from kernelpipe.core.linear.halves import Balls
from kernelpipe.core.linear.root import Root
from kernelpipe.core.linear.rows import Rows
from kernelpipe.core.linear.tableau import tableau_cuts
from kernelpipe.core.search.method import to_the_end
from tests.brute import of_sets, sets_of
from tests.linear import holds, matrix, planted, solutions

RNG = np.random.default_rng(0)
KINDS = {
    "cliques": lambda tree, x: to_the_end(cliques(adjacency(tree.rows), x, -RNG.random(len(x)), 0)),
    "cycles": lambda tree, x: to_the_end(Cycles(tree.stated, x, RNG).cuts(search_cycles)),
    "halves": lambda tree, x: to_the_end(Balls(tree.stated, x, RNG).of_size(64)),
    "small halves": lambda tree, x: to_the_end(Balls(tree.stated, x, RNG).of_size(6)),
    "tableau": lambda tree, x: tableau_cuts(tree),
}


def solved(tree, cutoff):
    tree.cutoff, root = cutoff, Root(tree, np.zeros(tree.vertices))
    list(root.solve())
    return root


@pytest.mark.parametrize(
    ("kind", "sense"), [(k, s) for k in KINDS for s in (1, -1) if (k, s) != ("cliques", -1)]
)
def test_cuts_keep_every_solution_and_not_the_lp(kind, sense):
    violated = 0
    for seed in range(100):
        tree = planted(sense, seed)
        subsets, values = solutions(tree.stated, tree.profit)
        solved(tree, values.min() - 1)
        found = KINDS[kind](tree, x := tree.x[: tree.vertices].copy())
        assert holds(found, subsets).all()
        violated += (sense * (matrix(found) @ x - found.limit) > 0.01).any()
    assert violated >= 20


@pytest.mark.parametrize("sense", [1, -1])
def test_rounds_of_cuts_on_cuts_close_most_gaps(sense):
    gaps = closed = 0
    for seed in range(90):
        tree = planted(sense, seed)
        subsets, values = solutions(tree.stated, tree.profit)
        cutter = Cutter(tree.rows.pin_count, adjacency(tree.rows) if sense > 0 else None, RNG)
        root = solved(tree, values.min() - 1)
        had_gap = root.prices.bound >= values.max() + 1 and abs(values.max()) < 10**6
        list(root.tighten(cutter, lambda: False))
        assert holds(tree.stated, subsets).all()
        assert root.prices.bound >= values.max()
        gaps, closed = gaps + had_gap, closed + (had_gap and root.prices.bound < values.max() + 1)
    assert closed >= 0.8 * gaps > 5


def test_a_long_odd_cycle():
    rows = Rows.of(of_sets(41, [[v, (v + 1) % 41] for v in range(41)]), 1)
    found = to_the_end(Cycles(rows, np.full(41, 0.5), RNG).cuts(search_cycles))
    assert (sorted(sets_of(found.h)[0]), list(found.limit)) == (list(range(41)), [20])

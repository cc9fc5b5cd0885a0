import random
import tempfile
from dataclasses import replace
from itertools import combinations
from pathlib import Path

import numpy as np
import pytest

from kernelpipe.core.deadline import Deadline
from kernelpipe.core.model.model import Model
from kernelpipe.core.reduction.stage import Reduction
from kernelpipe.core.search.search import Search
from kernelpipe.pipeline.blocks import cut, loop
from kernelpipe.pipeline.blocks.solving import BlockSolver
from kernelpipe.pipeline.blocks.workers import Threads
from kernelpipe.pipeline.problems.catalogue import PROBLEMS
from kernelpipe.pipeline.run import stages
from kernelpipe.pipeline.settings.options import Options
from tests import brute
from tests.brute import stated


def with_weights(seed):
    h = brute.random_hypergraph(seed, 12)
    return Model(h, np.random.default_rng(seed).integers(1, 9, h.vertices))


def best_clique(h):
    edges = set(map(frozenset, brute.sets_of(h)))
    apart = [pair for pair in combinations(range(h.vertices), 2) if set(pair) not in edges]
    complement = brute.of_sets(h.vertices, apart)
    return brute.best_packing(complement), complement


def assert_keeps_cliques(h, reduction, seed):
    (best, complement), found = best_clique(h), reduction.lift(best_clique(reduction.kernel)[0])
    assert found.sum() == best.sum()
    assert brute.is_packing(complement, found)
    brute.assert_accounts(h, reduction)


def sparse(seed):
    return brute.random_graph(seed, 20, 2.5)


CASES = {
    "graphs": ("mis", lambda s: brute.structured_graph(s, 24), brute.assert_keeps_packings),
    "hypergraphs": ("mis", lambda s: brute.random_hypergraph(s, 20), brute.assert_keeps_packings),
    "triples": ("hs", brute.random_triples, brute.assert_keeps_covers),
    "sets": ("hs", brute.random_hypergraph, brute.assert_keeps_covers),
    "pairs": ("hs", sparse, brute.assert_keeps_covers),
    "penalties": ("gis", brute.random_profits, brute.assert_keeps_profits),
    "weights": ("mwis", with_weights, brute.assert_keeps_profits),
    "cliques": ("clique", brute.random_graph, assert_keeps_cliques),
}


def site_in(folder):
    folder = Path(tempfile.mkdtemp(dir=folder))
    return loop.Site(folder, folder, Threads(2))


@pytest.fixture
def tiny_blocks(monkeypatch):
    """Of about a third or two thirds of the instance."""

    def sizes(h, plan, weighted):
        most = (h.pin_count + 3 * h.vertices) * (1 + h.edges % 2) // 3 + 4
        return cut.Sizes(most, most)

    monkeypatch.setattr(cut, "sizes_for", sizes)


@pytest.mark.parametrize("case", CASES)
def test_blocks_keep_the_optimum(case, tmp_path, tiny_blocks):
    """With little memory the rounds go on; with much, the core finishes from the seam."""
    (name, make, check), around, rounds = CASES[case], 0, 0
    problem = PROBLEMS[name]
    for seed in range(60):
        h, rng = make(seed), random.Random(seed)
        rules = [r for r in sorted(problem.rule_names) if seed % 3 == 0 or rng.random() < 0.6]
        options = Options(rules=tuple(rules), memory_limit=(100, 10**9)[seed % 2], threads=1)
        plans = [problem.plan(replace(options, preset=preset)) for preset in ("strong", "max")]
        blocks = loop.reduce_in_blocks(
            stated(problem.traits, h), problem, plans, site_in(tmp_path), Deadline()
        )
        setting = stages.Setting(tmp_path, Deadline(), None, [])
        reduction = blocks.then(stages.rules(problem.engine, plans[0], blocks, setting))
        check(h, replace(reduction, kernel=reduction.kernel.loaded()), seed)
        cuts = [effect.applications for effect in blocks.effects if effect.rule == "cut"]
        around += cuts[0] > 1 and blocks.kernel.vertices < h.vertices
        rounds += len(cuts) > 1
    assert around > 15
    assert rounds > 5


def optimum_and_value(name, h):
    if name == "clique":
        best, apart = best_clique(h)
        return best.sum(), lambda c: c.sum() if brute.is_packing(apart, c) else None
    if name == "mis":
        return brute.best_packing(h).sum(), lambda c: c.sum() if brute.is_packing(h, c) else None
    if name == "hs":
        return -brute.best_cover(h).sum(), lambda c: -c.sum() if brute.is_cover(h, c) else None
    return brute.best_profit(h)[0], lambda c: brute.profit(h, c)


@pytest.mark.parametrize("case", CASES)
def test_solving_in_blocks_gives_a_valid_solution_and_bound(
    case, tmp_path, tiny_blocks, monkeypatch
):
    """From the worst start, as greedy would leave the rounds nothing to do."""
    first = BlockSolver._first

    def worst(own):
        return np.full(own.model.vertices, own.model.covers), first(own)[1]

    monkeypatch.setattr(BlockSolver, "_first", worst)
    name, make, _ = CASES[case]
    problem, optimal, improved = PROBLEMS[name], 0, 0
    for seed in range(25):
        h, search = make(seed), Search(Deadline().within(60), seed)
        plan = problem.plan(Options(threads=1))
        BlockSolver(
            Reduction(stated(problem.traits, h)), "cpsat", plan, site_in(tmp_path), search
        ).solve()
        best, value = optimum_and_value(name, h)
        assert value(search.solution()) == search.value <= best <= search.bound
        optimal += search.value == best
        improved += search.value > search.trace[0].value
    assert optimal >= 10
    assert improved or name == "clique"


def test_a_spent_budget_still_gives_an_answer(tmp_path, tiny_blocks):
    h, problem = sparse(0), PROBLEMS["hs"]
    search = Search(Deadline().within(0))
    BlockSolver(
        Reduction(stated(problem.traits, h)),
        "auto",
        problem.plan(Options()),
        site_in(tmp_path),
        search,
    ).solve()
    assert brute.is_cover(h, search.solution())


def test_finished_blocks_are_reused_unless_they_are_damaged(tmp_path, tiny_blocks):
    h, problem, site = brute.random_graph(0, 60, 2.5), PROBLEMS["mis"], site_in(tmp_path)

    def run():
        again = replace(site_in(tmp_path), results=site.results)
        found = loop.reduce_in_blocks(
            stated(problem.traits, h), problem, [problem.plan(Options())], again, Deadline()
        )
        counts = {effect.rule: effect.applications for effect in found.effects}
        return brute.sets_of(found.kernel.loaded()), counts["cut"], counts["reused"]

    kernel, blocks, reused = run()
    assert (blocks > 1, reused) == (True, 0)
    assert run() == (kernel, blocks, blocks)
    damaged = next(site.results.glob("*.npz"))
    damaged.write_bytes(damaged.read_bytes()[:-30])
    assert run() == (kernel, blocks, blocks - 1)

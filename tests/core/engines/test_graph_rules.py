import random
from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest

from kernelpipe.core.deadline import Deadline
from kernelpipe.core.engines.packing.chain import PACKING, reduce_graph, reduce_packing
from kernelpipe.core.engines.packing.graph.reducer import ALL_RULES, GraphReducer
from kernelpipe.core.engines.packing.graph.state import Graph
from kernelpipe.core.engines.packing.graph.steps import drain
from kernelpipe.core.graphs.adjacency import adjacency
from kernelpipe.core.graphs.clique_cover import clique_cover
from kernelpipe.core.graphs.expansion import Split
from kernelpipe.core.graphs.hypergraph import Hypergraph, ids
from kernelpipe.core.jit import entry
from kernelpipe.core.model.model import Model
from kernelpipe.core.reduction.agenda import enqueue_all
from kernelpipe.core.reduction.dynamic_graph import rollback
from kernelpipe.core.reduction.limits import PRESETS
from kernelpipe.core.reduction.plan import Plan
from tests.brute import (
    assert_keeps_packings,
    best_packing,
    fired,
    of_sets,
    random_graph,
    random_hypergraph,
    sets_of,
    structured_graph,
)

NAMES = frozenset(rule.name for rule in ALL_RULES)
EVERY = frozenset(rule.name for rules in PACKING.stages.values() for rule in rules)
MAX = PRESETS["max"]


def reduce(h, rules=NAMES, limits=MAX, large=()):
    split = Split(h, of_sets(h.vertices, large))
    return reduce_graph(split, Plan(frozenset(rules), limits), Deadline(), False)


@pytest.mark.parametrize("frozen", [False, True], ids=["plain", "around a large edge"])
@pytest.mark.parametrize("rule", sorted(NAMES))
def test_each_rule_alone(rule, frozen):
    times = 0
    for seed in range(400):
        h = structured_graph(seed)
        large = [random.Random(seed).sample(range(h.vertices), 3)] if frozen else []
        reduction = reduce(h, {rule}, large=large)
        assert_keeps_packings(of_sets(h.vertices, sets_of(h) + large), reduction, seed)
        times += rule in fired(reduction)
    assert times >= 5


def test_rules_combined():
    seen = set()
    for seed in range(500):
        h, rng = structured_graph(seed, 26), random.Random(seed)
        rules = NAMES if seed % 4 == 0 else {name for name in sorted(NAMES) if rng.random() < 0.4}
        large = [rng.sample(range(h.vertices), 4)] * (seed % 3 == 0)
        reduction = reduce(h, rules, large=large)
        assert_keeps_packings(of_sets(h.vertices, sets_of(h) + large), reduction, seed)
        seen |= fired(reduction)
    assert seen == NAMES


@pytest.mark.parametrize("preset", PRESETS)
def test_the_whole_chain(preset):
    for seed in range(300):
        h = random_hypergraph(seed, 24)
        limits = replace(PRESETS[preset], expansion_size=2 + seed % 4)
        rules = EVERY if seed % 2 else NAMES - {"degree_one", "vertex_domination", "unconfined"}
        assert_keeps_packings(h, reduce_packing(Model(h), Plan(rules, limits), Deadline()), seed)


def test_hubs_take_the_search_paths():
    """Lists long enough to be bisected, checked against the same rules without the hubs."""
    for seed in range(40):
        h, rng = random_graph(seed, 150, 2.5), random.Random(seed)
        spokes = [[hub, v] for hub in (150, 151, 152) for v in rng.sample(range(150), 120)]
        hubs = of_sets(153, sets_of(h) + spokes)
        totals = []
        for reduction in (
            reduce(hubs),
            reduce(hubs, {"fold", "twins", "funnel", "degree_one", "degree_zero"}),
        ):
            last = reduce(reduction.kernel.h)
            lifted = reduction.then(last).lift(best_packing(last.kernel))
            assert hubs.hits(lifted).max() <= 1
            totals.append(lifted.sum())
        assert totals[0] == totals[1] >= reduce(h).offset


def test_the_lp_solves_bipartite_graphs():
    for seed in range(50):
        pairs = [(u, v) for u, v in sets_of(random_graph(seed, 200, 10)) if (u + v) % 2]
        assert reduce(of_sets(200, pairs), {"lp"}).kernel.vertices == 0


def test_renumbering_for_locality_is_undone():
    n = 60_000
    name = np.random.default_rng(0).permutation(n)
    path = Hypergraph.of_pairs(n, np.column_stack([name[:-1], name[1:]]))
    reduction = reduce_packing(Model(path), Plan(NAMES, MAX), Deadline())
    lifted = reduction.lift(np.zeros(0, bool))
    assert len(reduction.undos) == 2
    assert (lifted.sum(), path.hits(lifted).max()) == (n // 2, 1)


@entry
def undo_all(g: Graph) -> None:
    rollback(g, 0)


def test_rollback_restores_the_graph():
    for seed in range(100):
        h = random_graph(seed, 60, 4)
        g = GraphReducer(adjacency(h), np.zeros(60, bool), Plan(NAMES, MAX), Deadline()).g
        g.trailing = True
        for _ in range(2):
            enqueue_all(g.agenda, g.agenda.first_vertex_rule, ids(g.alive))
            while not drain(g, 2**60):
                g.make_room()
            assert g.living < 60
            undo_all(g)
            assert sorted(sets_of(g.remainder()[1])) == sorted(sets_of(h))
            assert g.degree[:60].tolist() == h.dual().sizes.tolist()


def test_clique_cover():
    for seed in range(60):
        h = random_graph(seed, 30, 12)
        stated = of_sets(
            30, [random.Random(seed + i).sample(range(30), 4) for i in range(seed % 9)]
        )
        edges = set(map(tuple, sets_of(h)))
        cover = sets_of(clique_cover(adjacency(h), stated, Deadline()))
        assert {pair for clique in cover for pair in combinations(sorted(clique), 2)} == edges
        for clique in cover:
            assert not any(all((min(u, v), max(u, v)) in edges for u in clique) for v in range(30))


def test_rules_that_use_up_their_time_leave_some_for_stating_cliques(monkeypatch):
    now = [0.0]
    monkeypatch.setattr("kernelpipe.core.deadline.work_clock", lambda: now[0])
    monkeypatch.setattr("kernelpipe.core.graphs.clique_cover.SLICE", 10)
    monkeypatch.setattr(GraphReducer, "run", lambda own, _: now.__setitem__(0, own.deadline.at))
    h = of_sets(60, [range(first, first + 10) for first in range(0, 51, 5)])
    split = Split(h, of_sets(60, []))
    assert (
        reduce_graph(split, Plan(NAMES, MAX), Deadline(10.0), True).kernel.pin_count == h.pin_count
    )

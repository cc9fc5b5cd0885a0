import random
from pathlib import Path

import numpy as np
import pytest

from kernelpipe import kernelize, solve
from kernelpipe.core.deadline import Deadline
from kernelpipe.core.graphs.hypergraph import Hypergraph
from kernelpipe.pipeline.columnar import columns, covering, packing, verification
from kernelpipe.pipeline.columnar.rule import Cost
from kernelpipe.storage.lake import writer
from tests.brute import (
    assert_keeps_covers,
    assert_keeps_packings,
    assert_keeps_profits,
    best_packing,
    fired,
    hmetis,
    of_sets,
    random_graph,
    random_hypergraph,
    random_triples,
    sets_of,
    structured_graph,
    with_weights,
)
from tests.stored import columnar

CHECKS = {"mis": assert_keeps_packings, "hs": assert_keeps_covers}
RULES = [("mis", rule.name) for rule in packing.RULES] + [("hs", r.name) for r in covering.RULES]


@pytest.fixture
def cramped(monkeypatch):
    """Many chunks and partitions, and with these options nothing in memory."""
    monkeypatch.setattr(writer, "ROW_GROUP", 5)
    monkeypatch.setattr(columns, "_FEWEST_ROWS", 6)
    monkeypatch.setattr(verification, "_HELD_SHARE", 0.04)
    return {"memory_limit": 100}


@pytest.mark.parametrize(("problem", "rule"), RULES)
def test_each_rule_alone(problem, rule, tmp_path):
    times = 0
    for seed in range(50):
        h = random_hypergraph(seed)
        reduction = columnar(tmp_path, h, problem, (rule,))
        CHECKS[problem](h, reduction, seed)
        times += rule in fired(reduction)
    assert times >= 3


@pytest.mark.parametrize("problem", CHECKS)
@pytest.mark.parametrize("hash_bits", [32, 0], ids=["hashes", "colliding hashes"])
@pytest.mark.parametrize("streamed", [False, True], ids=["held", "streamed in partitions"])
def test_rules_combined(problem, hash_bits, streamed, tmp_path, monkeypatch, request):
    monkeypatch.setattr(columns, "HASH_BITS", hash_bits)
    options, names = request.getfixturevalue("cramped") if streamed else {}, set()
    for seed in range(25 if streamed else 50):
        h, rng = (
            random_hypergraph(seed, 18) if seed % 3 else random_triples(seed),
            random.Random(seed),
        )
        rules = tuple(r for p, r in RULES if p == problem and (seed % 4 == 0 or rng.random() < 0.5))
        reduction = columnar(tmp_path, h, problem, rules, **options)
        CHECKS[problem](h, reduction, seed)
        names |= fired(reduction)
    assert len(names) >= 6


@pytest.mark.parametrize("rule", [*(rule.name for rule in packing.WITH_WEIGHTS.general), None])
def test_rules_on_weighted_hypergraphs(rule, tmp_path, request):
    times, options = 0, {} if rule else request.getfixturevalue("cramped")
    for seed in range(50):
        h = with_weights(random_hypergraph(seed, 12), seed, lowest=-(seed % 2))
        if not h.h.is_graph:
            reduction = columnar(tmp_path, h, "mwis", rule and (rule,), **options)
            assert_keeps_profits(h, reduction, seed)
            times += rule in fired(reduction) if rule else len(fired(reduction)) > 2
    assert times >= 3


@pytest.mark.parametrize("problem", CHECKS)
def test_looking_only_at_changes_still_reaches_the_fixpoint(problem, tmp_path):
    for seed in range(15):
        rng = random.Random(seed)
        h = of_sets(300, [rng.sample(range(300), rng.randint(2, 4)) for _ in range(380)])
        once = columnar(tmp_path, h, problem)
        assert max(effect.round for effect in once.effects) > 2
        assert not fired(columnar(tmp_path, once.kernel, problem))


@pytest.mark.parametrize(
    ("rule", "edges", "left"),
    [
        ("degree_one", [[0, 1, 2, 3]], 0),
        ("vertex_domination", [[0, 1, 2, 3], [0, 1, 2, 3]], 1),
        ("twins", [[0, 2], [0, 3], [1, 2], [1, 3]], 0),
    ],
)
def test_ties_are_broken(rule, edges, left, tmp_path):
    h = of_sets(4, edges)
    reduction = columnar(tmp_path, h, rules=(rule,))
    assert reduction.kernel.vertices == left
    assert_keeps_packings(h, reduction)


def test_rules_on_simple_graphs(tmp_path):
    seen, names = set(), [rule.name for rule in packing.PACKING_RULES.simple_graph]
    for seed in range(60):
        h = structured_graph(seed) if seed % 2 else random_graph(seed, degree=2)
        reduction = columnar(tmp_path, h, rules=tuple(names[seed % 5 :]))
        assert_keeps_packings(h, reduction, seed)
        assert reduction.kernel.h.is_graph
        seen |= fired(reduction)
    assert seen >= {"degree_zero", "degree_one", "twins"}


def test_on_and_off_give_the_same_optimum():
    for seed in range(20):
        h = random_hypergraph(seed, 18)
        used = h.induced(h.dual().sizes.nonzero()[0].astype("int32"), smallest=1)
        for mode in "on", "off":
            assert solve(sets_of(h), columnar=mode).objective == best_packing(used).sum()


def test_joins_respect_their_budget(tmp_path):
    h = of_sets(4, [[0, 1], [0, 1, 2], [2, 3], [0, 3], [1, 3]])
    rules = tuple(rule.name for rule in packing.RULES if rule.cost.joins)
    assert fired(columnar(tmp_path, h, rules=rules))
    assert not fired(columnar(tmp_path, h, rules=rules, limits={"join_rows": 1}))


def test_a_spent_budget_leaves_a_valid_reduction(tmp_path):
    h = random_hypergraph(3)
    assert_keeps_packings(h, columnar(tmp_path, h, deadline=Deadline().within(0)))


def test_auto_runs_a_rule_that_the_core_does_not_have():
    kernel = kernelize([[1, 2, 3], [1, 2, 3], [3, 4]], rules="duplicate_edge")
    assert kernel.edges == 2


def triples(vertices, edges):
    rng = np.random.default_rng(0)
    pins = rng.integers(vertices, size=(edges, 1)) + rng.integers(1, 900, (edges, 3)).cumsum(1)
    return pins % vertices


@pytest.mark.parametrize("repeats", [1, 5])
def test_auto_drops_repeated_edges_only_where_that_pays_and_says_why(pipe, repeats):
    pins = np.tile(triples(5000, 300_000 // repeats), (repeats, 1))
    Path("h.hgr").write_text(hmetis(Hypergraph(5000, np.arange(0, pins.size + 1, 3), pins.ravel())))
    run = pipe("kernelize", "h.hgr", "--problem", "hs", "--preset", "fast", "--json").row["run_id"]
    (row,) = pipe.sql("FROM predictions WHERE rule = 'duplicate_edge' AND round = 1")
    assert row["pin_share"] == pytest.approx(1 - 1 / repeats, abs=0.05)
    assert row["applied"] == (repeats > 1)
    assert row["reason"] in pipe("show", run).out
    removed = pipe.sql("FROM reductions WHERE stage = 'columnar' AND edges_removed > 239900")
    assert len(removed) == (repeats > 1)


@pytest.mark.parametrize(("problem", "share"), [("mis", 0.4), ("hs", 0.6)])
def test_a_sample_finds_edges_within_others(pipe, problem, share):
    edges = triples(5000, 10_000).tolist()
    Path("h.hgr").write_text(hmetis(of_sets(5000, edges + [edge[:2] for edge in edges])))
    pipe("kernelize", "h.hgr", "--problem", problem, "--memory-limit", "3MB", "--preset", "fast")
    first = pipe.sql("FROM predictions WHERE rule = 'edge_domination' ORDER BY round")[0]
    assert first["pin_share"] == pytest.approx(share, abs=0.12)
    assert first["applied"]


@pytest.mark.parametrize("problem", ["mwis", "mwhs"])
@pytest.mark.parametrize("shadow", [1, 9])
def test_a_sample_counts_no_domination_that_the_weights_forbid(pipe, problem, shadow):
    """Each vertex weighs 5, and has a shadow in some of its edges."""
    edges = [" ".join(map(str, [*e, 5000 + e[0]])) for e in (triples(5000, 20_000) + 1).tolist()]
    weights = ["5"] * 5000 + [str(shadow)] * 5000
    Path("h.hgr").write_text("\n".join(["20000 10000 10", *edges, *weights, ""]))
    pipe("kernelize", "h.hgr", "--problem", problem, "--memory-limit", "3MB", "--preset", "fast")
    first = pipe.sql("FROM predictions WHERE rule = 'vertex_domination' ORDER BY round")[0]
    assert first["pin_share"] > 0.15 if shadow > 5 else first["pin_share"] < 0.05


def test_no_rule_begins_that_would_outlast_the_time_limit(pipe, monkeypatch):
    monkeypatch.setattr(Cost, "seconds", lambda cost, pins: 1000.0)
    Path("h.hgr").write_text(hmetis(of_sets(50, triples(50, 100).tolist())))
    pipe("solve", "h.hgr", "--rules", "duplicate_edge", "--solver", "greedy", "--time-limit", 1)
    (row,) = pipe.sql("FROM predictions")
    assert (row["applied"], row["reason"]) == (False, "it would outlast the time limit")

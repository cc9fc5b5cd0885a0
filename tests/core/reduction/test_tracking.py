from dataclasses import replace

import networkx as nx

from kernelpipe.core.deadline import Deadline
from kernelpipe.core.engines.packing.chain import PACKING
from kernelpipe.core.model.model import Model
from kernelpipe.core.reduction import driver, tracking
from kernelpipe.core.reduction.limits import PRESETS
from kernelpipe.core.reduction.plan import Plan
from tests.brute import assert_keeps_packings, fired, of_sets, random_graph


def reduced(h, thousandths, rules=PACKING.rule_names):
    limits = replace(PRESETS["strong"], tracking=thousandths)
    return PACKING.reduce(Model(h), Plan(frozenset(rules), limits), Deadline())


def test_a_stopped_rule_keeps_the_optimum(monkeypatch):
    monkeypatch.setattr(driver, "SLICE", 5)
    monkeypatch.setattr(tracking, "WINDOW", 10)
    stopped = 0
    for seed in range(60):
        h = random_graph(seed, 22, 3 + seed % 5)
        assert_keeps_packings(h, reduction := reduced(h, 500), seed)
        stopped += "tracking" in fired(reduction)
        assert "tracking" not in fired(reduced(h, 0))
    assert stopped > 30


def test_it_stops_in_a_hopeless_graph_but_not_at_a_hopeless_start(monkeypatch):
    monkeypatch.setattr(driver, "SLICE", 5000)
    monkeypatch.setattr(tracking, "WINDOW", 20_000)
    monkeypatch.setattr(tracking, "_RUN", 4)
    core = nx.random_regular_graph(12, 3000, seed=0)
    alone = reduced(of_sets(3000, list(core.edges)), 10, ["unconfined"])
    assert sum(e.applications for e in alone.effects if e.rule == "tracking") > 1500
    both = nx.disjoint_union(core, nx.caveman_graph(500, 5))
    assert reduced(of_sets(5500, list(both.edges)), 10, ["unconfined"]).kernel.vertices == 3500

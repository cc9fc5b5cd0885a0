"""Rules that give way, answers without time, and demands beyond the memory limit."""

import networkx as nx
import pytest

import kernelpipe as kp
from kernelpipe.pipeline.run import route, sampling

RANDOM = nx.gnm_random_graph(4000, 24_000, seed=1)


@pytest.fixture
def all_are_large(monkeypatch):
    for module in route, sampling:
        monkeypatch.setattr(module, "FEWEST_PINS", 0)
    monkeypatch.setattr(sampling, "_CHEAP", 0)
    monkeypatch.setattr(sampling, "_BALL_PINS", 2000)


def stages(result):
    return set(result.statistics["stage"])


def test_rules_that_leave_a_sample_whole_give_way(all_are_large):
    graph = nx.random_regular_graph(12, 4000, seed=1)
    result = kp.solve(graph, "mis", time_limit=1)
    assert "sample" in stages(result) and "graph" not in stages(result)
    assert result.kernel.vertices == 4000 and result.objective > 900


def test_rules_that_empty_a_sample_run(all_are_large):
    result = kp.solve(nx.random_labeled_tree(4000, seed=1), "mis", time_limit=30)
    assert {"sample", "graph"} <= stages(result)
    assert result.kernel.vertices == 0 and result.status == "optimal"


def test_rules_that_are_asked_for_are_not_sampled(all_are_large):
    assert "sample" not in stages(kp.solve(RANDOM, "mis", time_limit=0.5, preset="fast"))


@pytest.mark.parametrize("memory", [None, "1MB"])
@pytest.mark.parametrize(("problem", "low", "high"), [("mis", 900, 4000), ("ds", 0, 540)])
def test_no_time_still_gives_a_greedy_answer_and_a_bound(problem, low, high, memory):
    result = kp.solve(RANDOM, problem, time_limit=0.001, memory_limit=memory)
    assert low < result.objective < high and 200 < result.bound < 2400


def test_demands_beyond_the_memory_limit_are_searched_in_blocks():
    graph = nx.convert_node_labels_to_integers(nx.grid_2d_graph(60, 60))
    result = kp.solve(graph, "ds", times=2, time_limit=2, memory_limit="1MB")
    assert "searched in blocks" in result.message and "blocks" in set(result.methods["method"])
    assert 1400 <= result.bound <= result.objective < 2000

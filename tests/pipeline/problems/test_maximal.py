"""Of the optimal packings, a maximal one is returned."""

import networkx as nx
import pytest

import kernelpipe as kp
from tests.questions import question


@pytest.mark.parametrize("name", ["mwis", "set-packing", "gis", "mwclique", "capacity"])
def test_nothing_of_value_zero_is_left_out_that_would_fit(name, tmp_path):
    with_zeros = 0
    for seed in range(40):
        asked = question(name, "with zeros", seed, 11, tmp_path)
        barred = seed % 11
        result = kp.solve(**asked.arguments, exclude=[barred + 1], kernel=seed % 3 > 0)
        plain, chosen = asked.program.forcing([], [barred]), {v - 1 for v in result.solution}
        assert plain.is_valid(chosen) and result.status == "optimal"
        for v in set(range(len(plain.profit))) - chosen:
            pays = any(
                p for pair, p in plain.penalty.items() if v in pair and {*pair} - {v} <= chosen
            )
            assert plain.profit[v] or pays or not plain.is_valid(chosen | {v}), (seed, v)
        with_zeros += any(plain.profit[v] == 0 for v in chosen)
    assert with_zeros >= 3


def test_an_initial_and_a_lifted_solution_are_completed_too():
    (graph := nx.path_graph("abc")).add_node("alone")
    asked = {"source": graph, "problem": "mwis", "weights": {"a": 0, "b": 5, "c": 0, "alone": 0}}
    assert kp.solve(**asked, initial=["b"]).solution == ["b", "alone"]
    assert kp.kernelize(**asked).lift([]) == ["b", "alone"]
    assert kp.solutions(**asked) == [["b", "alone"], ["b"]]


def test_a_loop_keeps_its_vertex_out():
    graph = nx.Graph([("a", "a"), ("b", "c")])
    assert kp.solve(graph, "mwis", weights={"a": 0, "b": 0, "c": 0}).solution == ["b"]

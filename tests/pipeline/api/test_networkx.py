import math
import os
import re
import subprocess
import sys
from decimal import Decimal
from pathlib import Path

import networkx as nx
import pytest
from networkx.algorithms import approximation

OWN_TESTS = [
    "tests/test_max_weight_clique.py",
    *(
        f"approximation/tests/test_{name}.py"
        for name in ("clique", "dominating_set", "vertex_cover")
    ),
]


def test_networkxs_own_tests_pass(tmp_path):
    folder = Path(nx.algorithms.__file__).parent
    environment = os.environ | {"NETWORKX_TEST_BACKEND": "kernelpipe"}
    command = [
        sys.executable,
        "-m",
        "pytest",
        "-q",
        "-rxfE",
        "-p",
        "no:cacheprovider",
        "--fallback-to-nx",
    ]
    script = [*command, *(str(folder / name) for name in OWN_TESTS)]
    run = subprocess.run(script, env=environment, cwd=tmp_path, capture_output=True, text=True)
    assert run.returncode == 0, run.stdout
    assert re.search(r"\b\d\d passed", run.stdout) and "xfailed" not in run.stdout


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", range(10))
def test_the_answers_are_optimal(seed):
    graph, ours = nx.gnp_random_graph(14, 0.4, seed=seed), {"backend": "kernelpipe"}
    nx.set_node_attributes(graph, {v: 1 + v * v % 7 for v in graph}, "cost")
    apart = nx.complement(graph)
    apart.add_nodes_from(graph.nodes(data=True))
    clique, weight = nx.max_weight_clique(graph, "cost", **ours)
    assert weight == nx.max_weight_clique(graph, "cost")[1] and not apart.subgraph(clique).edges
    assert len(approximation.max_clique(graph, **ours)) == nx.max_weight_clique(graph, None)[1]
    largest = approximation.maximum_independent_set(graph, time_limit=5, **ours)
    assert len(largest) == nx.max_weight_clique(apart, None)[1]
    left = set(graph) - approximation.min_weighted_vertex_cover(graph, "cost", **ours)
    assert sum(graph.nodes[v]["cost"] for v in left) == nx.max_weight_clique(apart, "cost")[1]
    assert nx.is_dominating_set(graph, approximation.min_weighted_dominating_set(graph, **ours))


def test_only_the_attribute_that_is_named_counts(caplog):
    graph, ours = nx.MultiGraph([(0, 1), (0, 1), (0, 2), (0, 0)]), {"backend": "kernelpipe"}
    graph.add_node(0, weight=9)
    graph.add_edge(0, 3, penalty=-5)
    assert approximation.min_weighted_dominating_set(graph, **ours) == {0}
    assert approximation.min_weighted_dominating_set(graph, "weight", **ours) == {1, 2, 3}
    assert approximation.min_weighted_vertex_cover(graph, "weight", **ours) == {0}
    assert approximation.maximum_independent_set(nx.Graph(graph), **ours) == {1, 2, 3}
    assert not caplog.records


@pytest.mark.parametrize("weight", [math.inf, 10**400, Decimal("1.5")], ids=type)
def test_what_it_cannot_take_is_left_to_networkx(weight, request):
    path = nx.path_graph(4)
    nx.set_node_attributes(path, {1: weight}, "w")
    own = approximation.min_weighted_vertex_cover(path, "w")
    request.addfinalizer(lambda: setattr(nx.config, "backend_priority", []))
    nx.config.backend_priority = ["kernelpipe"]
    assert approximation.min_weighted_vertex_cover(path, "w") == own


@pytest.mark.parametrize("seed", range(5))
def test_no_node_of_weight_zero_is_needless(seed):
    graph = nx.gnm_random_graph(14, 22, seed)
    nx.set_node_attributes(graph, {v: v % 3 // 2 for v in graph}, "w")
    for function, suffices in [
        (approximation.min_weighted_dominating_set, nx.is_dominating_set),
        (approximation.min_weighted_vertex_cover, lambda g, s: not g.subgraph(set(g) - s).edges),
    ]:
        found = function(graph, "w", backend="kernelpipe")
        assert suffices(graph, found) and not any(suffices(graph, found - {v}) for v in found)
    assert all(v % 3 == 2 for v in nx.max_weight_clique(graph, "w", backend="kernelpipe")[0])

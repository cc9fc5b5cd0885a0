import signal
import subprocess
import sys
import time
from itertools import combinations
from pathlib import Path

import networkx as nx
import pytest

from kernelpipe import UsageError, kernelize, solve
from kernelpipe.core.graphs.adjacency import adjacency
from kernelpipe.core.graphs.triples import estimate_triples, triples
from tests.brute import random_graph, sets_of

IS_SOLUTION = {
    "ds": nx.is_dominating_set,
    "tvd": lambda g, s: not any(nx.triangles(g.subgraph(set(g) - set(s))).values()),
    "cvd": lambda g, s: all(
        len(g.subgraph(c).edges) == len(c) * (len(c) - 1) // 2
        for c in nx.connected_components(g.subgraph(set(g) - set(s)))
    ),
}


@pytest.mark.parametrize("problem", IS_SOLUTION)
def test_derived_problems(problem):
    for seed in range(12):
        graph, valid = nx.gnm_random_graph(10, 4 + 2 * seed, seed), IS_SOLUTION[problem]
        best = next(k for k in range(11) if any(valid(graph, s) for s in combinations(graph, k)))
        result = solve(graph, problem, kernel=seed % 3 > 0)
        assert (result.status, result.objective) == ("optimal", best)
        assert valid(graph, result.solution)
        assert result.statistics["edges_removed"].sum() == len(graph.edges) - result.kernel.edges


def test_a_derived_kernel_is_a_hitting_set_instance():
    graph = nx.gnm_random_graph(30, 110, 1)
    kernel = kernelize(graph, "tvd")
    assert len(kernel.lift(solve(kernel.sets(), "hs").solution)) == solve(graph, "tvd").objective


def test_weak_independent_set():
    result = solve([[1, 2, 3], [3, 4], [4, 5, 1], [6]], "weak-is")
    assert (result.status, result.objective) == ("optimal", 3)


@pytest.mark.parametrize("closed", [True, False])
def test_triples_and_their_estimate(closed):
    h = random_graph(1, 40, 12)
    graph = nx.Graph(sets_of(h))
    expected = [
        list(t) for t in combinations(range(40), 3) if len(graph.subgraph(t).edges) == 2 + closed
    ]
    assert (
        sorted(sorted(t) for batch in triples(adjacency(h), closed) for t in sets_of(batch))
        == expected
    )
    assert estimate_triples(adjacency(h), closed) == pytest.approx(len(expected), rel=0.1)


def test_too_many_paths_are_refused_before_they_are_listed():
    with pytest.raises(UsageError, match="about 4,999,950,000 induced paths"):
        solve(nx.star_graph(100_000), "cvd")


@pytest.mark.parametrize(
    ("problem", "message"),
    [
        ("hs", "edge 2 {1, 3} holds no chosen vertex"),
        ("ds", "vertex 3 has no chosen neighbour"),
        ("tvd", "the triangle on 1, 3, 4"),
        ("cvd", "the induced path on"),
    ],
)
def test_verify_names_what_is_left(pipe, problem, message):
    Path("g.gr").write_text("p td 5 5\n1 2\n1 3\n1 4\n3 4\n4 5\n")
    Path("answer").write_text("2\n")
    outcome = pipe("verify", "g.gr", "answer", "--problem", problem)
    assert outcome.code == 1
    assert message in outcome.err


def test_approx_reports_its_rules_and_ratio(pipe):
    pipe("generate", "uniform", "-n", 300, "--problem", "hs", "--name", "r")
    raw, pruned = (
        pipe("solve", "r", "--solver", "approx", "--json", flag).row
        for flag in ("--no-prune", "--prune")
    )
    assert raw["bound"] == pruned["bound"] < pruned["objective"] < raw["objective"]
    assert raw["ratio"] == raw["objective"] / raw["bound"]
    where = f"FROM reductions WHERE run_id = '{raw['run_id']}'"
    assert pipe.sql(f"SELECT sum(vertices_removed) AS n {where}") == [
        {"n": 300 - raw["kernel_vertices"]}
    ]
    assert pipe.sql(f"SELECT applications > 0 AS used {where} AND rule = 'fallback'") == [
        {"used": True}
    ]


def test_pace_conventions(pipe):
    pipe(
        "generate",
        "uniform",
        "-n",
        2000,
        "--problem",
        "hs",
        "--output",
        "r.hgr",
        "--format",
        "pace",
    )
    command = [
        Path(sys.executable).with_name("pipe"),
        "solve",
        "-",
        "--pace",
        "--time-limit",
        "600",
    ]
    with Path("r.hgr").open() as instance, Path("answer").open("w") as answer:
        process = subprocess.Popen(command, stdin=instance, stdout=answer)
        while not list(Path("lake").glob("tmp/*/run/undo.parquet")) and process.poll() is None:
            time.sleep(0.05)
        process.send_signal(signal.SIGTERM)
        assert process.wait(30) == 130
    count, *vertices = Path("answer").read_text().split()
    assert (
        int(count) == len(vertices) == pipe("verify", "r.hgr", "answer", "--json").row["objective"]
    )

from pathlib import Path

import networkx as nx
import pytest

import kernelpipe as kp
from tests.conftest import ROOT
from tests.small_problems import PROBLEMS, instance, optima


@pytest.mark.parametrize("name", PROBLEMS)
def test_any_valid_start_ends_at_the_optimum_and_none_is_lost(name):
    for seed in range(4):
        source, arguments, values = instance(name, seed)
        best, expected = optima(name, values)
        arguments["preset"] = ["strong", "fast"][seed % 2]
        for start in list(values)[:: 1 + len(values) // 3]:
            result = kp.solve(source, **arguments, initial=start)
            assert (result.objective, result.status) == (best, "optimal")
            assert frozenset(result.solution) in expected
        kept = kp.solve(source, **arguments, initial=min(expected, key=sorted), time_limit=0)
        assert frozenset(kept.solution) in expected
        assert set(kept.solution) >= min(expected, key=sorted)


@pytest.mark.parametrize("name", ["mis", "vc", "ds", "mwis"])
def test_the_search_goes_on_from_it(name):
    graph = nx.gnm_random_graph(600, 1800, seed=2)
    nx.set_node_attributes(graph, {v: 1 + v % 5 for v in graph}, "weight")
    good = kp.solve(graph, name, solver="local", time_limit=0.3)
    plain, warm = (kp.solve(graph, name, solver="greedy", initial=start) for start in (None, good))
    assert warm.objective == good.objective != plain.objective
    assert "initial" in warm.trace["source"]


@pytest.mark.parametrize(
    ("start", "error", "text"),
    [
        ([0, 1], kp.InvalidSolutionError, "initial solution.*edge 1"),
        ([9], kp.UsageError, "initial: 9"),
    ],
)
def test_a_wrong_start_is_refused(start, error, text):
    with pytest.raises(error, match=text):
        kp.solve(nx.path_graph(3), initial=start)


def test_the_command_reads_it_from_a_file(pipe):
    mixed = ROOT / "datasets" / "mixed.hgr"
    best = pipe("solve", mixed, "-o", "best.txt", "--json").row
    hurried = "solve", mixed, "--time-limit", 0, "--json"
    cold, warm = pipe(*hurried).row, pipe(*hurried, "--initial", "best.txt").row
    assert cold["objective"] < warm["objective"] == best["objective"]
    assert kp.solve(mixed, initial="best.txt", time_limit=0).objective == best["objective"]
    Path("all.txt").write_text("\n".join(map(str, range(1, 2001))))
    refused = pipe(*hurried, "--initial", "all.txt")
    assert refused.code == 1 and "all.txt is no valid initial solution" in refused.err


@pytest.mark.parametrize("constant", ["1e17", "- 1e17", "9007199254740992"])
@pytest.mark.parametrize("kernel", [True, False])
def test_a_large_constant_hides_no_better_solution(tmp_path, constant, kernel):
    objective = f"x + 1.5 y + z + {constant}"
    (path := tmp_path / "m.lp").write_text(
        f"Minimize\n {objective}\nSubject To\n x + y + z >= 1\nBinary\n x y z\nEnd\n"
    )
    result = kp.solve(path, initial=["x", "y"], kernel=kernel)
    assert result.status == "optimal" and result.solution in (["x"], ["z"])
    every = kp.solutions(path, kernel=kernel)
    assert (sorted(every), every.complete) == ([["x"], ["z"]], True)

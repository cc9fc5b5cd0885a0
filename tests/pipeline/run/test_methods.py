"""The view `methods`, and the limits that every step heeds."""

import networkx as nx
import numpy as np
import pytest

from kernelpipe import ReadOptions, solutions, solve
from kernelpipe.pipeline.run import stages
from tests.conftest import ROOT


@pytest.mark.parametrize("problem", ["mis", "hs"])
def test_the_gains_of_the_methods_add_up_to_the_trace(pipe, problem):
    source = ROOT / "datasets" / "mixed.hgr"
    run = pipe("solve", source, "--problem", problem, "--time-limit", 1, "--json").row
    rows = pipe.sql(f"FROM methods WHERE run_id = '{run['run_id']}'")
    first = pipe.sql("FROM trace ORDER BY seconds LIMIT 1")[0]
    for key in "objective", "bound":
        assert sum(row[f"{key}_gain"] for row in rows) == abs(run[key] - first[key])
    assert {row["kind"] for row in rows} >= {"start", "proof"}
    # A short turn may pass while the clock stands for another thread's import of a solver.
    assert all(row["turns"] > 0 and row["seconds"] >= 0 for row in rows)
    assert sum(row["seconds"] for row in rows if row["kind"] in ("walk", "proof")) > 0
    shown = pipe("show", run["run_id"]).out
    assert "parts closed" in shown and all(row["method"] in shown for row in rows)


@pytest.mark.parametrize("solver", ["cpsat", "maxsat", "highs", "scip", "branch"])
def test_it_says_what_solved_it(solver):
    result = solve(nx.gnp_random_graph(45, 0.3, 1), solver=solver)
    assert result.status == "optimal"
    assert result.methods.filter(parts_closed=1)["method"].to_list() == [solver]


def test_a_search_for_more_solutions_ends_with_its_time():
    """Each of the 30,000 parts of the split is infeasible, and none gets to a solver."""
    found = solutions([{v} for v in range(30_000)], "hs", count=2, time_limit=0.3)
    assert (len(found), found.complete) == (1, False)


def test_methods_that_would_expand_large_sets_stay_out_under_a_memory_limit():
    rng = np.random.default_rng(1)
    bids = [set(rng.choice(400, 40, replace=False).tolist()) for _ in range(4000)]
    options = {"weights": rng.integers(1, 1000, 4000).tolist(), "read": ReadOptions(model="sets")}
    result = solve(bids, "set-packing", time_limit=1, memory_limit="20MB", **options)
    used = set(result.methods["method"])
    assert "anneal" in used and not used & {"bitset", "pushes", "scip"}


def test_rules_are_not_set_up_if_that_alone_would_outlast_the_time(monkeypatch):
    path = nx.path_graph(1000)
    assert solve(path, time_limit=5).kernel.vertices == 0
    monkeypatch.setattr(stages, "_SET_UP_SECONDS_PER_PIN", 1.0)
    result = solve(path, time_limit=5)
    assert (result.kernel.vertices, result.objective) == (1000, 500)

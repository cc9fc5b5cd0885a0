"""Whatever the cause, a question without a solution is `infeasible`, with the elements at fault."""

import json
from pathlib import Path

import networkx as nx
import pytest

import kernelpipe as kp

TABLE = "site,town,km\na,x,1\nb,x,1\nb,y,1\nb,far,9\na,farther,9\n"
ASKED = "t.csv", "--choose", "site", "--cover", "town", "--where", "km < 5"


@pytest.mark.parametrize("command", ["solve", "kernelize"])
@pytest.mark.parametrize(
    "more", [(), ("--times", 1), ("--problem", "set-partition"), ("--fraction", 0.9)]
)
def test_an_uncoverable_element_is_said_in_one_way(pipe, command, more):
    Path("t.csv").write_text(TABLE)
    outcome = pipe(command, *ASKED, *more, "--json")
    row = json.loads(outcome.out)
    assert (outcome.code, row["status"], row["conflict"]) == (3, "infeasible", ["far", "farther"])
    again = pipe(command, *ASKED, *more)
    assert again.code == 3 and "infeasible: " in again.out and "far, farther" in again.out
    assert pipe.sql("SELECT count(*) n FROM conflicts JOIN runs USING (run_id)") == [{"n": 2}]
    assert pipe("show", row["run_id"]).code == pipe("report").code == 0


def test_a_dry_run_a_batch_and_a_curve_say_it_too(pipe):
    Path("t.csv").write_text(TABLE)
    Path("u.csv").write_text(TABLE + "c,x,1\n")
    assert pipe("ingest", *ASKED, "--dry-run").code == 3
    assert [row["status"] for row in pipe("solve", "u.csv", *ASKED, "--json").rows] == [
        "infeasible"
    ] * 2
    outcome = pipe("solve", *ASKED, "--fraction", "0.5,1", "-o", "a.txt")
    assert (outcome.code, outcome.out.count("optimal"), outcome.out.count("infeasible")) == (
        3,
        1,
        1,
    )
    assert [path.name for path in Path().glob("a*.txt")] == ["a-0.5.txt"]


def test_its_kernel_has_no_solution_either(pipe):
    Path("t.csv").write_text(TABLE)
    run = json.loads(pipe("kernelize", *ASKED, "--json").out)["run_id"]
    assert pipe("export", run, "-o", "k.lp").code == 0
    assert pipe("solve", "k.lp").code == 3


PATH, SETS = nx.path_graph("abc"), {"s": {1, 2}, "t": {2, 3}}


@pytest.mark.parametrize(
    ("source", "problem", "options", "conflict", "said"),
    [
        ([[1, 2], []], "hs", {}, [1], "1 of the 2 edges"),
        ([[1, 2], []], "weak-is", {}, [1], "edge 2"),
        (SETS, "set-cover", {"exclude": ["t"]}, [3], "with exclude="),
        (SETS, "set-packing", {"include": ["s", "t"]}, [2], "share vertex 2"),
        (SETS, "set-cover", {"include": ["s", "t"], "budget": 1}, [], "over the budget"),
        (SETS, "set-cover", {"exclude": ["s"], "fraction": 0.9}, [1], "at most 66.6666% can be"),
        (PATH, "vc", {"exclude": ["a", "b"]}, [("a", "b")], "with exclude="),
        (PATH, "mis", {"include": ["b", "c"]}, [("b", "c")], "with include="),
        (PATH, "ds", {"exclude": ["a", "b"]}, ["a"], "1 of the 3"),
        (PATH, "clique", {"include": ["a", "c"]}, [], "no edge joins the chosen vertices a, c"),
        (PATH, "cvd", {"exclude": ["a", "b", "c"]}, [], "induced path on a, b, c"),
        (nx.Graph([(1, 1)]), "mis", {"include": [1]}, [], "vertex 1 has a self-loop"),
    ],
)
def test_python_returns_it(tmp_path, source, problem, options, conflict, said):
    for lake in None, tmp_path / "lake":
        result = kp.solve(source, problem, lake=lake, **options)
        assert (result.objective, result.solution, result.proof) == (None, [], "exact")
        for found in result, kp.kernelize(source, problem, lake=lake, **options):
            assert (found.status, found.conflict) == ("infeasible", conflict)
            assert said in found.message and said in str(found)
    assert (every := kp.solutions(source, problem, **options)) == [] and every.complete

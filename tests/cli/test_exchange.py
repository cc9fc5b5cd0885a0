from pathlib import Path

import pytest

from kernelpipe import solve
from tests.brute import best_packing, hmetis, random_graph

H = random_graph(5, 24, 6)

ANSWERS = {
    "list": lambda chosen, n: "".join(f"{v}\r\n" for v in chosen),
    "one line": lambda chosen, n: " ".join(map(str, chosen)),
    "pace 2025": lambda chosen, n: f"c found\n{len(chosen)}\n" + "\n".join(map(str, chosen)),
    "pace 2019": lambda chosen, n: (
        f"s vc {n} {n - len(chosen)}\n"
        + "\n".join(str(v) for v in range(1, n + 1) if v not in chosen)
    ),
    "kamis": lambda chosen, n: "".join(f"{int(v in chosen)}\n" for v in range(1, n + 1)),
    "scip": lambda chosen, n: (
        f"objective value: {len(chosen)}\n" + "".join(f"x{v}  0.9999999 (obj:1)\n" for v in chosen)
    ),
}


@pytest.mark.parametrize("form", ANSWERS)
def test_another_solvers_answer_is_lifted(pipe, form):
    Path("g.hgr").write_text(hmetis(H))
    run = pipe("kernelize", "g.hgr", "--rules", "degree_one,vertex_domination", "--json").row
    assert 0 < run["kernel_vertices"] < 24
    assert pipe("export", run["run_id"], "--output", "kernel.graph").code == 0
    Path("k.sol").write_text(ANSWERS[form](solve("kernel.graph").solution, run["kernel_vertices"]))
    assert pipe("lift", run["run_id"], "k.sol", "--output", "answer").code == 0
    assert pipe("verify", "g", "answer", "--json").row["objective"] == best_packing(H).sum()


def test_an_invalid_kernel_solution_is_not_lifted(pipe):
    Path("g.hgr").write_text(hmetis(H))
    run = pipe("kernelize", "g.hgr", "--rules", "degree_zero", "--json").row
    Path("k.sol").write_text("1\n" * run["kernel_vertices"])
    outcome = pipe("lift", run["run_id"], "k.sol", "--output", "answer")
    assert (outcome.code, Path("answer").exists()) == (1, False)
    assert "not a solution of the kernel" in outcome.err


@pytest.mark.parametrize(
    ("answer", "code", "message"),
    [
        ("1\n2\n", 1, "edge 1 {1, 2, 3} holds more than one chosen vertex: 1, 2"),
        ("4\n1\n4\n", 1, "line 3: 4 is listed twice"),
        ("4\nnine\n", 2, "line 2: 'nine' is not a vertex"),
        ("0\n1\n0\n0\n", 2, "4 lines of 0 or 1 for 5 vertices"),
        ("s vc 5 3\n2\n3\n", 2, "does not count"),
        ("x1 0.5\n", 2, "neither 0 nor 1"),
    ],
)
def test_verify_names_the_fault(pipe, answer, code, message):
    Path("h.hgr").write_text("2 5\n1 2 3\n3 4\n")
    Path("answer").write_text(answer)
    outcome = pipe("verify", "h.hgr", "answer")
    assert outcome.code == code
    assert message in outcome.err


def test_our_own_list_never_passes_for_a_pace_count(pipe):
    Path("g.edges").write_text("2 9\n9 1\n9 5\n")
    pipe("solve", "g.edges", "--output", "answer")
    assert Path("answer").read_text() == "1\n5\n2\n"

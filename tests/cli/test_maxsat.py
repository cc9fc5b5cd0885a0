"""WCNF out, and a MaxSAT solver's answer back in."""

import random
from pathlib import Path

import pytest
from pysat.examples.rc2 import RC2
from pysat.formula import WCNF

from kernelpipe.core.model import program
from tests.plain_model import as_file
from tests.small_problems import PROBLEMS


def answer(path, style):
    with RC2(WCNF(from_file=path)) as solver:
        model = sorted(solver.compute(), key=abs)
    digits = "".join(str(int(literal > 0)) for literal in model)
    values = digits if style == "digits" else " ".join(map(str, model))
    return f"c a solver\no {solver.cost}\ns OPTIMUM FOUND\nv {values}\n"


@pytest.mark.parametrize("problem", PROBLEMS)
def test_an_optimum_of_the_kernel_lifts_to_an_optimum(pipe, problem, monkeypatch):
    monkeypatch.setattr(program, "_PAIRWISE", 2)
    for seed, style in enumerate(["digits", "literals"]):
        r = random.Random(seed)
        n = 12
        sizes = [2] if PROBLEMS[problem].needs_graph else [2, 3]
        edges = {tuple(sorted(r.sample(range(n), r.choice(sizes)))) for _ in range(30)}
        edges = sorted(edges | {(v, v + 1) for v in range(n - 1)})
        count = len(edges) if PROBLEMS[problem].on_sets else n
        weight = [r.randint(1, 40) / 4 if PROBLEMS[problem].weighted else 1 for _ in range(count)]
        penalty = {e: r.randint(-3, 6) for e in edges[::2] if PROBLEMS[problem].penalties}
        form = as_file(Path(f"in{seed}"), problem, n, edges, weight, penalty)
        given = f"in{seed}", "--format", form, "--problem", problem, "--json"
        best = pipe("solve", *given).row
        run = pipe("kernelize", *given, "--rules", "").row
        exported = pipe("export", run["run_id"], "--output", "k.wcnf")
        assert exported.code == 0, exported.err
        Path("k.out").write_text(answer("k.wcnf", style))
        assert (
            pipe("lift", run["run_id"], "k.out", "-o", "a", "--json").row["objective"]
            == best["objective"]
        )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("c\ns UNKNOWN\n", "line 2: the MaxSAT solver gives no solution"),
        ("s OPTIMUM FOUND\nv 10\n", "line 2: it gives values for 2 of the 5 variables"),
        ("s OPTIMUM FOUND\nv 1 -2 x\n", "line 2: expected literals"),
    ],
)
def test_a_broken_answer_is_refused(pipe, text, message):
    Path("h.hgr").write_text("2 5\n1 2 3\n3 4\n")
    Path("answer").write_text(text)
    outcome = pipe("verify", "h.hgr", "answer")
    assert outcome.code == 2 and message in outcome.err


@pytest.mark.parametrize(
    "lines", ["o 2\nv 010\no 1\nv 101", "v 010\nv 101", "o 2\nv -1 2 -3\no 1\nv 1 -2\nv 3"]
)
def test_the_last_of_several_solutions_counts(pipe, lines):
    Path("g.gr").write_text("p td 3 2\n1 2\n2 3\n")
    Path("out").write_text(f"{lines}\ns OPTIMUM FOUND\n")
    assert pipe("verify", "g.gr", "out", "--json").row["objective"] == 2

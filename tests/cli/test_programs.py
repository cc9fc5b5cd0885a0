"""Demands on the command line, and models that other tools write and read."""

import json
import random
import subprocess
import sys
from itertools import product
from pathlib import Path

import pytest

# Each writes the models of models.json, or checks our files. OR-Tools brings other builds of them.
WRITE = """
import json, highspy, pulp, pyscipopt
for number, (most, constant, gains, rows) in enumerate(json.load(open("models.json"))):
    names, own = [f"take_{i}" for i in range(len(gains))], pulp.LpProblem("m", -1 if most else 1)
    x = [pulp.LpVariable(name, cat="Binary") for name in names]
    own += pulp.lpDot(gains, x)
    h, s = highspy.Highs(), pyscipopt.Model()
    h.silent(); s.hideOutput()
    y = [h.addBinary(g, name) for g, name in zip(gains, names)]
    z = [s.addVar(name, "B") for name in names]
    h.changeObjectiveSense(highspy.ObjSense.kMaximize if most else highspy.ObjSense.kMinimize)
    h.changeObjectiveOffset(constant)
    sense = "maximize" if most else "minimize"
    s.setObjective(sum(g * v for g, v in zip(gains, z)) + constant, sense)
    for i, (members, factor, low, high) in enumerate(rows):
        a, b, c = (sum(factor * w[v] for v in members) for w in (x, y, z))
        h.addConstr(low <= b <= high, name=f"row_{i}")
        s.addCons(low <= (c <= high), f"row_{i}")
        for side in [a == low] if low == high else [a >= low, a <= high]:
            own += side
    own.writeLP(f"pulp{number}.lp"); own.writeMPS(f"pulp{number}.mps")
    for suffix in "lp", "mps":
        h.writeModel(f"highs{number}.{suffix}")
        s.writeProblem(f"scip{number}.{suffix}", verbose=False)
"""
CHECK = """
import json, sys, highspy, pyscipopt
found = []
for model, solution in json.load(open("checks.json")):
    h, s = highspy.Highs(), pyscipopt.Model()
    h.silent(); s.hideOutput(); h.readModel(model); s.readProblem(model)
    assert h.readSolution(solution, 0) == highspy.HighsStatus.kOk
    lp, values = h.getLp(), h.getSolution()
    rows = zip(lp.row_lower_, values.row_value, lp.row_upper_, strict=True)
    assert all(low - 1e-9 <= value <= high + 1e-9 for low, value, high in rows)
    assert s.checkSol(given := s.readSolFile(solution), original=True)
    found.append([lp.offset_ + sum(lp.col_cost_ * values.col_value), s.getSolObjVal(given)])
    h.run(); h.writeSolution(model + ".sol", 0)
json.dump(found, open("found.json", "w"))
"""


def model(seed):
    rng, n = random.Random(seed), 7
    planted, rows = [rng.random() < 0.5 for _ in range(n)], []
    for members in [range(n), *(rng.sample(range(n), rng.randint(1, 4)) for _ in range(5))]:
        count, factor = sum(planted[v] for v in members), rng.choice([1, 1, -1, 2.5])
        low, high = sorted(factor * (count + rng.choice(own)) for own in ([0, -1, -9], [0, 0, 1.5]))
        rows.append((list(members), factor, low, high))
    return (
        seed % 2 == 0,
        rng.choice([0, 4.5, -3]),
        [rng.choice([-3, -1, 0.25, 2, 5]) for _ in range(n)],
        rows,
    )


def optimum(most, gains, rows):
    return (max if most else min)(
        sum(g * v for g, v in zip(gains, x, strict=True))
        for x in product([0, 1], repeat=len(gains))
        if all(
            low <= factor * sum(x[v] for v in members) <= high
            for members, factor, low, high in rows
        )
    )


def test_models_of_highs_scip_and_pulp_go_round(pipe):
    models, checks, expected = list(map(model, range(4))), [], []
    Path("models.json").write_text(json.dumps(models))
    subprocess.run([sys.executable, "-c", WRITE], check=True)
    for (number, (most, constant, gains, rows)), tool, suffix in product(
        enumerate(models), ("highs", "scip", "pulp"), ("lp", "mps")
    ):
        file, best = (
            f"{tool}{number}.{suffix}",
            optimum(most, gains, rows) + constant * (tool != "pulp"),
        )
        row = pipe(
            "solve", file, "--output", f"{file}.ours", "--solution-format", "mip", "--json"
        ).row
        assert (row["format"], row["problem"]) == (suffix, "maximize" if most else "minimize"), file
        assert (row["status"], row["objective"]) == ("optimal", best), file
        assert pipe("export", file, "--output", f"again-{file}").code == 0
        helper = "y0 1\n" if "y0" in Path(f"again-{file}").read_text() else ""  # has the constant
        Path(f"again-{file}.ours").write_text(Path(f"{file}.ours").read_text() + helper)
        checks += [(file, f"{file}.ours"), (f"again-{file}", f"again-{file}.ours")]
        expected += [best, -best if most and suffix == "mps" else best]
    Path("checks.json").write_text(json.dumps(checks))
    subprocess.run([sys.executable, "-c", CHECK], check=True)
    assert json.loads(Path("found.json").read_text()) == [[best] * 2 for best in expected]
    for (file, _), best in zip(checks[::2], expected[::2], strict=True):
        assert pipe("verify", file, f"again-{file}.sol", "--json").row["objective"] == best


LP = """\\ a comment
Maximize
 gain: 3 a + 2 b - - 2c + d + 10
Subject To
 one: a + b
   + c <= 2
 -2 a - 2 d >= -3
 pair: b + d + 1 = 2
Bounds
 0 <= d <= 1
 f = 1
Binary
 a b c
General
 d
End
"""


def test_a_kernel_of_a_program_is_exported_and_lifted(pipe):
    Path("m.lp").write_text(LP)
    assert pipe("solve", "m.lp", "--output", "o.txt", "--json").row["objective"] == 15
    assert Path("o.txt").read_text().split() == ["a", "b", "f"]
    assert pipe("solve", "m", "--problem", "minimize", "--json").row["objective"] == 11
    row = pipe("kernelize", "m", "--rules", "forced_edge,idle_edge", "--json").row
    assert (row["kernel_vertices"], row["offset"]) == (4, 10)
    assert pipe("export", row["run_id"], "--output", "k.lp").code == 0
    assert (
        pipe("solve", "k.lp", "--output", "k.sol", "--solution-format", "mip", "--json").row[
            "objective"
        ]
        == 5
    )
    assert pipe("lift", row["run_id"], "k.sol", "--output", "-").out.split() == ["a", "b", "f"]
    assert "use lp or mps" in pipe("export", "m", "--output", "m.hgr").err
    assert "is a program" in pipe("solve", "m", "--problem", "mwis").err
    assert pipe.sql("SELECT times, capacity FROM demands WHERE instance = 'm' AND id = 1") == [
        {
            "times": 0,
            "capacity": 1,
        }
    ]


MPS = """NAME m
ROWS
 N obj
 L r
COLUMNS
 M 'MARKER' 'INTORG'
 a obj -2 r 1
 b obj -3 r 1
 M 'MARKER' 'INTEND'
RHS
 rhs r 1
BOUNDS
 UP bnd a 1
 UP bnd b 1
ENDATA
"""


def test_a_packing_keeps_its_sign_and_takes_its_own_route(pipe):
    Path("m.mps").write_text(MPS)
    row = pipe("solve", "m.mps", "--json").row
    assert (row["objective"], row["bound"], row["offset"]) == (-3, -3, -3)
    assert pipe.sql("SELECT count(*) n FROM reductions WHERE stage = 'ranges'") == [{"n": 0}]
    assert pipe.sql("SELECT objective, proven FROM best_known") == [
        {"objective": -3, "proven": True}
    ]


@pytest.mark.parametrize(
    ("text", "cost"),
    [
        ("c old\np wcnf 4 6 99\n99 1 2 0\n99 -1 -2 -3 0\n99 2 -2 0\n5 -1 0\n3 -2 0\n2 3 0\n", 3),
        ("c new\n5 -1 0\nh 1 2 0\nh -2 -3 0\n4 -2 0\n2 3 0\n1 0\n", 6),
    ],
)
def test_wcnf_has_the_cost_of_maxsat(pipe, text, cost):
    Path("f.txt").write_text(text)
    row = pipe("solve", "f.txt", "--json").row
    assert (row["format"], row["objective"]) == ("wcnf", cost)


@pytest.mark.parametrize(
    ("name", "text", "line", "cause"),
    [
        (
            "m.mps",
            MPS.replace(" M 'MARKER' 'INTORG'\n", "*\n").replace(" M 'MARKER' 'INTEND'\n", ""),
            7,
            "'a' is continuous",
        ),
        ("m.mps", MPS.replace("-3 r 1", "-3 r one"), 8, "expected a number, found 'one'"),
        ("m.mps", MPS.replace("ENDATA", "QUADOBJ\n a b 1\nENDATA"), 15, "the section 'QUADOBJ'"),
        ("m.mps", MPS[:-7], 14, "cut short"),
        ("m.lp", LP.replace("General\n d\n", ""), 3, "the variable 'd' is continuous"),
        ("m.lp", LP.replace("+ 10", "+ [ a * b ] / 2"), 3, "not linear"),
        ("m.lp", LP.replace("a + b\n", "a b\n"), 5, "expected + or - before 'b'"),
        ("m.lp", LP.replace("= 2\nB", "= c\nB"), 8, "the row that begins 'pair:'"),
        ("m.lp", LP.replace(" >= -3", ""), 7, "must have terms, a relation"),
        ("m.lp", LP.replace("End", "SOS\n s: S1:: a:1 b:2\nEnd"), 17, "such as SOS"),
        ("m.lp", LP.replace(" f = 1", " f"), 11, "expected a bound"),
        ("m.lp", LP[:-4], 15, "cut short"),
        ("m.lp", "max: 3x + 2y;\nc1: x + y <= 4;\n", 1, "lp_solve"),
        ("m.wcnf", "h 1 2 0\nh 1 -2 0\n", 2, "literals of both signs"),
        ("m.wcnf", "h 1 2 0\n3 1 2 0\n", 2, "several literals"),
        ("m.wcnf", "h 1 2 0\nh 1 2\n", 2, "must end in 0"),
    ],
)
def test_other_models_are_refused_for_their_first_fault(pipe, name, text, line, cause):
    Path(name).write_text(text)
    outcome = pipe("solve", name)
    assert outcome.code == 2
    assert f"{name}, line {line}: " in outcome.err
    assert cause in outcome.err


DUTIES = "crew,flight,pay,need\nA,1,5,1\nA,2,5,2\nB,2,4,2\nB,3,4,1\nC,1,6,1\nC,3,6,1\n"
ROLES = "d.csv", "--choose", "crew", "--cover", "flight", "--cost", "pay"


def test_an_infeasible_partition_names_its_rows(pipe):
    Path("d.csv").write_text(DUTIES)
    outcome = pipe("solve", *ROLES, "--problem", "set-partition", "--output", "o.txt", "--json")
    row = json.loads(outcome.out)
    assert (outcome.code, row["status"], row["proof"]) == (3, "infeasible", "exact")
    assert (row["objective"], row["bound"], row["conflict"]) == (None, None, ["1", "2", "3"])
    assert not Path("o.txt").exists()
    assert pipe.sql(
        "SELECT status, count(*) n FROM runs JOIN conflicts USING (run_id) GROUP BY 1"
    ) == [{"status": "infeasible", "n": 3}]
    again = pipe("kernelize", *ROLES, "--problem", "set-partition")
    assert (again.code, "demands of 3 of the 3 flight: 1, 2, 3" in again.out) == (3, True)
    unknown = pipe("solve", *ROLES, "--problem", "set-partition", "--time-limit", 0)
    assert (unknown.code, "unknown: no solution" in unknown.out) == (4, True)
    assert pipe("report", "--output", "r.html").code == pipe("show", row["run_id"]).code == 0


def test_demands_are_a_number_a_column_or_a_file_and_part_of_the_content(pipe):
    Path("d.csv").write_text(DUTIES)
    Path("n.csv").write_text("flight,times,miles\n1,1,7\n2,2,8\n3,1,9\n")
    rows = [pipe("solve", *ROLES, "--times", own, "--json").row for own in (2, "need", "n.csv")]
    assert [row["objective"] for row in rows] == [15, 9, 9]
    assert rows[1]["instance"] == rows[2]["instance"] != rows[0]["instance"]
    assert "each of 3 flight (1, …) has at least 2" in rows[0]["question"]
    assert pipe("solve", rows[0]["instance"], "--json").row["objective"] == 15
    assert "would ignore" in pipe("solve", rows[0]["instance"], "--problem", "hs").err
    assert pipe("ingest", *ROLES, "--name", "plain").code == 0
    assert pipe("solve", "plain", "--times", 2, "--json").row["objective"] == 15
    assert pipe("solve", "plain", "--json").row["objective"] == 9
    assert "need the file" in pipe("solve", "plain", "--times", "n.csv").err
    assert pipe("check").code == 0
    uses = "d.csv", "--choose", "crew", "--uses", "flight", "--value", "pay"
    assert [
        pipe("solve", *uses, "--capacity", k, "--json").row["objective"] for k in (1, "need", 2)
    ] == [6, 9, 15]


def test_a_rail_file_says_that_it_may_be_a_partition(pipe):
    Path("r.txt").write_text("3 4\n1 2 1 2\n1 2 2 3\n5 1 3\n9 1 1\n")
    asked = pipe("solve", "r.txt")
    assert (asked.code, "--problem set-partition" in asked.err) == (2, True)
    assert pipe("solve", "r.txt", "--problem", "set-cover", "--json").row["objective"] == 2
    exact = pipe("solve", "r.txt", "--problem", "set-partition", "--json")
    assert (exact.row["objective"], exact.err) == (6, "")


@pytest.mark.parametrize(("name", "best"), [("manna81", -13164), ("mod010", 6548)])
def test_models_of_miplib_that_are_no_set_problems(pipe, corpus, name, best):
    row = pipe("solve", corpus / "applied" / "mip" / f"{name}.mps.gz", "--json").row
    assert (row["status"], row["objective"]) == ("optimal", best)


def test_the_kernel_of_an_infeasible_instance_has_no_solution_to_lift(pipe):
    Path("d.csv").write_text(DUTIES)
    Path("none.txt").write_text("")
    run = json.loads(pipe("kernelize", *ROLES, "--problem", "set-partition", "--json").out)[
        "run_id"
    ]
    assert pipe("lift", run, "none.txt", "--output", "o.txt").code == 1
    for name in "k.lp", "k.mps":
        assert pipe("export", run, "--output", name).code == 0
        assert pipe("solve", name).code == 3

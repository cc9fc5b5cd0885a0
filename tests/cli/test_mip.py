"""Our integer programs in other solvers, and their solution files."""

import random
import subprocess
import sys
from itertools import pairwise
from pathlib import Path

import pytest
from ortools.linear_solver.python import model_builder_helper as mip

from tests.brute import best_packing, hmetis, random_graph, sets_of
from tests.plain_model import as_file, program
from tests.programs import needed
from tests.small_problems import PROBLEMS

H = random_graph(5, 14, 4)
INSTANCES = {
    "mis": ("g.hgr", hmetis(H), best_packing(H).sum()),
    "vc": ("g.hgr", hmetis(H), 14 - best_packing(H).sum()),
    "gis": (
        "g.gis",
        "p edge 3 1 1\ne 1 2\nn 1 0.123456789012345\nn 2 2\nn 3 3\nnot_e 2 3 1.5\n",
        3.5,
    ),
}
HIGHS = """
import highspy, sys
h = highspy.Highs(); h.readModel(sys.argv[1]); h.run()
for style in range(-1, 5): h.writeSolution(f"highs{style}.sol", style)"""


def commands(solver, file):
    if solver == "highs":  # in a process of its own, as OR-Tools brings another HiGHS
        return [[sys.executable, "-c", HIGHS, file]]
    needed(solver)
    if solver == "cbc":
        return [
            ["cbc", file, "solve", "solu", "some.sol", "printingOptions", "all", "solu", "all.sol"]
        ]
    return [
        [
            "glpsol",
            "--lp" if file.endswith("lp") else "--freemps",
            file,
            "-o",
            "o.sol",
            "-w",
            "w.sol",
        ]
    ]


@pytest.mark.parametrize("solver", ["highs", "cbc", "glpsol"])
@pytest.mark.parametrize("file", ["k.mps", "k.lp"])
@pytest.mark.parametrize(("problem", "empty"), [("mis", 0), ("vc", 0), ("gis", 0), ("mis", 1)])
def test_other_solvers_find_the_optimum_and_we_read_it(pipe, solver, file, problem, empty):
    name, text, best = INSTANCES[problem]
    Path(name).write_text(text)
    rules = () if empty else ("--rules", "")
    run = pipe("kernelize", name, "--problem", problem, *rules, "--json").row
    assert (run["kernel_vertices"] == 0) == empty
    assert pipe("export", run["run_id"], "--output", file).code == 0
    for command in commands(solver, file):
        subprocess.run(command, check=True, capture_output=True)
    files = list(Path().glob("*.sol"))
    assert len(files) >= 2
    for path in files:
        assert pipe("lift", run["run_id"], path, "-o", "answer", "--json").row["objective"] == best


@pytest.mark.parametrize("problem", PROBLEMS)
def test_every_problem_is_written_as_a_program_with_its_optimum(pipe, problem):
    r, named = random.Random(problem), PROBLEMS[problem]
    edges = sorted({*map(tuple, sets_of(random_graph(3, 11, 5))), *pairwise(range(11))})
    count = len(edges) if named.on_sets else 11
    weight = [r.randint(1, 40) / 4 if named.weighted else 1 for _ in range(count)]
    penalty = {e: r.randint(-3, 6) for e in edges[::2] if named.penalties}
    form = as_file(Path("in"), problem, 11, edges, weight, penalty)
    given = "in", "--input-format", form, "--problem", problem
    assert pipe("export", *given, "--output", "k.mps").code == 0
    model, solver = mip.ModelBuilderHelper(), mip.ModelSolverHelper("scip")
    assert model.import_from_mps_file("k.mps")
    solver.solve(model)
    plain = program(problem, 11, edges, weight, penalty)
    chosen = {v for v in range(count) if solver.variable_value(v) > 0.5}
    assert plain.is_valid(chosen)
    assert plain.value(chosen) == plain.value(plain.solve(60)[0]) == -solver.objective_value()


def cplex(objective, *values):
    variables = "".join(
        f'  <variable name="x{v}" index="{v - 1}" value="{x}"/>\n' for v, x in enumerate(values, 1)
    )
    header = f'<CPLEXSolution version="1.2">\n <header\n  objectiveValue="{objective}"/>\n'
    return f"{header} <variables>\n{variables} </variables>\n</CPLEXSolution>\n"


@pytest.mark.parametrize(
    ("text", "code", "message"),
    [
        ('<?xml version = "1.0"?>\n' + cplex(2, 1, "-0", 1), 0, "objective 2"),
        (f"<CPLEXSolutions>\n{cplex(2, 1, 0, 1)}{cplex(1, 0, 1, 0)}", 0, "objective 2"),
        ("# Objective value = 2\nx1 1\nx2 -0\nx3 1\n", 0, "objective 2"),
        ("=obj= -2\nx1 1\nx3 1\n", 0, "objective 2"),
        ("solution status: optimal solution found\nobjective value: 0\n", 0, "objective 0"),
        ("objective value: 2\nx1 1 (obj:1)\n", 1, "states the objective 2, but its values give 1"),
        (cplex(2, 1, 0, 1)[:-60], 2, "cut short"),
        ("s mip 2 3 o 1\nj 1 1\ne o f\n", 2, "values for 1 of the 3 variables"),
        ("Model status\nTime limit reached\n\n# Primal solution values\nNone\n", 2, "no solution"),
        ("Infeasible - objective value 0\n  0 x1 1 1\n", 2, "no solution"),
        ("solution status: infeasible\nno solution available\n", 2, "no solution"),
        ("", 2, "line 1: not a MIP solution"),
        ('{"Vars": [{"VarName": "x1", "X": 1}]}', 2, "line 1: not a MIP solution"),
        ("x1 1\nC2 1\n", 2, "line 2: not a MIP solution"),
    ],
)
def test_solution_files_are_understood_or_refused(pipe, text, code, message):
    Path("path.hgr").write_text("2 3\n1 2\n2 3\n")
    Path("sol").write_text(text)
    outcome = pipe("verify", "path.hgr", "sol", "--solution-format", "mip")
    assert outcome.code == code
    assert message in outcome.out + outcome.err


@pytest.mark.parametrize("file", ["out.graph", "out.hgr", "out.clq"])
@pytest.mark.parametrize(("weight", "warns"), [("0.5", True), ("-1", True), ("7", False)])
def test_formats_of_whole_weights_warn_of_others(pipe, file, weight, warns):
    Path("g.hgr").write_text(f"1 2 10\n1 2\n{weight}\n2\n")
    assert ("1 vertex weights are fractional" in pipe("export", "g.hgr", "-o", file).err) == warns


def model_with(name, constant):
    """Its optimum is 3 and the constant. x2 stands where an awkward name would go."""
    columns = "".join(f" {x} cost {cost} row 1\n" for x, cost in [("x2", 5), (name, 3), ("y0", 4)])
    bounds = "".join(f" BV b {x}\n" for x in ("x2", name, "y0"))
    limits = f"RHS\n rhs row 1 cost {-constant}\nBOUNDS\n{bounds}"
    return f"NAME m\nROWS\n N cost\n G row\nCOLUMNS\n{columns}{limits}ENDATA\n"


SCIP = """
import pyscipopt, sys
m = pyscipopt.Model(); m.readProblem(sys.argv[1]); m.optimize(); m.writeBestSol("scip.sol")"""


@pytest.mark.parametrize("solver", ["highs", "scip", "cbc", "glpsol"])
@pytest.mark.parametrize("file", ["out.lp", "out.mps"])
def test_other_solvers_read_awkward_names_and_a_constant(pipe, solver, file):
    for name, constant in ("max", 10), ("name", -10), ("St", 0):
        Path("in.mps").write_text(model_with(name, constant))
        assert f"{name} is written as x2_" in pipe("export", "in.mps", "-o", file).err
        assert pipe("solve", file, "--json").row["objective"] == 3 + constant
        own = [[sys.executable, "-c", SCIP, file]] if solver == "scip" else commands(solver, file)
        for command in own:
            subprocess.run(command, check=True, capture_output=True)
        solutions = list(Path().glob("*.sol"))
        assert solutions
        for solution in solutions:
            assert pipe("verify", "in.mps", solution, "--json").row["objective"] == 3 + constant

from fractions import Fraction
from pathlib import Path

import networkx as nx
import pytest
from ortools.linear_solver.python import model_builder_helper as mip

from kernelpipe import solve
from kernelpipe.pipeline.columnar.weighted import WITH_PENALTIES
from tests.brute import assert_keeps_profits, best_profit, fired, random_profits
from tests.stored import columnar, gis_text


@pytest.mark.parametrize(
    "rule", [*WITH_PENALTIES.general, None], ids=lambda rule: rule.name if rule else "all"
)
def test_columnar_rules(rule, tmp_path):
    times = 0
    for seed in range(70):
        h = random_profits(seed)
        reduction = columnar(tmp_path, h, "gis", rule and (rule.name,))
        assert_keeps_profits(h, reduction, seed)
        times += bool(fired(reduction))
    assert times >= 3


@pytest.mark.parametrize("options", [{}, {"columnar": "off"}, {"kernel": False}])
def test_decimals_are_exact(options, tmp_path):
    for seed in range(25):
        h, unit = random_profits(seed), Fraction(7, 100)
        (tmp_path / "g").write_text(gis_text(h, unit))
        result = solve(tmp_path / "g", **options)
        assert (result.problem, result.status) == ("gis", "optimal")
        assert result.objective == result.bound == float(best_profit(h)[0] * unit)


def test_values_that_cannot_be_scaled_claim_no_optimum(caplog):
    graph = nx.path_graph(3)
    nx.set_node_attributes(graph, {0: 1 / 3, 1: 1e6 / 7, 2: 2 / 3}, "weight")
    result = solve(graph, "mwis")
    assert (result.status, result.objective) == ("feasible", 1e6 / 7)
    assert 0 <= result.bound - result.objective < 1e-6
    assert "rounded to multiples of 1e-10" in caplog.text


def test_a_kernel_goes_out_as_gis_and_mps_and_comes_back(pipe):
    values = "--profits", "-5:30", "--removable", 0.6, "--penalties", "-4:9"
    pipe("generate", "power-law", "-n", 40, "-m", 160, *values, "--name", "g")
    best, run = (
        pipe("solve", "g", "--json").row,
        pipe("kernelize", "g", "--rules", "R5,r7,R9", "--json").row,
    )
    assert (best["problem"], best["status"]) == ("gis", "optimal")
    for name in "kernel.txt", "kernel.mps":
        assert pipe("export", run["run_id"], "--output", name).code == 0
    assert (
        pipe("solve", "kernel.txt", "--output", "k.sol", "--json").row["objective"] + run["offset"]
        == best["objective"]
    )
    assert (
        pipe("lift", run["run_id"], "k.sol", "--output", "answer", "--json").row["objective"]
        == best["objective"]
    )
    model, solver = mip.ModelBuilderHelper(), mip.ModelSolverHelper("scip")
    assert model.import_from_mps_file("kernel.mps")
    solver.solve(model)
    assert -round(solver.objective_value()) + run["offset"] == best["objective"]


def test_any_graph_can_be_given_values(pipe):
    Path("g.edges").write_text("a b\nb c\n")
    pipe(
        "generate",
        "g.edges",
        "--profits",
        "5:5",
        "--removable",
        1,
        "--penalties",
        "2:2",
        "--name",
        "valued",
    )
    assert pipe("solve", "valued", "--json", "--output", "answer").row["objective"] == 11
    assert Path("answer").read_text() == "a\nb\nc\n"
    assert pipe("solve", "valued", "--problem", "mis", "--json").row["objective"] == 2

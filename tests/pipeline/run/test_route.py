from pathlib import Path

import pytest

from kernelpipe.core.deadline import Deadline
from kernelpipe.core.engines.packing.graph.state import Graph
from kernelpipe.core.graphs.hypergraph import Hypergraph
from kernelpipe.core.model.model import Model
from kernelpipe.core.reduction.stage import Reduction
from kernelpipe.pipeline.problems.catalogue import PROBLEMS
from kernelpipe.pipeline.problems.objective import Objective
from kernelpipe.pipeline.settings.options import Options
from kernelpipe.storage.lake.units import Scale
from tests import brute
from tests.brute import stated

PATH = "p td 4 3\n1 2\n2 3\n3 4\n"


@pytest.mark.parametrize(
    ("options", "stages"),
    [
        ([], ["columnar", "strong"]),
        (["--preset", "max", "--columnar", "off"], ["strong", "max"]),
        (["--problem", "vc", "--preset", "fast"], ["columnar", "fast", "pairs"]),
        (["--memory-limit", "100"], ["columnar", "blocks", "strong"]),
        (["--problem", "ds"], ["derive", "columnar", "blocks", "strong"]),
    ],
)
def test_explain_prints_the_route_and_runs_nothing(pipe, options, stages):
    Path("g.gr").write_text(PATH)
    route = pipe("kernelize", "g.gr", *options, "--explain", "--json").row["route"]
    assert [stage["stage"] for stage in route] == stages
    assert f"{len(stages)}. {stages[-1]}" in pipe("kernelize", "g", *options, "--explain").out
    assert pipe.sql("FROM runs") == []


def test_a_gap_in_the_attempts_hides_no_run_and_reuses_no_id(pipe):
    Path("g.gr").write_text(PATH)
    first, second = (pipe("kernelize", "g.gr", "--force", "--json").row["run_id"] for _ in "ab")
    assert pipe("rm", first).code == 0
    again = pipe("kernelize", "g", "--json")
    assert again.row["run_id"] == second
    assert again.err.count("holds this run already") == 1
    assert pipe("kernelize", "g", "--force", "--json").row["run_id"] == f"{first[:-1]}3"


@pytest.mark.parametrize(
    ("objective", "found", "value", "gain"),
    [
        (Objective(1), 4, 7, 3),
        (Objective(-1), -4, 7, 3),
        (Objective(1, complement_of=20), 4, 13, 12),
        (Objective(1, scale=Scale(2)), 4, 0.07, 0.03),
    ],
)
def test_objectives(objective, found, value, gain):
    reduction = Reduction(Model(brute.of_sets(5, [])), 3 * objective.sense)
    assert objective.value(reduction.offset + found) == value
    assert objective.gain(reduction) == gain


def test_an_edge_that_no_stage_counts_breaks_the_accounts(monkeypatch):
    remainder = Graph.remainder

    def losing_an_edge(g):
        kept, h = remainder(g)
        return kept, Hypergraph(h.vertices, h.start[:-1], h.pins[:-2])

    h, problem = brute.random_graph(0, 20, 8), PROBLEMS["mis"]
    plan = problem.plan(Options(rules=("degree_one",)))
    brute.assert_accounts(h, problem.engine.reduce(stated(problem.traits, h), plan, Deadline()))
    monkeypatch.setattr(Graph, "remainder", losing_an_edge)
    with pytest.raises(AssertionError):
        brute.assert_accounts(h, problem.engine.reduce(stated(problem.traits, h), plan, Deadline()))

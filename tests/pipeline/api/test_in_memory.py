import json
import pickle
import subprocess
import sys
import tempfile

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import kernelpipe as kp
from kernelpipe.storage.lake import writer
from tests.conftest import ROOT
from tests.small_problems import PROBLEMS, instance, optima


@pytest.fixture
def no_disk(monkeypatch):
    def refuse(*_, **__):
        raise AssertionError("it asked for a folder")

    monkeypatch.setattr(tempfile, "mkdtemp", refuse)


def facts(result):
    kernel = result.kernel
    rules = result.statistics.drop("seconds").rows()
    shape = kernel.sets(), kernel.weights(), kernel.penalties(), kernel.offset
    return result.run_id, result.status, result.objective, result.reading, shape, rules


@pytest.mark.parametrize("name", PROBLEMS)
def test_memory_and_a_lake_agree(name, tmp_path, no_disk):
    for seed, more in enumerate([{}, {"preset": "fast"}, {"kernel": False}, {"exclude": [1]}]):
        source, arguments, values = instance(name, seed)
        if "exclude" in more:
            values = {chosen: value for chosen, value in values.items() if 1 not in chosen}
        if not values:
            continue
        held = kp.solve(source, **arguments, **more)
        stored = kp.solve(source, **arguments, **more, lake=tmp_path)
        expected = facts(stored)
        if PROBLEMS[name].on_sets:  # a lake's key has the checksum of the file of names
            expected = held.run_id, *expected[1:]
        assert facts(held) == facts(pickle.loads(pickle.dumps(held))) == expected
        assert frozenset(held.solution) in optima(name, values)[1]
        assert held.trace["objective"][-1] == held.objective


def test_tables_and_lifting_need_no_disk_either(no_disk, monkeypatch):
    monkeypatch.setattr(writer, "ROW_GROUP", 4)
    frame = pd.DataFrame({"edge": list("aabbccd"), "vertex": [1, 2, 2, 3, 3, 4, 4]})
    assert kp.solve(frame, "set-cover", weights={"a": 1, "b": 1, "c": 5, "d": 1}).solution == list(
        "abd"
    )
    assert kp.solve(np.array([[0, 1], [1, 2], [2, 3], [3, 4]])).solution == [0, 2, 4]
    kernel = kp.kernelize(nx.petersen_graph(), rules=[])
    assert kernel.lift([0, 2]) == [0, 2]


@pytest.mark.parametrize("options", [{"columnar": "on"}, {"memory_limit": "20KB"}])
@pytest.mark.parametrize("name", ["mis", "mwis", "ds"])
def test_a_route_that_wants_a_database_or_blocks_gets_them(name, options):
    graph = nx.random_labeled_tree(400, seed=1)
    nx.set_node_attributes(graph, {v: 1 + v % 5 for v in graph}, "weight")
    result = pickle.loads(pickle.dumps(kp.solve(graph, name, time_limit=2, **options)))
    assert result.objective == kp.solve(graph, name).objective
    stages = set(result.statistics.filter(result.statistics["applications"] > 0)["stage"])
    assert "columnar" in stages or "memory_limit" in options


def test_later_changes_to_the_source_change_no_result():
    weights, graph = np.array([1.0, 5.0, 1.0]), nx.path_graph(3)
    kernel = kp.kernelize(graph, "mwis", weights=weights, rules=[])
    weights[:] = 0
    graph.add_edge(0, 2)
    assert (kernel.weights(), kernel.lift([0, 2])) == ([1, 5, 1], [0, 2])


def test_views_and_attributes_of_networkx_are_heeded():
    graph = nx.path_graph(6)
    graph.add_edge(0, 1, colour="red")
    assert kp.solve(graph.subgraph([5, 1, 2, 3])).solution == [1, 3, 5]
    graph.add_edge(2, 3, penalty=0)
    assert kp.solve(graph).problem == "gis"
    assert kp.solve(nx.MultiGraph([(0, 1), (0, 1), (2, 2)])).objective == 1


def modules_after(statement):
    script = f"import sys, json\n{statement}\nprint(json.dumps(list(sys.modules)))"
    run = [sys.executable, "-c", script]
    subprocess.check_output(run)  # it may have to compile
    return set(json.loads(subprocess.check_output(run).splitlines()[-1]))


def test_a_warm_process_loads_only_what_it_needs(tmp_path):
    heavy = {"numba", "duckdb", "polars", "ortools", "pysat", "rich", "altair", "pydantic"}
    heavy |= {"kernelpipe.pipeline.blocks.loop", "kernelpipe.core.engines.packing.solvers.table"}
    assert not modules_after("import kernelpipe as kp; kp.solve([{1, 2}, {2, 3}])") & heavy
    command = ["solve", str(ROOT / "datasets/tiny.hgr"), "--force", "--lake", str(tmp_path)]
    assert not modules_after(f"from kernelpipe.cli.main import run; run({command})") & heavy
    assert not modules_after("import networkx") & {"numpy", "kernelpipe.pipeline"}

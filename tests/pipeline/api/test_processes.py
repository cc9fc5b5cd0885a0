"""Solving in children and threads."""

import gc
import pickle
import subprocess
import sys

import networkx as nx
import pyarrow as pa
import pytest

from kernelpipe import solve

SCRIPT = """
import gc, multiprocessing, sys
from concurrent.futures import ThreadPoolExecutor
import joblib, networkx
from kernelpipe import solve

def one(n):
    first.clear()  # a child's copy must not take the parent's files with it
    gc.collect()
    graph = networkx.cycle_graph(n)
    result = solve(graph, solver="cpsat", columnar="on", rules=["duplicate_edge", "twins"])
    assert len(result.trace) > 0
    return result

first = []
if __name__ == "__main__":
    kept = [one(5)]
    kept[0].statistics.group_by("rule").len()  # starts the threads of polars
    if sys.argv[1] == "threads":
        results = list(ThreadPoolExecutor(2).map(one, [7, 9]))
    elif sys.argv[1] == "joblib":
        results = joblib.Parallel(2)(joblib.delayed(one)(n) for n in [7, 9])
    else:
        first.append(kept.pop())
        with multiprocessing.get_context(sys.argv[1]).Pool(2) as pool:
            results = pool.map(one, [7, 9])
    print([(r.objective, len(r.kernel.sets())) for r in kept + first + results])
"""


@pytest.mark.parametrize("way", ["fork", "spawn", "joblib", "threads"])
def test_solving_works_in_children_and_their_results_come_back(way, tmp_path):
    (tmp_path / "script.py").write_text(SCRIPT)
    out = subprocess.check_output([sys.executable, tmp_path / "script.py", way], timeout=120)
    assert out.strip() == b"[(2, 5), (3, 7), (4, 9)]"


@pytest.mark.parametrize(
    "source", [nx.path_graph([1, 2, 3]), pa.table({"source": [1, 2], "target": [2, 3]})]
)
def test_a_pickled_result_outlives_the_original(source):
    saved = pickle.dumps(solve(source))
    gc.collect()
    result = pickle.loads(saved)
    assert result.solution == result.kernel.lift([]) == [1, 3]
    assert result.statistics["vertices_removed"].sum() == 3

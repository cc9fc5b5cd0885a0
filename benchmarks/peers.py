"""One peer on one file, in a process of its own. Times leave out reading the file."""

import json
import lzma
import signal
import sys
import time
from pathlib import Path
from typing import Any

import numpy as np


def read_hmetis(path: str) -> dict[str, Any]:
    import chszlablib

    began = time.perf_counter()
    chszlablib.read_hmetis(path)
    return {"seconds": time.perf_counter() - began}


def hypermis(path: str) -> dict[str, Any]:
    import chszlablib
    from chszlablib import _hypermis

    h = chszlablib.read_hmetis(path)
    start, pins = h.eptr.astype(np.int64), h.everts.astype(np.int32)
    found = _hypermis.reduce_and_extract_kernel(start, pins, h.num_nodes, 60.0, 0, True, False)
    return {"kernel": int(found[4]), "seconds": found[6]}


def learn_and_reduce(path: str) -> dict[str, Any]:
    import chszlablib

    reducer = chszlablib.LearnAndReduceKernel(
        chszlablib.read_metis(path), config="cyclic_fast", gnn_filter="never"
    )
    began = time.perf_counter()
    reducer.kernelize()
    return {"kernel": reducer.kernel_nodes, "seconds": time.perf_counter() - began}


def chils(path: str, seconds: str) -> dict[str, Any]:
    import chszlablib

    found = chszlablib.IndependenceProblems.chils(chszlablib.read_metis(path), float(seconds), 2)
    return {"objective": int(found.weight), "seconds": float(seconds)}


def greedy(path: str, problem: str) -> dict[str, Any]:
    """From the textbook: by the weight for each vertex that is blocked, or by the cost for each
    element that is newly covered."""
    import heapq

    lines = Path(path).read_text().splitlines()
    header, rows = lines[0].split(), [np.array(line.split(), int) for line in lines[1:]]
    if problem == "set-cover":
        weights, sets, count = [row[0] for row in rows], [row[2:] for row in rows], int(header[0])
    else:
        first, count = len(header) - 2, int(header[0])
        weights = [row[0] if first else 1 for row in rows]
        sets = [np.append(row[first:], v) for v, row in enumerate(rows, 1)]
    is_open, total = np.ones(count + 1, np.bool_), 0
    if problem in ("mis", "mwis"):
        for v in sorted(range(count), key=lambda v: len(sets[v]) / weights[v]):
            if is_open[v + 1]:
                is_open[sets[v]], total = False, total + weights[v]
        return {"objective": int(total), "seconds": 0}
    heap = sorted((weights[v] / len(own), v) for v, own in enumerate(sets))
    while count:
        price, v = heapq.heappop(heap)
        new = int(np.count_nonzero(is_open[sets[v]]))
        if new and weights[v] / new > price:
            heapq.heappush(heap, (weights[v] / new, v))
        elif new:
            is_open[sets[v]], total, count = False, total + weights[v], count - new
    return {"objective": int(total), "seconds": 0}


def redumis(path: str, seconds: str) -> dict[str, Any]:
    import chszlablib

    graph, began = chszlablib.read_metis(path), time.perf_counter()
    found = chszlablib.IndependenceProblems.redumis(graph, time_limit=float(seconds))
    return {"objective": int(found.size), "seconds": time.perf_counter() - began}


def cft(path: str, seconds: str) -> dict[str, Any]:
    """Set cover, from an hMETIS file whose edges have costs."""
    import pycft

    solver = pycft.SetCoverSolver()
    for row in Path(path).read_text().splitlines()[1:]:
        cost, *members = map(int, row.split())
        solver.add_set([v - 1 for v in members], cost)
    began = time.perf_counter()
    solver.solve(time_limit=float(seconds), verbose=0)
    return {"objective": round(solver.get_cost()), "seconds": time.perf_counter() - began}


def cpsat(path: str, seconds: str) -> dict[str, Any]:
    """Independent set with CP-SAT's defaults on two workers, as a user would first write it."""
    import chszlablib
    from ortools.sat.python import cp_model

    h, model, solver = chszlablib.read_hmetis(path), cp_model.CpModel(), cp_model.CpSolver()
    chosen = [model.new_bool_var("") for _ in range(h.num_nodes)]
    for edge in np.split(h.everts, h.eptr[1:-1]):
        model.add_at_most_one(chosen[v] for v in edge)
    model.maximize(sum(chosen))
    solver.parameters.num_workers, solver.parameters.max_time_in_seconds = 2, float(seconds)
    found = solver.solve(model) in (cp_model.OPTIMAL, cp_model.FEASIBLE)
    return {
        "objective": round(solver.objective_value) if found else None,
        "seconds": solver.wall_time,
    }


def uwrmaxsat(path: str, problem: str, seconds: str) -> dict[str, Any]:
    """A PACE 2025 file of `hs` or `ds`."""
    from hermax.non_incremental import UWrMaxSATCompetition

    with lzma.open(path, "rt") as file:
        header, *rows = (text.split() for text in file if text.strip() and text[0] != "c")
    vertices, sets = range(1, int(header[2]) + 1), [list(map(int, row)) for row in rows]
    if problem == "ds":
        closed = {v: {v} for v in vertices}
        for u, v in sets:
            closed[u].add(v)
            closed[v].add(u)
        sets = list(map(sorted, closed.values()))
    solver = UWrMaxSATCompetition()
    for clause in sets:
        solver.add_clause(clause)
    for v in vertices:
        solver.add_soft_unit(-v, 1)
    signal.alarm(int(seconds))
    began = time.perf_counter()
    solver.solve()
    return {"objective": solver.get_cost(), "seconds": time.perf_counter() - began}


def highs_within(model: str, seconds: str, relaxed: str = "") -> dict[str, Any]:
    """Variables whose names begin with `relaxed` are continuous."""
    import highspy

    solver = highspy.Highs()
    solver.setOptionValue("output_flag", False)
    assert solver.readModel(model) != highspy.HighsStatus.kError
    for option in ("mip_rel_gap", 0), ("time_limit", float(seconds)):  # it would end the reading
        solver.setOptionValue(*option)
    for column, name in enumerate(solver.getLp().col_names_ if relaxed else ()):
        if name.startswith(relaxed):
            solver.changeColIntegrality(column, highspy.HighsVarType.kContinuous)
    began = time.perf_counter()
    solver.run()
    found = solver.getInfo()
    return _enclosed(found.objective_function_value, found.mip_dual_bound, began)


def highs_accepts(model: str, solution: str) -> dict[str, Any]:
    import highspy

    solver = highspy.Highs()
    solver.setOptionValue("output_flag", False)
    solver.readModel(model)
    assert solver.readSolution(solution, 0) == highspy.HighsStatus.kOk
    program, given = solver.getLp(), solver.getSolution()
    rows = zip(program.row_lower_, given.row_value, program.row_upper_, strict=True)
    assert all(low - 1e-9 <= value <= high + 1e-9 for low, value, high in rows)
    assert set(given.col_value) <= {0, 1}
    return {"objective": float(program.offset_ + program.col_cost_ @ given.col_value), "seconds": 0}


def scip_within(model: str, seconds: str) -> dict[str, Any]:
    import pyscipopt

    solver = pyscipopt.Model()
    solver.hideOutput()
    solver.readProblem(model)
    solver.setParam("limits/time", float(seconds))
    began = time.perf_counter()
    solver.optimize()
    return _enclosed(solver.getPrimalbound(), solver.getDualbound(), began)


def cpsat_within(model: str, seconds: str) -> dict[str, Any]:
    from ortools.linear_solver.python import model_builder

    program, solver = model_builder.Model(), model_builder.Solver("sat")
    assert program.import_from_mps_file(model)
    solver.set_time_limit_in_seconds(float(seconds))
    solver.set_solver_specific_parameters("num_workers:2")
    began = time.perf_counter()
    if solver.solve(program).name not in ("OPTIMAL", "FEASIBLE"):
        return _enclosed(np.inf, np.inf, began)
    return _enclosed(solver.objective_value, solver.best_objective_bound, began)


def _enclosed(objective: float, bound: float, began: float) -> dict[str, Any]:
    """MPS has a maximum negated, and these instances have no negative values."""
    values = {
        "objective": abs(objective),
        "bound": abs(bound),
        "seconds": time.perf_counter() - began,
    }
    plain = {key: round(value, 4) for key, value in values.items() if value < 1e19}
    return {key: int(value) if value % 1 == 0 else value for key, value in plain.items()}


def kd_tree(path: str, radius: str, output: str) -> dict[str, Any]:
    """The pairs of points, as a table for us to ingest. Writing that is left out too."""
    import pyarrow as pa
    import pyarrow.parquet as pq
    from scipy.spatial import KDTree

    table, reach = pq.read_table(path), float(radius)
    began = time.perf_counter()
    if "lat" in table.column_names:
        lat, lon = np.radians(table["lat"].to_numpy()), np.radians(table["lon"].to_numpy())
        points = np.c_[np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)]
        reach = 2 * np.sin(reach / 6_371_000 / 2)
    else:
        points = np.c_[table["x"].to_numpy(), table["y"].to_numpy()]
    pairs = KDTree(points).query_pairs(reach, output_type="ndarray")
    seconds = time.perf_counter() - began
    pq.write_table(pa.table({"source": pairs[:, 0], "target": pairs[:, 1]}), output)
    return {"seconds": seconds, "pairs": len(pairs)}


if __name__ == "__main__":
    print("\n" + json.dumps(globals()[sys.argv[1]](*sys.argv[2:])))

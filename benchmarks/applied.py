"""Families that applications bring, and the same mathematics under several names."""

import csv
import random
import time
from collections.abc import Iterator
from functools import partial

import networkx as nx

import kernelpipe as kp
from benchmarks.harness import (
    BESIDE,
    CORPUS,
    ONLY,
    WORK,
    Row,
    exported,
    in_pairs,
    peer_within,
    pipe,
    released,
    solve,
    sql,
)
from benchmarks.results import line, table
from kernelpipe.pipeline.problems.catalogue import PROBLEMS

_FOLDER, _SECONDS, _TOLERANCE = CORPUS / "applied", 10, 1e-3
_NAMED, _OF_ONE_THREAD = ("cpsat", "maxsat", "local"), ("highs", "scip")
_PEERS = {"HiGHS": "highs_within", "SCIP": "scip_within"}


def ingested(folder: str = "", step: int = 1, only: str = ONLY) -> Iterator[tuple[str, str, Row]]:
    """A short name, the instance in the lake, and its row of known answers."""
    with (_FOLDER / "applied.csv").open() as file:
        rows = [r for r in csv.DictReader(file) if any(p in r["file"] for p in only.split(","))]
    for row in [row for row in rows if row["file"].startswith(folder)][::step]:
        name = row["file"].rpartition("/")[2].removesuffix(".xz").rpartition(".")[0]
        options = [word if word[0] == "-" else _FOLDER / word for word in row["options"].split()]
        stored = pipe("ingest", _FOLDER / row["file"], *options, "--json")
        if BESIDE:  # which has a lake of its own
            released(BESIDE, "ingest", _FOLDER / row["file"], *options)
        yield name.removesuffix(".wclq"), stored["instance"], row


def _by_peers(run: Row) -> dict[str, Row]:
    """They get the instance as we export it, and five seconds more to read it."""
    model = WORK / "applied.mps"
    pipe("export", run["instance"], "--problem", run["problem"], "--output", model)
    runs = in_pairs(lambda how: peer_within(_SECONDS + 5, how, model, _SECONDS), _PEERS.values())
    return dict(zip(_PEERS, runs, strict=True))


def _by_chils(run: Row) -> float | None:
    """On the conflict graph, if there is one that fits."""
    if run["problem"] not in ("mis", "mwis"):
        return None
    try:
        graph = exported(run["instance"], "graph")
    except RuntimeError as error:
        if "pairs" not in str(error):
            raise
        return None
    return peer_within(6 * _SECONDS, "chils", graph, _SECONDS)["objective"]


def _last_step(run: Row) -> str:
    return sql(f"""
        SELECT arg_max(source, seconds) AS method FROM trace WHERE run_id = '{run["run_id"]}'
        """)[0]["method"]


def applied() -> None:
    """`auto` beside HiGHS, SCIP and CHILS, each in 10 s, on the applied corpus."""
    keys, sizes = ("objective", "bound", "seconds"), "kernel_vertices, kernel_pins, pins"
    theirs = (f"{name} {key}" for name in _PEERS for key in ("objective", "bound", "s"))
    ours = "objective", "bound", "s", "last step by"
    table("", "instance", "problem", "best known, quoted", *ours, *theirs, "CHILS")
    kernels = []
    for name, source, row in ingested():
        run = solve(source, _SECONDS, "--problem", row["problem"])
        peers = [peer.get(key) for peer in _by_peers(run).values() for key in keys]
        own = run["objective"], run["bound"], run["total_seconds"], f"`{_last_step(run)}`"
        line(name, row["problem"], row["best"], *own, *peers, _by_chils(run))
        (kernel,) = sql(f"SELECT {sizes} FROM runs WHERE run_id = '{run['run_id']}'")
        kernels.append((name, row["lp"], *kernel.values()))
    columns = "LP, quoted", "kernel", "kernel's pins", "pins"
    table("Kernels", "instance", *columns, in_manual=False)
    for cells in kernels:
        line(*cells)


def _best(runs: dict[str, Row], key: str, sense: int) -> tuple[float, str]:
    name = max(runs, key=lambda name: sense * runs[name][key])
    return runs[name][key], name


def portfolio() -> None:
    """`auto` in 20 s beside five named solvers in 10 s, on the applied corpus."""
    named = "named objective", "named bound"
    table("", "instance", "objective", "bound", "s", *named, "behind in")
    everything = []
    for name, source, row in ingested():
        problem = row["problem"]
        run = solve(source, 2 * _SECONDS, "--problem", problem)
        by = partial(solve, source, _SECONDS, "--problem", problem, "--solver")
        others = {}
        if run["status"] != "optimal":
            runs = [*map(by, _NAMED), *in_pairs(by, _OF_ONE_THREAD)]
            others = dict(zip(_NAMED + _OF_ONE_THREAD, runs, strict=True))
        sense, cells, behind = 1 if PROBLEMS[problem].maximises else -1, [], []
        for key, sign in ("objective", sense), ("bound", -sense):
            value, solver = _best(others or {"": run}, key, sign)
            cells.append(solver and f"{value:.12g} `{solver}`")
            behind += [key] * (sign * (value - run[key]) > _TOLERANCE * abs(value))
        assert all(sense * (other["bound"] - run["objective"]) >= 0 for other in others.values())
        assert all(sense * (run["bound"] - other["objective"]) >= 0 for other in others.values())
        own = run["objective"], run["bound"], run["total_seconds"]
        line(name, *own, *cells, " and ".join(behind))
        everything += [(name, solver, r) for solver, r in ({"auto": run} | others).items()]
    table(
        "Every run", "instance", "solver", "objective", "bound", "s", "process s", in_manual=False
    )
    for name, solver, run in everything:
        line(name, solver, *(run[key] for key in ("objective", "bound", "total_seconds", "wall")))


def _components(problem: str, count: int, n: int, p: float) -> None:
    rng, graphs = random.Random(1), [nx.gnp_random_graph(n, p, seed) for seed in range(count)]
    for graph in graphs:
        nx.set_node_attributes(graph, {v: rng.randint(100, 200) for v in graph}, "weight")
    call, whole = partial(kp.solve, problem=problem, threads=1), nx.disjoint_union_all(graphs)
    call(graphs[0])
    began = time.perf_counter()
    total = sum(call(graph).objective for graph in graphs)
    between, result = time.perf_counter(), call(whole, time_limit=60)
    seconds = time.perf_counter() - between, between - began
    line(f"{count} × G({n}, {p})", problem, result.objective, result.bound, total, *seconds)


def spellings() -> None:
    """Instances that another name for the same problem, or a loop over their parts, makes easy."""
    table("", "instance", "problem", "kernel", "objective", "bound", "s")
    rng = random.Random(1)
    wide = [set(rng.sample(range(50), rng.randint(2, 8))) for _ in range(200_000)]
    for name, source, problem, options in (
        ("retail", _FOLDER / "packing" / "retail.dat.xz", "set-packing", {}),
        ("neuron, equal weights", CORPUS / "hypergraphs" / "neuron.hgr", "mwis", {}),
        ("200,000 sets of 50 elements", wide, "set-cover", {"read": kp.ReadOptions(model="sets")}),
    ):
        result = kp.solve(source, problem, time_limit=_SECONDS, **options)
        line(name, problem, result.kernel.vertices, result.objective, result.bound, result.seconds)
    columns = "objective", "bound", "a loop's objective", "s", "a loop's s"
    table("Disjoint unions, on one thread", "instance", "problem", *columns)
    _components("mwis", 300, 50, 0.3)
    _components("mwds", 100, 50, 0.15)

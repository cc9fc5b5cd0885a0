"""Budgets and fractions."""

import shutil

from benchmarks.applied import ingested
from benchmarks.harness import CORPUS, WORK, Row, peer_within, pipe, solve, sql
from benchmarks.pipelines import LAKE, coverage_table, fresh
from benchmarks.results import line, table

_FOLDER, _SECONDS, _PEER_SECONDS = CORPUS / "applied" / "coverage", 10, 30
_CLIENTS = "BDS100000-clients.csv.xz", "--sites", _FOLDER / "BDS100000-sites.csv"
_PLACES = [
    (("SJC818.csv",), "people", 300, 20),
    (("SJC818.csv",), "people", 800, 8),
    (("Manhattan2713.csv",), "people", 400, 50),
    (("Kings7730.csv",), "people", 800, 50),
    (_CLIENTS, "demand", 5.5, 10),
    (_CLIENTS, "demand", 4, 15),
]
_BEST_KNOWN = {
    "585_600_0.05_2000": 71102,
    "700_700_0.075_1500": 84576,
    "1000_1000_0.05_2000": 113331,
}


def _by_highs(seconds: float, instance: str, *options: object) -> list[object]:
    """It gets equal elements merged, and need not branch on whether an element is covered."""
    model, merging = WORK / "coverage.mps", ("--rules", "idle_edge,duplicate_edge")
    run = pipe("kernelize", instance, *options, *merging, "--json")
    pipe("export", run["run_id"], "--output", model)
    peer = peer_within(2 * seconds + 5, "highs_within", model, seconds, "y")
    return [peer.get(key) for key in ("objective", "bound", "seconds")]


def _cells(run: Row) -> list[object]:
    """It begins with the greedy solution."""
    (first,) = sql(
        f"SELECT arg_min(objective, seconds) o FROM trace WHERE run_id = '{run['run_id']}'"
    )
    return [first["o"], run["objective"], run["bound"], run["total_seconds"]]


_COLUMNS = "greedy", "objective", "bound", "s", "HiGHS objective", "HiGHS bound", "HiGHS s"


def budgets() -> None:
    """`max-coverage` in 10 s beside HiGHS in 30 s, and on a table of 54 million rows under 1 GB."""
    table("", "instance", "budget", *_COLUMNS, "process s", "best known, quoted")
    for (file, *sites), value, reach, budget in _PLACES:
        options = *sites, "--within", reach, "--value", value, "--budget", budget
        run = solve(_FOLDER / file, _SECONDS, *options)
        peer = _by_highs(_PEER_SECONDS, run["instance"], "--budget", budget)
        name = f"{file.partition('.')[0].removesuffix('-clients')} within {reach}"
        line(name, budget, *_cells(run), *peer, run["wall"], None)
    for name, best in _BEST_KNOWN.items():
        run = solve(_FOLDER / f"bmcp_{name}.txt.xz", _SECONDS)
        peer = _by_highs(_PEER_SECONDS, run["instance"])
        line(f"bmcp {name}", run["budget"], *_cells(run), *peer, run["wall"], best)
    columns = "pins", "budget", "time limit", "objective", "bound", "process s", "MB"
    table("A fuzzer's coverage, from the file to the answer", *columns)
    roles = "--choose", "seed", "--cover", "line", "--budget", 100, "--memory-limit", "1GB"
    for seconds in 10, 20:
        run = fresh("solve", coverage_table(20_000), *roles, "--time-limit", seconds)
        line(run["pins"], 100, seconds, run["objective"], run["bound"], run["wall"], run["mb"])
    shutil.rmtree(LAKE)


def fractions() -> None:
    """90% and 99% of the applied coverings, beside HiGHS, each in 10 s."""
    table("", "instance", "fraction", *_COLUMNS)
    for name, source, row in ingested("covering/"):
        for fraction in 0.9, 0.99:
            options = "--problem", row["problem"], "--fraction", fraction
            run = solve(source, _SECONDS, *options)
            line(name, str(fraction), *_cells(run), *_by_highs(_SECONDS, source, *options))

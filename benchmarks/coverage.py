"""Budgets and fractions."""

import shutil
from pathlib import Path

from benchmarks.applied import ingested
from benchmarks.harness import CORPUS, WORK, Row, in_pairs, peer_within, pipe, solve, sql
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


def _model(name: str, instance: str, *options: object) -> Path:
    """For HiGHS, with equal elements merged."""
    run = pipe("kernelize", instance, *options, "--rules", "idle_edge,duplicate_edge", "--json")
    pipe("export", run["run_id"], "--output", model := WORK / f"coverage-{name}.mps")
    return model


def _by_highs(seconds: float, models: list[Path]) -> list[list[object]]:
    """It need not branch on whether an element is covered."""
    runs = in_pairs(lambda m: peer_within(2 * seconds + 5, "highs_within", m, seconds, "y"), models)
    for model in models:
        model.unlink()
    return [[run.get(key) for key in ("objective", "bound", "seconds")] for run in runs]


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
    asked = []
    for (file, *sites), value, reach, budget in _PLACES:
        name = f"{file.partition('.')[0].removesuffix('-clients')} within {reach}"
        options = *sites, "--within", reach, "--value", value, "--budget", budget
        asked.append((name, solve(_FOLDER / file, _SECONDS, *options), None))
    for name, best in _BEST_KNOWN.items():
        asked.append((f"bmcp {name}", solve(_FOLDER / f"bmcp_{name}.txt.xz", _SECONDS), best))
    models = [_model(name, run["instance"], "--budget", run["budget"]) for name, run, _ in asked]
    for (name, run, best), peer in zip(asked, _by_highs(_PEER_SECONDS, models), strict=True):
        line(name, run["budget"], *_cells(run), *peer, run["wall"], best)
    columns = "pins", "budget", "time limit", "objective", "bound", "process s", "MB"
    table("A fuzzer's coverage, from the file to the answer", *columns)
    roles = "--choose", "seed", "--cover", "line", "--budget", 100, "--memory-limit", "1GB"
    run = fresh("solve", coverage_table(20_000), *roles, "--time-limit", _SECONDS)
    line(run["pins"], 100, _SECONDS, run["objective"], run["bound"], run["wall"], run["mb"])
    shutil.rmtree(LAKE)


def fractions() -> None:
    """95% of every second applied covering, beside HiGHS, each in 10 s."""
    table("", "instance", *_COLUMNS)
    runs, models = {}, []
    for name, source, row in ingested("covering/", step=2):
        options = "--problem", row["problem"], "--fraction", 0.95
        runs[name] = solve(source, _SECONDS, *options)
        models.append(_model(name, source, *options))
    for (name, run), peer in zip(runs.items(), _by_highs(_SECONDS, models), strict=True):
        line(name, *_cells(run), *peer)

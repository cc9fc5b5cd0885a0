"""A million vertices that the rules do not empty, and the sizes of the papers."""

import sys
from functools import cache
from itertools import product
from pathlib import Path

from benchmarks.harness import CORPUS, ONLY, WORK, Row, generated, measured, peer, pipe, solve
from benchmarks.results import line, rows, table

_VERTICES = 1_000_000
_GRAPHS = [
    f"{kind}{end}" for kind in ("random", "mesh", "disks", "power-law") for end in ("", "-w")
]
_HEURISTIC = {  # best known values
    **{"001": 52786, "003": 760, "004": 2360, "005": 837, "028": 2561, "047": 44268},
    **{"017": 848, "058": 3118},
}


def _file(name: str) -> Path:
    """A name that ends in -w has weights."""
    path = WORK / f"large-{name}.{'txt' if name == 'crews' else 'graph'}"
    if not path.exists():
        kind, weights = name.removesuffix("-w"), ["--weights"] * name.endswith("-w")
        tool = CORPUS.parent / "tools" / "large.py"
        measured([sys.executable, tool, kind, _VERTICES, path, *weights])
    return path


@cache
def stored(name: str) -> str:
    return pipe("ingest", _file(name), "--json")["instance"]


def _wanted(names: list[str]) -> list[str]:
    return [name for name in names if any(part in name for part in ONLY.split(","))]


def _questions() -> list[tuple[str, str]]:
    graphs = [(name, "mwis" if name.endswith("-w") else "mis") for name in _wanted(_GRAPHS)]
    covers = [(name, "ds") for name in _wanted(["random", "mesh"])]
    return [*graphs, *covers, *product(_wanted(["crews"]), ["set-cover"])]


def _solved(name: str, problem: str, seconds: float, *options: object) -> Row:
    return solve(stored(name), seconds, "--problem", problem, *options)


def million() -> None:
    """Graphs of a million vertices beside CHILS on two threads, and covers; and plain greedy."""
    ours = "0.5 s", "5 s", "20 s", "bound", "gap %", "MB"
    table("", "instance", "problem", "greedy", *ours, "CHILS 5 s", "CHILS 40 s", "CHILS MB")
    for name, problem in _questions():
        greedy = peer("greedy", _file(name), problem)["objective"]
        *early, run = (_solved(name, problem, seconds) for seconds in (0.5, 5, 20))
        theirs = [{}, {}]
        if problem in ("mis", "mwis"):
            theirs = [peer("chils", _file(name), seconds) for seconds in (5, 40)]
        values = (own["objective"] for own in (*early, run))
        most = max(own["mb"] for own in (*early, run))
        rival = *(own.get("objective") for own in theirs), theirs[1].get("mb")
        line(name, problem, greedy, *values, run["bound"], 100 * run["gap"], most, *rival)


def million_variants() -> None:
    """The same in 20 s by `--solver local` and with `--no-kernel`, and some on other threads."""
    usual = {(row["instance"], row["problem"]): row for row in rows("million")}
    table("", "instance", "problem", "`auto`, from `million`", "`local`", "`--no-kernel`")
    for question in _questions():
        runs = (_solved(*question, 20, *how) for how in (["--solver", "local"], ["--no-kernel"]))
        line(*question, usual[question]["20 s"], *(run["objective"] for run in runs))
    columns = "1 thread in 20 s", "2 in 12 s", "MB on 2", "MB on 16"
    table("Threads", "instance", "problem", *columns)
    for name, problem in (
        ("mesh-w", "mwis"),
        ("random", "mis"),
        ("mesh", "ds"),
    ):
        one, two, many = (
            _solved(name, problem, seconds, "--threads", threads)
            for seconds, threads in ((20, 1), (12, 2), (8, 16))
        )
        line(name, problem, one["objective"], two["objective"], two["mb"], many["mb"])


def pace_heuristic() -> None:
    """PACE 2025's heuristic track, in 30 s."""
    table("", "instance", "problem", "best known, quoted", "objective", "above it, %", "bound")
    for number in _wanted(list(_HEURISTIC)):
        (path,), best = CORPUS.glob(f"h*/*heuristic_{number}*"), _HEURISTIC[number]
        run = solve(path, 30, "--problem", problem := "ds" if ".gr" in path.name else "hs")
        line(
            number,
            problem,
            best,
            run["objective"],
            100 * (run["objective"] / best - 1),
            run["bound"],
        )


def paper_sizes() -> None:
    """Delaunay with 2^24 vertices in 120 s, and `gis` on 100 million edges in the default 60 s."""
    table("", "instance", "edges", "kernel", "objective", "bound", "s", "process s", "MB")
    recipe = "-n", 10**7, "-m", 10**8, "--profits", "1:100", "--removable", 0.5
    for name, seconds in (
        (generated("del24", "delaunay", "-n", 2**24), 120),
        (generated("gis100", "power-law", *recipe), 60),
    ):
        run = solve(name, seconds)
        keys = "edges", "kernel_vertices", "objective", "bound", "total_seconds", "wall", "mb"
        line(name, *map(run.get, keys))

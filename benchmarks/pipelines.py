"""Inputs as data pipelines have them: points, and a table beyond memory."""

import math
import shutil
import subprocess
import sys
from pathlib import Path

import duckdb
import numpy as np
import polars as pl

from benchmarks.harness import CORPUS, WORK, Row, peer, pipe
from benchmarks.results import line, table

_POINTS, _NEIGHBOURS = 1_000_000, 50
_CITIES = {"SJC818": 300, "Manhattan2713": 400, "Kings7730": 800}
LAKE = WORK / "pipelines-lake"


def fresh(*arguments: object) -> Row:
    shutil.rmtree(LAKE, ignore_errors=True)
    return pipe(*arguments, "--lake", LAKE, "--json")


def _beside_tree(name: str, points: pl.DataFrame, radius: float) -> None:
    points.write_parquet(path := WORK / "points.parquet")
    ours = fresh("ingest", path, "--within", radius, "--memory-limit", "1GB")
    (stored,) = LAKE.glob("instances/*/incidence.parquet")
    tree = peer("kd_tree", path, radius, pairs := WORK / "pairs.parquet")
    sums = "SELECT count(*), bit_xor(hash(u::BIGINT, v::BIGINT)) FROM"
    own = f"{sums} (SELECT min(vertex) u, max(vertex) v FROM '{stored}' GROUP BY edge)"
    theirs = f"{sums} (SELECT source u, target v FROM '{pairs}')"
    assert duckdb.sql(own).fetchall() == duckdb.sql(theirs).fetchall(), name
    after = fresh("ingest", pairs, "--memory-limit", "1GB")
    line(name, ours["edges"], ours["wall"], ours["mb"], tree["seconds"], tree["mb"], after["wall"])


def points() -> None:
    """`--within` beside SciPy's KD-tree followed by our ingest of its pairs."""
    theirs = "tree s", "tree MB", "ingest of its pairs, process s"
    table("", "points", "pairs", "process s", "MB", *theirs)
    for city, metres in _CITIES.items():
        places = pl.read_csv(CORPUS / "applied" / "coverage" / f"{city}.csv").drop("people")
        _beside_tree(f"{city} within {metres} m", places, metres)
    x, y = np.random.default_rng(1).random((2, _POINTS))
    radius = math.sqrt(_NEIGHBOURS / _POINTS / math.pi)
    _beside_tree("a million in a square", pl.DataFrame({"x": x, "y": y}), radius)
    rng, size = np.random.default_rng(2), 10_000
    towns = 1000 * rng.random((_POINTS // size, 2))
    homes = towns[rng.integers(len(towns), size=_POINTS)] + rng.normal(size=(_POINTS, 2))
    reach = 2 * math.sqrt(_NEIGHBOURS / size)
    _beside_tree("a million in 100 towns", pl.DataFrame(homes, ["x", "y"]), reach)
    earth = pl.DataFrame({"lat": np.degrees(np.arcsin(2 * y - 1)), "lon": 360 * x - 180})
    _beside_tree("a million on the earth", earth, 2 * 6_371_000 * radius * math.sqrt(math.pi))
    shutil.rmtree(LAKE)


def coverage_table(seeds: int) -> Path:
    if not (path := WORK / f"coverage{seeds}.parquet").exists():
        tool = CORPUS.parent / "tools" / "coverage_table.py"
        subprocess.run([sys.executable, tool, str(seeds), path], check=True)
    return path


def large_cover() -> None:
    """A fuzzer's coverage as `set-cover` with costs under 2 GB, from the file to the answer."""
    columns = "process s", "ns a pin", "MB", "kernel", "objective", "bound"
    table("", "seeds", "pins", "command", *columns)
    for seeds, command in (20_000, "solve"), (60_000, "kernelize"):
        path = coverage_table(seeds)
        roles = "--choose", "seed", "--cover", "line", "--cost", f"{path}.csv"
        run = fresh(command, path, *roles, "--memory-limit", "2GB")
        cells = run["wall"], round(1e9 * run["wall"] / run["pins"]), run["mb"]
        answer = run["kernel_vertices"], run.get("objective"), run.get("bound")
        line(seeds, run["pins"], f"`{command}`", *cells, *answer)
    shutil.rmtree(LAKE)

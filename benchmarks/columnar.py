"""The columnar stage beside the core, and the choices made within it."""

import shutil
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import duckdb
import polars as pl
import pyarrow as pa

from benchmarks.harness import CORPUS, WORK, kernelize, pipe, reference, short_name
from benchmarks.results import line, table
from benchmarks.tiles import tiled
from kernelpipe.core.budget import Budget
from kernelpipe.pipeline import Lake
from kernelpipe.pipeline import kernelize as kernelize_here
from kernelpipe.pipeline.blocks.cut import cut_up
from kernelpipe.pipeline.columnar import queries
from kernelpipe.pipeline.columnar.columns import Columns
from kernelpipe.pipeline.options import Options
from kernelpipe.pipeline.problems.catalogue import PROBLEMS
from kernelpipe.storage.lake.store import Store
from kernelpipe.storage.lake.streamed import Stored

_MODES = "off", "auto", "on"
_REPEATS = 3


def _instances() -> list[tuple[Path, str]]:
    known = reference(*PROBLEMS, having="file")
    rows = [(row["path"], row["problem"]) for row in known] + [(CORPUS / "roads/NE.gr.xz", "mis")]
    return rows + [(path, "mwis") for path in sorted(CORPUS.glob("weighted/*.graph.xz"))]


def columnar() -> None:
    """`--columnar auto` and `on` beside `off`, on the corpus."""
    table("The best of three", "instance", "`off` s", "`auto` s", "`on` s", in_manual=False)
    lake = Lake(WORK / "lake")
    for path, problem in _instances():
        run = partial(kernelize_here, lake.ingest(path), problem, lake=lake)
        turns = [[run(columnar=mode).seconds for mode in _MODES] for _ in range(_REPEATS)]
        line(f"{short_name(path)} {problem}", *map(min, zip(*turns, strict=True)))


def redundant() -> None:
    """A table in which every edge stands eight times and every vertex twice, with `fast`."""
    name = tiled(4, redundant=True)
    table("Medians of three", "`--columnar`", "kernel", "s", "MB")
    runs = [kernelize(name, "--preset", "fast", "--columnar", m, repeats=3) for m in _MODES]
    for mode, run in zip(_MODES, runs, strict=True):
        line(mode, run["kernel_vertices"], run["kernel_seconds"], run["mb"])


def _timed(work: Callable[[], object]) -> float:
    def once() -> float:
        began = time.perf_counter()
        work()
        return time.perf_counter() - began

    return min(once() for _ in range(3))


def columnar_choices() -> None:
    """DuckDB, polars and a compiled scan at the same jobs, on 60 copies of ibm14."""
    tables = Store(WORK / "lake").instance(tiled(60)).tables
    path, plan, folder = tables.path("incidence"), PROBLEMS["mis"].plan(Options()), WORK / "choices"
    database, sides = duckdb.connect(), [("vertex", "edge"), ("edge", "vertex")]

    def scanned() -> Columns:
        bench = Columns(False, Stored(tables), (), plan, WORK, Budget())
        assert bench.signatures
        return bench

    def by_duckdb() -> None:
        for side, member in sides:
            sums = f"SELECT {side}, count(*), bit_xor(hash({member})) FROM '{path}' GROUP BY 1"
            database.sql(sums).to_arrow_table()

    def by_polars() -> None:
        for side, member in sides:
            sums = pl.scan_parquet(path).group_by(side).agg(pl.len(), pl.col(member).hash().sum())
            sums.collect(engine="streaming")

    table("", "job", "DuckDB s", "polars s", "compiled scan s")
    line("signatures of both sides", _timed(by_duckdb), _timed(by_polars), _timed(scanned))

    words = scanned().signatures.of_edge[:600_000]
    lists = pa.table({"id": pa.arange(0, len(words)), "signature": words})
    database.register("lists", lists)
    frame = pl.LazyFrame(lists).with_columns(keeper=pl.col("id").min().over("signature"))
    line(
        "classes of equal signatures, one partition",
        _timed(lambda: database.sql(queries.REPEATED).to_arrow_table()),
        _timed(frame.filter(pl.col("id") > pl.col("keeper")).collect),
        None,
    )

    def afresh(work: Callable[[], object]) -> None:
        shutil.rmtree(folder, ignore_errors=True)
        work()

    by_block = f"""COPY (SELECT *, vertex % 60 AS block FROM '{path}')
                   TO '{folder}' (FORMAT parquet, PARTITION_BY block)"""
    line(
        "writing the pins by block; the scan also finds the blocks",
        _timed(partial(afresh, partial(database.execute, by_block))),
        None,
        _timed(partial(afresh, partial(cut_up, Stored(tables), plan, 0, folder, Budget(), False))),
    )
    shutil.rmtree(folder)


def table_ingest() -> None:
    """Parquet beside hMETIS, and a CSV of text labels beside DuckDB alone."""
    table("The best of three", "input", "process s", "MB")
    name, lake, pairs = tiled(60), WORK / "ingest-lake", WORK / "pairs.csv"
    pipe("export", name, "--output", WORK / f"{name}.hgr")
    label = "'user_' || md5((hash(i + {}) % 2_000_000)::TEXT)[:12]"
    duckdb.execute(f"""
        COPY (SELECT {label.format(0)} AS source, {label.format(10**7)} AS target
              FROM range(10_000_000) AS t(i)) TO '{pairs}'""")

    def ingest(what: str, path: Path) -> None:
        runs = []
        for _ in range(_REPEATS):
            shutil.rmtree(lake, ignore_errors=True)
            runs.append(pipe("ingest", path, "--lake", lake))
        run = min(runs, key=lambda run: run["wall"])
        line(what, run["wall"], run["mb"])

    ingest("60 copies of ibm14, as hMETIS", WORK / f"{name}.hgr")
    ingest("the same as Parquet", WORK / f"{name}.parquet")
    ingest("a CSV of 10 million pairs of 2 million text labels", pairs)
    alone = f"""
        CREATE TABLE pairs AS FROM '{pairs}';
        CREATE TABLE labels AS SELECT label, (row_number() OVER ())::INTEGER AS id
            FROM (SELECT source AS label FROM pairs UNION SELECT target FROM pairs);
        COPY labels TO '{lake}/labels.parquet';
        COPY (SELECT DISTINCT least(a.id, b.id), greatest(a.id, b.id) FROM pairs
              JOIN labels a ON a.label = source JOIN labels b ON b.label = target ORDER BY ALL)
            TO '{lake}/edges.parquet'"""
    line(
        "DuckDB alone numbers, de-duplicates, sorts and writes it",
        _timed(lambda: duckdb.connect().execute(alone)),
        None,
    )
    shutil.rmtree(lake)

"""Whether the readers take linear time, keep their speed, and bear any bytes."""

import json
import random
import shutil
import time
from collections import Counter
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

import kernelpipe as kp
from benchmarks.harness import BESIDE, WORK, pipe, released
from benchmarks.results import line, table
from tests.samples import SAMPLES

_FUZZ_SECONDS = 600
_BANNER = "%%MatrixMarket matrix coordinate pattern general"
_ROLES = {"choose": "a", "cover": "b"}

Rows = list[list[int]]


def _lines(rows: Iterable[Iterable[Any]], between: str = " ", top: str = "") -> str:
    return top + "".join(between.join(map(str, row)) + "\n" for row in rows)


def _pairs(rows: Rows) -> list[tuple[int, int]]:
    return [(i + 1, v) for i, row in enumerate(rows) for v in row]


def _size(rows: Rows) -> int:
    return max(len(rows), *map(max, rows))


def _flags(rows: Rows) -> Rows:
    return [[v % 2 for v in row] for row in rows]


def _named(rows: Rows, between: str) -> str:
    top = between.join(["name", *(f"c{i}" for i in range(len(rows[0])))]) + "\n"
    return _lines(([f"r{i}", *row] for i, row in enumerate(rows)), between, top)


def _xml(rows: Rows) -> str:
    edges = "".join(f'<edge source="{u}" target="{v}"/>' for u, v in _pairs(rows))
    return f"<graphml><graph>{edges}</graph></graphml>"


def _gml(rows: Rows) -> str:
    nodes = "".join(f"node [ id {v} ]\n" for v in range(1, _size(rows) + 1))
    return (
        f"graph [ {nodes}"
        + "".join(f"edge [ source {u} target {v} ]\n" for u, v in _pairs(rows))
        + "]"
    )


def _lp(rows: Rows) -> str:
    names = [f"x{v}" for v in range(1, _size(rows) + 1)]
    body = _lines([" + ".join(f"x{v}" for v in row), ">= 1"] for row in rows)
    return (
        f"Minimize\n obj: {' + '.join(names)}\nSubject To\n{body}Binary\n{' '.join(names)}\nEnd\n"
    )


# Each has a line, or a record, for each row of distinct numbers.
_WRITERS: dict[str, tuple[Callable[[Rows], str], dict[str, Any]]] = {
    "a.hgr": (lambda r: _lines(r, top=f"{len(r)} {_size(r)}\n"), {}),
    "pace.hgr": (lambda r: _lines(r, top=f"p hs {_size(r)} {len(r)}\n"), {}),
    "a.clq": (
        lambda r: _lines(
            (("e", *p) for p in _pairs(r)), top=f"p edge {_size(r)} {len(_pairs(r))}\n"
        ),
        {},
    ),
    "a.mtx": (
        lambda r: _lines(
            _pairs(r),
            top=f"{_BANNER}\n{len(r)} {_size(r)} {len(_pairs(r))}\n",
        ),
        {},
    ),
    "a.cnf": (lambda r: _lines(([*row, 0] for row in r), top=f"p cnf {_size(r)} {len(r)}\n"), {}),
    "a.wcnf": (lambda r: _lines(["h", *row, 0] for row in r) + "1 -1 0\n", {}),
    "a.lp": (_lp, {}),
    "scp.txt": (
        lambda r: _lines([[len(r), _size(r)], [1] * _size(r), *([len(x), *x] for x in r)]),
        {},
    ),
    "rail.txt": (lambda r: _lines([[_size(r), len(r)], *([1, len(x), *x] for x in r)]), {}),
    "edges.txt": (lambda r: _lines((f"n{u}", f"n{v}") for u, v in _pairs(r)), {}),
    "sets.txt": (lambda r: _lines([f"s{i}:", *row] for i, row in enumerate(r)), {}),
    "a.gmt": (lambda r: _lines(([f"s{i}", "na", *row] for i, row in enumerate(r)), "\t"), {}),
    "a.adjlist": (lambda r: _lines([i + 1, *row] for i, row in enumerate(r)), {}),
    "a.net": (
        lambda r: _lines(
            ([i + 1, *x] for i, x in enumerate(r)), top=f"*Vertices {_size(r)}\n*Edgeslist\n"
        ),
        {},
    ),
    "matrix.txt": (lambda r: _lines(_flags(r)), {"choose": "rows"}),
    "flags.csv": (lambda r: _named(_flags(r), ","), {"choose": "rows"}),
    "distances.csv": (lambda r: _named(r, ";"), {"choose": "rows", "where": "value < 50"}),
    "unused.csv": (lambda r: _named(r, ","), {"choose": "name", "cover": "c0"}),
    "blanks.txt": (lambda r: _named(r, " "), {"choose": "name", "cover": "c0"}),
    "ragged.csv": (lambda r: _lines(([i, *row] for i, row in enumerate(r)), ",", "a,b\n"), _ROLES),
    "lists.csv": (
        lambda r: _lines(((i, " ".join(map(str, x))) for i, x in enumerate(r)), ",", "a,b\n"),
        _ROLES | {"split": " "},
    ),
    "long.csv": (
        lambda r: _lines(((f"t{u}", f"f:{v}", f"${u}.50") for u, v in _pairs(r)), ",", "a,b,c\n"),
        _ROLES | {"cost": "c"},
    ),
    "sets.json": (json.dumps, {}),
    "a.jsonl": (
        lambda r: _lines([json.dumps({"a": i, "b": row})] for i, row in enumerate(r)),
        _ROLES,
    ),
    "a.hif": (
        lambda r: json.dumps({"incidences": [{"edge": u, "node": v} for u, v in _pairs(r)]}),
        {},
    ),
    "a.graphml": (_xml, {}),
    "a.gml": (_gml, {}),
    "flags.parquet": (lambda r: _named(_flags(r), ","), {"choose": "rows"}),
    "flags.xlsx": (lambda r: _named(_flags(r), ","), {"choose": "rows"}),
}


def _written(name: str, height: int, width: int) -> Path:
    rng, path = np.random.default_rng(0), WORK / name
    rows = (1 + rng.integers(1, 4, (height, width)).cumsum(axis=1)).tolist()
    text = _WRITERS[name][0](rows)
    if name.endswith(".parquet"):
        pl.read_csv(text.encode()).write_parquet(path)
    elif name.endswith(".xlsx"):
        pl.read_csv(text.encode()).to_pandas().to_excel(path, index=False)
    else:
        path.write_text(text)
    return path


def _seconds(path: Path, options: dict[str, Any]) -> float:
    times = []
    for _ in range(3):
        began = time.perf_counter()
        kp.Lake(WORK / "readers").ingest(path, **options)
        times.append(time.perf_counter() - began)
        shutil.rmtree(WORK / "readers")
    return min(times)


def readers() -> None:
    """Each reader at ten times the rows, and the width; in Python, the best of three."""
    table("", "file", "3000 × 30 s", "rows × 10", "30 × 1500 s", "width × 10")
    for name, (_, options) in _WRITERS.items():
        shapes = (3000, 30), (30_000, 30), (30, 1500), (30, 15_000)
        short, long, narrow, wide = (_seconds(_written(name, *own), options) for own in shapes)
        line(name, short, long / short, narrow, wide / narrow)


def reading_speed() -> None:
    """`pipe ingest` of two million pins, in turn with KERNELPIPE_BENCH_BESIDE; the best of five."""
    rng, count = np.random.default_rng(0), 2_000_000
    a, b = np.sort(rng.integers(0, count // 8, count)), rng.integers(0, count // 2, count)
    numbers = pl.DataFrame({"a": a, "b": b, "c": a % 997 / 8, "hits": 1 + b % 5})
    texts = numbers.with_columns(
        pl.format("Test {}", "a").alias("a"), pl.format("f.py:{}", "b").alias("b")
    )
    numbers.write_csv(WORK / "numbers.csv"), texts.write_csv(WORK / "texts.csv")
    numbers.write_parquet(WORK / "numbers.parquet"), texts.write_parquet(WORK / "texts.parquet")
    numbers["a", "b"].write_csv(WORK / "edges.txt", separator="\t", include_header=False)
    texts["a", "c"].unique("a").write_csv(WORK / "costs.csv")
    _written("a.hgr", count // 10, 10), _written("flags.csv", 4000, 1000)
    roles = "--choose", "a", "--cover", "b"
    table("", "input", "s", "beside s", "ratio")
    for name, *options in [
        *(["a.hgr"], ["edges.txt"], ["flags.csv", "--choose", "rows"]),
        *(
            [f"{kind}.{form}", *roles, "--cost", "c"]
            for kind in ("numbers", "texts")
            for form in ("csv", "parquet")
        ),
        ["texts.csv", *roles, "--cost", WORK / "costs.csv", "--where", "hits > 1"],
    ]:
        times: list[list[float]] = [[], []]
        for turn in range(10):
            arguments = "ingest", WORK / name, *options, "--lake", WORK / "turn", "--json"
            run = released(BESIDE, *arguments) if turn % 2 and BESIDE else pipe(*arguments)
            times[turn % 2].append(run["wall"])
            shutil.rmtree(WORK / "turn")
        ours, theirs = map(min, times)
        line(name + " --where" * ("--where" in options), ours, theirs, ours / theirs)


_TABLES = [
    (
        'a;b;c\nx;y z;1.200\n# w;NA;"2,5 €"\nx;y  z;\nTotal;;9\n\nMade by us\n',
        _ROLES | {"cost": "c"},
    ),
    ("a,b,d\nx,1;2,1/2/2026\ny,2,3 Feb 26\n", _ROLES | {"split": ";", "where": "d > '2026-01-01'"}),
    ("n,p,q,Total\nx,1,0,1\ny,yes,x,2\nTotal,2,1,3\n", {"choose": "rows"}),
    ("id,x,y,cost\np,0.5,1,2\nq,2,3,4\nTotal,2.5,4,6\n", {"within": 3, "cost": "cost"}),
    ("id,wkt\np,POINT (7 45)\nq,POINT (7.001 45)\n", {"within": 300}),
    (
        '{"type": "FeatureCollection", "features": [{"properties": {"id": 1}, '
        '"geometry": {"type": "Point", "coordinates": [7, 45]}}]}',
        {"within": 3},
    ),
]
_JUNK = [
    *(bytes([c]) for c in b' \n\r\t\0,;|"#%-.:{[(\xff0x'),
    b"9" * 30,
    b"1e999",
    b"Total",
    b"NaN",
]


def fuzz() -> None:
    """Mutated samples of every format for ten minutes. Any error but our own is shown."""
    cases = [(name, text, {}) for name, (text, *_) in SAMPLES.items()]
    cases += 4 * [("t.csv", text, options) for text, options in _TABLES]
    rng, outcomes, longest = random.Random(), Counter[str](), 0.0
    end = time.monotonic() + _FUZZ_SECONDS
    while (began := time.monotonic()) < end:
        name, text, options = rng.choice(cases)
        data = bytearray(text.encode())
        for _ in range(rng.randint(1, 4)):
            at, other = rng.randrange(len(data) + 1), rng.randrange(len(data) + 1)
            piece = rng.choice([rng.choice(_JUNK), rng.randbytes(1), data[other : other + 9], b""])
            data[at : at + rng.choice([0, 0, 1, 1, 3, 20])] = piece
        (path := WORK / rng.choice([name, "unnamed"])).write_bytes(data)
        try:
            kp.Lake(WORK / "fuzzed").ingest(path, **options)
            outcomes["read"] += 1
        except kp.KernelpipeError:
            outcomes["refused"] += 1
        except Exception as error:
            outcomes["crashed"] += 1
            print(path.name, options, bytes(data), repr(error))
        longest = max(longest, time.monotonic() - began)
        with suppress(FileNotFoundError):
            shutil.rmtree(WORK / "fuzzed")
    table("", "read", "refused", "crashed", "longest s")
    line(outcomes["read"], outcomes["refused"], outcomes["crashed"], longest)

"""Files too small to be packed, and the briefs that queries read in place of files."""

import json
import random
import shutil
from datetime import datetime
from pathlib import Path

import duckdb
import numpy as np
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from kernelpipe.core.errors import LakeError
from kernelpipe.storage.lake import briefs, parquet, schemas
from kernelpipe.storage.sql import views

SCHEMAS = {name: own for name, own in vars(schemas).items() if isinstance(own, pa.Schema)}
TEXTS = "", "a", "é€😀", "it's \x01brief\x01\x02\n", "x" * 5000


def value(rng, kind):
    if kind == pa.float64():
        return rng.choice([0.0, -1.5, 1e300, float("inf"), rng.random()])
    if pa.types.is_integer(kind):
        return rng.choice([0, -1, 2 ** (kind.bit_width - 1) - 1, rng.randrange(1000)])
    if pa.types.is_timestamp(kind):
        return datetime(rng.randint(1960, 2100), 2, 3, 4, 5, 6, rng.randrange(10**6))
    return rng.random() < 0.5 if kind == pa.bool_() else rng.choice(TEXTS)


def column(rng, kind, rows):
    if pa.types.is_large_list(kind):
        return [column(rng, kind.value_type, rng.choice([0, 2, 700])) for _ in range(rows)]
    if pa.types.is_dictionary(kind):
        return rng.choices(schemas.EDGE_KINDS, k=rows)
    return [value(rng, kind) for _ in range(rows)]


@pytest.mark.parametrize("name", SCHEMAS)
@pytest.mark.parametrize("sizes", [[], [1], [9, 1, 130]])
def test_three_libraries_read_plain_and_packed_files_alike(name, sizes, tmp_path, monkeypatch):
    schema, rng = SCHEMAS[name], random.Random(0)
    paths = [tmp_path / "plain.parquet", tmp_path / "packed.parquet"]
    groups = [pa.table([column(rng, own, n) for own in schema.types], schema=schema) for n in sizes]
    for path, least in zip(paths, (10**9, -1), strict=True):
        monkeypatch.setattr(parquet, "_WORTH_PACKING", least)
        with parquet.TableFile(path, schema, {"note": "é"}) as file:
            for group in groups:
                file.add_table(group)
        facts = pq.read_metadata(path)
        assert (facts.num_row_groups, facts.metadata[b"note"].decode()) == (len(groups), "é")
        assert parquet.read_table(path).to_pylist() == [r for g in groups for r in g.to_pylist()]
    plain, packed = (duckdb.read_parquet(str(path)) for path in paths)
    assert (plain.types, plain.fetchall()) == (packed.types, packed.fetchall())
    plain, packed = map(pl.read_parquet, paths)
    assert (plain.schema, plain.rows()) == (packed.schema, packed.rows())


def test_a_file_that_begins_small_is_packed_once_it_grows(tmp_path):
    with parquet.TableFile(path := tmp_path / "a", schemas.INCIDENCE) as file:
        for rows in 1, 100_000:
            file.add(*np.zeros((2, rows), np.int32))
    assert path.stat().st_size < 10_000


def test_a_changed_page_fails_its_checksum(tmp_path):
    with parquet.TableFile(path := tmp_path / "a", schemas.SOLUTION) as file:
        file.add(np.ones(1, np.int32), pa.array(["label"]), np.ones(1, np.int64))
    path.write_bytes(path.read_bytes().replace(b"label", b"lebel", 1))
    with pytest.raises(LakeError, match="damaged"):
        parquet.read_table(path)


@pytest.fixture
def runs(pipe):
    Path("it's \x01brief\x01é.hgr").write_text("3 4\n1 2\n2 3\n3 4\n")
    pipe("generate", "uniform", "-n", 200, "-m", 500, "--name", "g")
    for source in "it's \x01brief\x01é.hgr", "g":
        assert pipe("kernelize", source).code == 0
        assert pipe("solve", source, "--time-limit", 0.3).code == 0
    for kind in "runs", "names", "instances":
        shutil.copytree(
            Path(__file__).parents[2] / "lakes/v1" / kind, f"lake/{kind}", dirs_exist_ok=True
        )
    names = "instances", "runs", "reductions", "predictions", "trace", "methods"
    return lambda: [pipe.sql(f"FROM {name} ORDER BY ALL") for name in names]


def test_briefs_give_what_the_files_do_and_only_old_files_are_opened(runs, monkeypatch):
    whole, opened, rows_of = runs(), set(), views.rows_of
    monkeypatch.setattr(views, "MOST_LOOSE_FILES", 1)
    monkeypatch.setattr(views, "rows_of", lambda *own: opened.update(own[0]) or rows_of(*own))
    assert runs() == whole == runs()
    old = {folder.name for folder in (Path(__file__).parents[2] / "lakes/v1").glob("*/*")}
    assert opened and {path.parent.name for path in opened} <= old


def test_a_brief_that_has_changed_is_passed_over(runs, monkeypatch):
    whole = runs()
    monkeypatch.setattr(views, "MOST_LOOSE_FILES", 1)
    monkeypatch.setattr(views, "_QUICK_FILES", 0)
    for path in Path("lake/runs").glob("*/run.parquet"):
        path.write_bytes(path.read_bytes().replace(b'"mis"', b'"sim"'))
        assert not briefs.lines_in(path.read_bytes())
    assert runs() == whole


def test_briefs_may_lack_a_column_or_have_another_and_keep_every_value():
    schema = pa.schema([("text", pa.string()), ("number", pa.float64()), ("count", pa.int64())])
    numbers = [float("inf"), 0.1 + 0.2, None, 5e-324, -1]
    given = {
        "old": {"text": list(TEXTS), "number": numbers},
        "empty": {"text": [], "number": [], "count": []},
        "new": {"text": [None, "y" * 2**21], "count": [None, 2**63 - 1], "other": [1, 2]},
    }
    lines = {name: json.dumps(columns).encode() for name, columns in given.items()}
    assert briefs.table_from(lines, schema).to_pydict() == {
        "text": [*TEXTS, None, "y" * 2**21],
        "number": [*numbers, None, None],
        "count": [None] * 6 + [2**63 - 1],
        "folder": ["old"] * 5 + ["new"] * 2,
    }

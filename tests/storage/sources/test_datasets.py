import gzip
import os
import tarfile
from pathlib import Path

import dask.dataframe as dd
import duckdb
import numpy as np
import polars as pl
import pyarrow as pa
import pyarrow.dataset as ds
import pyarrow.parquet as pq
import pytest

import kernelpipe as kp

ROLES = "--choose", "test", "--cover", "line", "--cost", "seconds"


def coverage():
    rng = np.random.default_rng(3)
    test, line = rng.integers(0, 25, 150), rng.integers(0, 40, 150)
    names = [f"t {i}é" for i in test]
    return pa.table({"test": names, "line": line, "seconds": test % 7 + 1, "shard": line % 3})


def by_duckdb(form):
    def write(table, key):
        how = f"PARTITION_BY {key}" if key else "PER_THREAD_OUTPUT"
        duckdb.from_arrow(table).query("t", f"COPY t TO 'out' (FORMAT {form}, {how})")

    return write


def by_polars(table, key):
    frame = pl.DataFrame(table)
    if key:
        frame.write_parquet("out", partition_by=key)
    else:
        frame.lazy().sink_parquet(pl.PartitionBy("out", max_rows_per_file=40), mkdir=True)


def by_dask(table, key):
    dd.from_pandas(table.to_pandas(), 4).to_parquet("out", partition_on=key)


def by_pyarrow(table, key):
    hive = {"partitioning": [key], "partitioning_flavor": "hive"} if key else {}
    rows = {"max_rows_per_file": 40, "max_rows_per_group": 40}
    ds.write_dataset(table, "out", format="parquet", **rows, **hive)


WRITERS = {
    "pyarrow": by_pyarrow,
    "pyarrow.parquet": lambda t, key: pq.write_to_dataset(t, "out", key and [key]),
    "duckdb": by_duckdb("parquet"),
    "duckdb csv": by_duckdb("csv"),
    "polars": by_polars,
    "dask": by_dask,
}


def parts(folder, *tables, names="part-{}.parquet"):
    Path(folder).mkdir(parents=True, exist_ok=True)
    for number, columns in enumerate(tables):
        pq.write_table(pa.table(columns), Path(folder, names.format(number)))


def files(texts):
    for name, text in texts.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_bytes(text if isinstance(text, bytes) else text.encode())


PATH = {"source": [1], "target": [2]}, {"source": [2, 3], "target": [3, 1]}


@pytest.mark.parametrize("key", [None, "shard", "test", "line"])
@pytest.mark.parametrize("writer", WRITERS)
def test_a_dataset_has_the_optimum_of_the_single_file(pipe, writer, key):
    pq.write_table(table := coverage(), "whole.parquet")
    WRITERS[writer](table, key)
    whole, split = (pipe("solve", path, *ROLES, "--json").row for path in ("whole.parquet", "out"))
    facts = "status", "objective", "vertices", "edges", "pins"
    assert [split[fact] for fact in facts] == [whole[fact] for fact in facts]
    result = kp.solve("out", choose="test", cover="line", cost="seconds")
    assert set(result.solution) <= set(table["test"].to_pylist())
    assert result.assignment["line"].dtype == pl.Int64


def test_partitions_are_columns_for_conditions(pipe):
    pq.write_table(table := coverage(), "whole.parquet")
    by_pyarrow(table, "shard")
    options = "--choose", "test", "--uses", "line", "--where", "shard < 2", "--json"
    whole, split = (pipe("solve", path, *options).row for path in ("whole.parquet", "out"))
    assert (split["pins"], split["objective"]) == (whole["pins"], whole["objective"])
    assert split["pins"] < len(table) * 0.8


def test_folders_without_keys_are_one_table(pipe):
    ds.write_dataset(coverage(), "out", format="parquet", partitioning=["line"])
    outcome = pipe("solve", "out", "--choose", "test", "--cover", "folder", "--json")
    assert outcome.row["vertices"] == len(set(coverage()["line"].to_pylist()))
    assert not outcome.err


def test_a_partition_may_leave_one_column_of_text(pipe):
    files({"out/set=a/data_0.csv": "element\nx 1\ny\n", "out/set=b/data_0.csv": "element\ny\nz\n"})
    assert sorted(kp.solve("out", "set-cover").assignment["element"]) == ["x 1", "y", "z"]


@pytest.mark.parametrize(
    "texts",
    [
        {"d/part-00000": "1,2\n", "d/part-00001": "", "d/part-00002": "2,3\n3,1\n"},
        {
            "d/a.csv": "source,target\n1,2\n",
            "d/b.csv": "target,source\n3,2\n1,3\n",
            "d/_SUCCESS": "",
        },
        {"d/0.part": "u,v\n1,2\n", "d/1.part": "u,v\n2,3\n3,1\n"},
        {
            f"d/part-{i}.csv.gz": gzip.compress(f"u,v\n{i},{(i + 1) % 3}\n".encode())
            for i in range(3)
        },
        {f"d/part-{i}.json": f'{{"u": {i}, "v": {(i + 1) % 3}}}\n' for i in range(3)},
    ],
)
def test_parts_in_text(pipe, texts):
    files(texts)
    row = pipe("solve", "d", "--json").row
    assert (row["vertices"], row["edges"], row["objective"]) == (3, 3, 1)


def test_what_is_one_table_and_what_is_not(pipe):
    parts("all/a.parquet", *PATH, names="{}.parquet")
    parts("all/b", *PATH)
    parts("all/loose", *PATH, names="graph{}.parquet")
    files({"all/b/_SUCCESS": "", "all/b/.part-0.crc": "x", "all/b/_temporary/part-9.parquet": "x"})
    files({"all/n=3/c.hgr": "1 3\n1 2 3\n", "all/n=4/d.hgr": "1 4\n1 2 3\n", "all/_SUCCESS": ""})

    def found(*arguments):
        rows = pipe("ingest", *arguments, "--dry-run", "--json").rows
        return [(row["instance"], row["pins"]) for row in rows]

    loose = [("graph0", 2), ("graph1", 4)]
    assert found("all") == [("a", 6), ("b", 6), *loose, ("c", 3), ("d", 3)]
    assert found("all/loose", "--dataset") == found("all/loose/*", "--dataset") == [("loose", 6)]
    assert found("all/b", "--no-dataset") == [("part-0", 2), ("part-1", 4)]
    assert found("all/b/*.parquet") == [("b", 6)]
    parts("years", *PATH, names="data_202{}.parquet")
    assert found("years") == [("data_2020", 2), ("data_2021", 4)]
    assert "a glob in quotes" in pipe("solve", *Path("years").iterdir(), "--dataset").err
    assert (
        "hmetis is no format of one" in pipe("solve", "all", "--dataset", "--format", "hmetis").err
    )


def test_one_part_alone_is_read_with_a_warning(pipe):
    parts("d", *PATH)
    with tarfile.open("d.tar", "w") as archive:
        archive.add("d")
    assert all(
        "one part of a table" in pipe("ingest", x).err for x in ("d/part-0.parquet", "d.tar")
    )
    assert pipe("ingest", "d/part-0.parquet", "--no-dataset").err == ""


def test_a_dataset_that_has_changed_is_read_again(pipe):
    parts("d", *PATH)
    assert pipe("solve", "d", "--json").row["objective"] == 1
    parts("d", *PATH, {"source": [7], "target": [8]})
    assert pipe("solve", "d", "--json").row["objective"] == 2


def test_types_that_agree_as_values_are_one(pipe):
    narrow = {"target": pa.array([2], pa.int8()), "source": pa.array([1]).dictionary_encode()}
    parts("d", narrow, {"source": [2.0, 3.0], "target": [3, 1]}, {"source": [], "target": []})
    assert (kp.solve("d").reading.vertices, kp.solve("d").objective) == (3, 1)


@pytest.mark.parametrize(
    ("odd", "cause"),
    [
        ({"source": [1], "to": [2]}, "it lacks target and it also has to"),
        ({"source": ["a"], "target": [2]}, "the column source holds string here, but int64 in"),
        ({"source": [1, None], "target": [2, 3]}, "line 2: the source is missing"),
    ],
)
def test_an_odd_part_is_named(pipe, odd, cause):
    parts("d", *PATH, odd)
    outcome = pipe("solve", "d")
    assert outcome.code == 2
    assert "d/part-2.parquet" in outcome.err
    assert cause in outcome.err
    assert not Path("lake/names").exists()


@pytest.mark.parametrize(
    ("texts", "cause"),
    [
        (
            {"d/part-0.csv": "u,v\n1,2\n", "d/part-1.csv": "u,w\n1,2\n"},
            "part-1.csv, line 1: its col",
        ),
        ({"d/part-0.csv": "u,v\n1,2\n", "d/part-1.csv": "u,v,w\n1,2,3\n"}, "it also has w"),
        ({"d/a=1/x.csv": "u,v\n1,2\n", "d/b=1/x.csv": "u,v\n1,2\n"}, "it lacks a"),
        (
            {"d/part-0.parquet": "", "d/part-1.parquet": ""},
            "part-0.parquet: not a readable Parquet",
        ),
        ({"d/part-0.parquet": "", "d/_delta_log/0.json": "{}"}, "Delta table"),
        ({"d/part-0.csv": "", "d/part-1.csv": ""}, "no part that holds anything"),
    ],
)
def test_bad_datasets(pipe, texts, cause):
    files(texts)
    outcome = pipe("solve", "d")
    assert (outcome.code, cause in outcome.err) == (2, True), outcome.err


def test_costs_may_be_a_dataset(pipe):
    files({"t.csv": "test,line\na,1\nb,1\n"})
    parts("costs", {"test": ["a"], "cost": [5]}, {"test": ["b"], "cost": [3]})
    assert kp.solve("t.csv", choose="test", cover="line", cost="costs").objective == 3


@pytest.mark.parametrize("memory", [None, 10_000])
@pytest.mark.parametrize(
    "make",
    [
        lambda: ds.dataset("out", partitioning="hive"),
        lambda: ds.dataset("out", partitioning="hive").scanner(),
        lambda: dd.read_parquet("out"),
        lambda: dd.from_pandas(coverage().to_pandas(), 3).set_index("test"),
        lambda: coverage().to_reader(20),
        lambda: duckdb.sql("FROM 'out/*/*.parquet'"),
        lambda: pl.scan_parquet("out"),
    ],
)
def test_objects_that_stream(pipe, make, memory):
    by_pyarrow(coverage(), "line")
    roles = {"choose": "test", "cover": "line", "cost": "seconds"}
    result = kp.solve(make(), **roles, read=kp.ReadOptions(memory_limit=memory))
    assert result.objective == kp.solve(coverage(), **roles).objective


def test_a_file_for_each_set(pipe):
    maps = {"m/a.png": "1:1\r\n2:1\r\n3:1", "m/id:0,b": "1:1\n\n2:1\n", "m/x/a.png": " 3:1\n4:2\n"}
    files(maps | {"m/empty": "", "m/.hidden": "9\n", "c.csv": "file,bytes\na.png,9\nempty,1\n"})
    for _ in range(2):
        row = pipe("solve", "m", "--file-as-set", "--json").row
        assert [row[k] for k in ("problem", "edges", "vertices", "objective")] == [
            "set-cover",
            4,
            4,
            2,
        ]
    read = kp.ReadOptions(file_as_set=True)
    assert kp.solve("m", read=read, cost="c.csv", missing=1).solution == ["id:0,b", "x/a.png"]
    assert kp.solve("m/*.png", read=read).solution == ["a.png"]
    assert kp.solve("m", "set-packing", read=read).objective == 3
    assert "--file-as-set" in pipe("ingest", "m/x/a.png").err


def test_a_long_file_of_a_set_keeps_its_lines(pipe):
    files({"m/long": "".join(f"member{i}\n" for i in range(250_000)), "m/short": "member7\n"})
    assert pipe("ingest", "m", "--file-as-set", "--json").row["pins"] == 250_001
    with Path("m/long").open("ab") as file:
        file.write(b"\xff\n")
    assert f"m{os.sep}long, line 250001: bytes that" in pipe("ingest", "m", "--file-as-set").err
    assert "needs a folder" in pipe("ingest", "m/short", "--file-as-set").err

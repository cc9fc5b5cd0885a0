import shutil
from pathlib import Path

import pyarrow.parquet as pq
import pytest

from kernelpipe import Lake
from tests.conftest import ROOT
from tests.loopback import serving

VALUES = {
    "MAP {'a': 1}": [{"key": "a", "value": 1}],
    "MAP {[1]: INTERVAL 1 DAY}": [{"key": [1], "value": "1 day"}],
    "union_value(n := 2)::UNION(n INT, t TEXT)": "2",
    "[union_value(t := 'x')]": ["x"],
    "{'b': ['\\xFF'::BLOB], 'it''s': 1}": {"b": ["\\xFF"], "it's": 1},
    "[NULL, {'i': INTERVAL 2 MONTH}]": [None, {"i": "2 months"}],
    "'infinity'::DATE": "infinity",
    "['-infinity'::TIMESTAMP]": ["-infinity"],
    "'infinity'::TIMESTAMPTZ": "infinity",
    "DATE '123456-01-01'": "123456-01-01",
    "TIME '24:00:00'": "24:00:00",
    "'101'::BIT": "101",
    "12::BIGNUM": "12",
    "(1, 'x')": {"v1": 1, "v2": "x"},
    "[1, 2]::INT[2]": [1, 2],
    "'nan'::DOUBLE": None,
    "NULL": None,
}


@pytest.mark.parametrize("value", VALUES)
def test_every_type_can_be_written_in_every_format(pipe, value):
    query = f"SELECT {value} AS v, 1 AS n"
    assert pipe.sql(query) == [{"v": VALUES[value], "n": 1}]
    assert pipe("sql", query).code == pipe("sql", query, "-o", "out.parquet").code == 0
    assert pipe("sql", query, "--format", "csv").out.endswith(",1\n")
    assert pq.read_table("out.parquet").shape == Lake().sql(query).shape == (1, 2)


def test_statements_with_effects_run_once(pipe):
    query = """COPY (SELECT 1 AS a, 2 AS b) TO 'parts' (FORMAT parquet, PARTITION_BY a, APPEND);
               SELECT error('late')"""
    assert pipe("sql", query).code == 2
    assert len(list(Path("parts").rglob("*.parquet"))) == 1


@pytest.mark.parametrize(
    "query",
    [
        "FROM 'http://{}/a.csv'",
        "INSTALL httpfs FROM 'http://{}'",
        "SET enable_external_access = true; INSTALL 'http://{}/a.duckdb_extension'",
    ],
)
def test_a_query_cannot_reach_the_network(pipe, query):
    with serving(lambda _: (404, {}, b"")) as (host, seen):
        assert pipe("sql", query.format(host)).code == 2
    assert seen == []


def test_old_and_new_rows_share_the_views(pipe):
    shutil.copytree(ROOT / "tests/lakes/v1", "lake")
    proofs = "SELECT DISTINCT proof, gap FROM runs WHERE status = 'optimal'"
    assert pipe.sql(proofs) == [{"proof": "exact", "gap": 0}]
    before = len(pipe.sql("SELECT instance, loops FROM instances"))
    for name in "abcd":
        Path(f"{name}.edges").write_text(f"{name} {name}\n{name} x\n")
        assert pipe("solve", f"{name}.edges", "--self-loops", "keep").code == 0
    totals = pipe.sql("SELECT count(*) AS n, sum(loops) AS loops FROM instances")
    assert totals == [{"n": before + 4, "loops": 4}]
    assert pipe.sql(proofs) == [{"proof": "exact", "gap": 0}]

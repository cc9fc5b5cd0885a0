from pathlib import Path

import numpy as np
import polars as pl
import pytest

import kernelpipe as kp

JOIN = "SELECT test, line, seconds FROM 'lines.parquet' JOIN 'tests.csv' USING (id) WHERE NOT flaky"
ROLES = "--choose", "test", "--cover", "line", "--cost", "seconds"


@pytest.fixture
def joined(pipe):
    rng, ids = np.random.default_rng(1), np.arange(30)
    lines = pl.DataFrame({"id": rng.integers(0, 30, 200), "line": rng.integers(0, 40, 200)})
    names = [f"it's {i}" for i in ids]
    tests = pl.DataFrame(
        {"id": ids, "test": names, "seconds": ids % 5 + 0.5, "flaky": ids % 9 == 0}
    )
    lines.write_parquet("lines.parquet")
    tests.write_csv("tests.csv")
    return lines.join(tests.filter(~pl.col("flaky")), "id").drop("id", "flaky")


@pytest.mark.parametrize("memory", [(), ("--memory-limit", "40kB")])
def test_a_join_has_the_optimum_of_the_joined_table(pipe, joined, memory):
    name = pipe("ingest", "--query", JOIN, *ROLES, *memory, "--json").row["instance"]
    expected = kp.solve(joined, choose="test", cover="line", cost="seconds")
    assert pipe("solve", name, "--json").row["objective"] == expected.objective
    assert pipe.sql("SELECT source FROM instances") == [{"source": JOIN}]
    assert pipe("solve", "--query", JOIN, *ROLES, "--json").row["objective"] == expected.objective


def test_in_python(joined):
    roles = {"choose": "test", "cover": "line", "cost": "seconds"}
    result = kp.solve(query=JOIN, **roles)
    assert result.objective == kp.solve(joined, **roles).objective
    assert result.reading.options.startswith("--choose test")
    assert (
        kp.solve(kp.Lake("l").ingest(query=JOIN, **roles), lake="l").objective == result.objective
    )
    with pytest.raises(kp.UsageError, match="query=…, but not both"):
        kp.solve(joined, query=JOIN)


def test_it_sees_the_views_of_the_lake(pipe):
    Path("g.hgr").write_text("3 5\n1 2\n2 3\n3 4 5\n")
    pipe("ingest", "g.hgr")
    query = "SELECT edge, vertex FROM incidence WHERE instance = 'g' AND edge < 2"
    assert pipe("ingest", "--query", query, "--dry-run", "--json").row["pins"] == 4
    assert pipe("kernelize", "--query", query, "--json").row["offset"] == 2


def test_a_query_that_varies_runs_once(pipe):
    query = "SELECT uuid()::VARCHAR AS source, uuid()::VARCHAR AS target FROM range(70000)"
    row = pipe("ingest", "--query", query, "--memory-limit", "1MB", "--json").row
    assert (row["vertices"], row["edges"]) == (140_000, 70_000)


@pytest.mark.parametrize(
    ("query", "cause"),
    [
        ("SELEC 1", "syntax error"),
        ("FROM 'missing.csv'", "missing.csv"),
        ("FROM nowhere", "The views are"),
        ("SELECT nothing FROM range(3)", "nothing"),
        (
            "SELECT range u, if(range < 3e6, '1', 'x')::INT v FROM range(4000000)",
            "Could not convert",
        ),
        ("SELECT 1 a, 2 b, 3 c", "cannot tell what the columns a, b, c"),
        (" ", "the query is empty"),
    ],
)
def test_a_bad_query(pipe, query, cause):
    outcome = pipe("solve", "--query", query)
    assert outcome.code == 2
    assert "the query" in outcome.err
    assert cause in outcome.err
    assert not Path("lake").exists()


def test_a_source_or_a_query(pipe):
    for command in "solve", "kernelize", "ingest":
        assert pipe(command).code == pipe(command, "a.csv", "--query", "SELECT 1").code == 2

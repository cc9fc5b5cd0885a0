"""An output never replaces an input, keeps text as text, and is written whatever the lake does."""

import csv
import errno
import os
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import kernelpipe as kp

ROLES = "--choose", "test", "--cover", "line"
FILES = {
    "in.csv": "test,line\na,1\nb,2\n",
    "w.csv": "test,cost\na,1\nb,2\n",
    "w-1.csv": "test,cost\na,1\nb,2\n",
    "start.txt": "a\nb\n",
    "start-2.txt": "a\nb\n",
    "g.hgr": "1 2\n1 2\n",
    "parts/part-0.csv": "test,line\na,1\n",
    "parts/part-1.csv": "test,line\nb,2\n",
}


@pytest.fixture
def files(pipe):
    Path("parts").mkdir()
    for name, text in FILES.items():
        Path(name).write_text(text)
    Path("link.csv").symlink_to("in.csv")
    os.link("in.csv", "hard.csv")
    yield
    assert {name: Path(name).read_text() for name in FILES} == FILES


@pytest.mark.parametrize(
    "command",
    [
        "solve in.csv ROLES -o in.csv",
        "solve in.csv ROLES -o parts/../link.csv",
        "solve link.csv ROLES --table hard.csv",
        "solve in.csv ROLES --cost w.csv --table w.csv",
        "solve in.csv ROLES --cost w-1.csv --budget 1,2 --uncovered w.csv",
        "solve in.csv ROLES --initial start.txt -o start.txt",
        "solve in.csv ROLES --include @start-2.txt --count 2 -o start.txt",
        "solve parts ROLES --assignment parts/part-1.csv",
        "solve ROLES --query FROM'in.csv' -o in.csv",
        "solve ROLES --query FROM'parts/*.csv' -o parts/part-0.csv",
        "export g.hgr -o g.hgr",
        "generate g.hgr --profits 1:9 -o g.hgr",
        "sql FROM'in.csv' -o link.csv",
    ],
)
def test_an_output_that_is_an_input_is_refused(pipe, files, command):
    outcome = pipe(*command.replace("ROLES", " ".join(ROLES)).split())
    assert (outcome.code, "is an input too" in outcome.err) == (2, True), outcome.err


def test_the_file_of_a_stored_instance_is_an_input_too(pipe, files):
    run = pipe("kernelize", "g.hgr", "--json").row["run_id"]
    Path("none.txt").touch()
    for command in ("solve", "g"), ("export", run), ("lift", run, "none.txt"):
        assert "is an input too" in pipe(*command, "-o", "g.hgr").err
    assert "is an input too" in pipe("lift", run, "none.txt", "-o", "none.txt").err
    assert "a part of the lake" in pipe("solve", "g", "-o", "lake/lake.json").err
    assert "one place" in pipe("solve", "g", "-o", "a.csv", "--table", "parts/../a.csv").err
    with pytest.raises(kp.UsageError, match="is an input too"):
        kp.kernelize("g.hgr").export("g.hgr")
    for _ in range(2):
        assert pipe("solve", "g", "-o", "answer.txt").code == 0


def test_standard_input_is_an_input(spawn, files):
    with Path("g.hgr").open() as file:
        process = spawn("solve", "-", "--format", "hmetis", "-o", "g.hgr", stdin=file)
    assert "is an input too" in process.communicate(timeout=100)[1]


def test_an_object_is_not_replaced_by_its_answer(pipe, server, bucket):
    server.write(f"{bucket}/g.hgr", b"1 2\n1 2\n")
    outcome = pipe("solve", f"{bucket}/g.hgr", "-o", f"{bucket.replace('s3:', 's3a:')}//g.hgr")
    assert "is an input too" in outcome.err and server.read(f"{bucket}/g.hgr") == b"1 2\n1 2\n"


LABELS = ["=1+1", "'=1+1", "Acme, Inc", 'a "b"', "a\tb", "@x", "-5", "a;=1", "plain"]


@pytest.mark.parametrize("output", ["out.csv", "out.txt"])
def test_labels_stay_text_in_a_solution_file_and_are_read_back(pipe, output):
    pq.write_table(pa.table({"test": LABELS, "line": range(len(LABELS))}), "t.parquet")
    assert pipe("solve", "t.parquet", *ROLES, "-o", output).code == 0
    verified = pipe("verify", "t", output, "--json")
    assert verified.row["objective"] == len(LABELS)
    if output == "out.txt":
        assert Path(output).read_text().startswith("=1+1\n'=1+1\nAcme, Inc\n")
        return
    with Path(output).open(newline="") as file:
        cells = [cell for (cell,) in csv.reader(file)]
    assert cells == ["'=1+1", "''=1+1", *LABELS[2:5], "'@x", *LABELS[6:]]
    assert '"a;=1"' in Path(output).read_text()


URL = "https://bob:hunter2@127.0.0.1:9/x.csv?signature=hunter2"


@pytest.mark.parametrize(
    "query",
    [
        f"FROM '{URL}'",
        f"FROM read_csv('{URL.replace('r2@', 'r2 /x@')}', no_such_option = 1)",
        f"SELECT {'1, ' * 40} '{URL}' || no_such_column",
        f"FROM '{URL}",
        "ATTACH 'host=127.0.0.1 password=hunter2' AS p (no such syntax",
        "CREATE SECRET (TYPE s3, SECRET 'hunter2', no such syntax",
    ],
)
def test_a_failing_query_shows_no_password(pipe, query):
    for outcome in pipe("solve", "--query", query), pipe("sql", query):
        assert outcome.code == 2 and "Error" in outcome.err and "ter2" not in outcome.err


def test_no_password_is_stored_or_quoted(pipe, files):
    assert pipe("ingest", "--query", f"FROM 'in.csv' WHERE test <> '{URL}'", *ROLES).code == 0
    assert not any(b"hunter2" in p.read_bytes() for p in Path("lake").rglob("*") if p.is_file())
    other = "ftp://bob:hunter2@127.0.0.1/x"
    for more in ("--where", f"test IN (FROM '{URL}')"), ("--cost", other), ("-o", URL):
        outcome = pipe("solve", "in.csv", *ROLES, *more)
        assert outcome.code == 2 and "hunter2" not in outcome.err


def fill_disk_at(monkeypatch, target):
    """Whatever that function would write in the lake fails."""
    module, _, name = f"kernelpipe.{target}".rpartition(".")
    real = getattr(__import__(module, fromlist=[name]), name)

    def write(place, *more, **options):
        if Path(place).is_relative_to(Path("lake").absolute()):
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        return real(place, *more, **options)

    monkeypatch.setattr(f"{module}.{name}", write)


@pytest.mark.parametrize("source", ["g", "new.hgr"])
@pytest.mark.parametrize(
    "target",
    [
        "storage.lake.atomic.workspace",
        "pipeline.run.record.write_kernel",
        "pipeline.run.record.write_solution",
        "storage.lake.atomic.publish",
    ],
)
def test_a_full_lake_does_not_cost_the_answer(pipe, monkeypatch, source, target):
    Path("g.hgr").write_text("2 3\n1 2\n2 3\n")
    Path("new.hgr").write_text("3 3\n1 2\n1 2\n2 3\n")
    pipe("ingest", "g.hgr")
    fill_disk_at(monkeypatch, target)
    outcome = pipe("solve", source, "-o", "answer.txt", "--table", "table.csv")
    assert "optimal: objective 2" in outcome.out
    assert (outcome.code, "No space left" in outcome.err) == (1, True)
    assert (
        sorted(Path("answer.txt").read_text().split()) == ["1", "3"] and Path("table.csv").exists()
    )
    assert kp.solve("g", lake="lake").solution == [1, 3]
    assert pipe("check").code == 0 and not pipe.sql("FROM runs")
    assert pipe("kernelize", "g").code == (0 if target.endswith("solution") else 1)


def test_an_output_that_fails_does_not_cost_the_answer(pipe, files):
    if not Path("/dev/full").exists():
        pytest.skip("there is no /dev/full")
    outcome = pipe("solve", "g.hgr", "-o", "/dev/full")
    assert (outcome.code, "optimal: objective 1" in outcome.out) == (1, True)

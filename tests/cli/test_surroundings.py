"""Signals, output files, odd paths and odd names."""

import os
import signal
import time
from pathlib import Path

import pytest

from tests.waiting import until

PATH = "2 3\n1 2\n2 3\n"
ENDLESS = "FROM range(1_000_000_000_000) AS t(i)"


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
@pytest.mark.parametrize(
    "query",
    [
        f"SELECT sum(hash(i)) {ENDLESS}",
        f"SELECT i {ENDLESS}",
        f"SELECT i {ENDLESS} WHERE i < 3000000 OR hash(i) = 7",
    ],
    ids=["before any row", "while rows stream", "between rows"],
)
def test_a_signal_ends_a_query_and_leaves_nothing(spawn, tmp_path, number, query):
    (temporary := tmp_path / "temporary").mkdir()
    process = spawn("sql", query, "-o", "out.csv", env=os.environ | {"TMPDIR": str(temporary)})
    until(lambda: any(temporary.iterdir()) if "sum" in query else any(Path().glob(".*partial")))
    time.sleep(0.7)
    process.send_signal(number)
    assert (process.communicate(timeout=60)[1].strip(), process.returncode) == ("", 130)
    assert list(tmp_path.rglob("*")) == [temporary]


def test_sigterm_leaves_nothing_of_an_ingest(spawn):
    reader, writer = os.pipe()
    process = spawn("ingest", "-", stdin=reader)
    until(lambda: len(list(Path().glob("lake/tmp/*/*"))) > 1)
    process.terminate()
    assert (process.wait(60), Path("lake").exists()) == (130, False)
    os.close(reader), os.close(writer)


@pytest.mark.parametrize("name", ["/dev/stdout", "/dev/fd/1", "/proc/self/fd/1"])
def test_output_to_a_descriptor_appends_to_its_log(spawn, name):
    Path("log").write_text("before\n")
    with Path("log").open("a") as log:
        assert spawn("sql", "SELECT 7 AS n", "-o", name, stdout=log).wait(60) == 0
    assert Path("log").read_text() == "before\nn\n7\n"


@pytest.mark.parametrize("mode", [0o600, 0o664])
def test_an_output_file_keeps_its_mode(pipe, mode):
    Path("out.csv").touch()
    Path("out.csv").chmod(mode)
    assert pipe("sql", "SELECT 7 AS n", "-o", "out.csv").code == 0
    assert (Path("out.csv").stat().st_mode & 0o777, Path("out.csv").read_text()) == (mode, "n\n7\n")


@pytest.mark.parametrize("name", [b"a\\b[1]", b"caf\xe9", b"a'*?/\\[\xff/x=1"])
def test_a_lake_may_have_any_path(pipe, monkeypatch, name):
    monkeypatch.setenv("PIPE_LAKE", os.fsdecode(name))
    Path(file := os.fsdecode(b"g\xe9.csv")).write_text("source,target\na,b\nb,c\n")
    for problem in "mis", "mwis":
        row = pipe("solve", file, "--problem", problem, "--columnar", "on", "--json").row
        assert row["objective"] == 2
    assert pipe.sql("SELECT count(*) AS n FROM incidence, runs") == [{"n": 8}]
    assert pipe("show", row["instance"], "--json").row["max_degree"] == 2
    assert [pipe(command).code for command in ("check", "gc", "ls")] == [0, 0, 0]


def test_control_characters_in_a_name_do_not_break_the_report(pipe):
    Path("g.hgr").write_text(PATH)
    assert pipe("ingest", "g.hgr", "--name", "a\x01b\x1b\uffff").code == 0
    assert pipe("solve", "a*", "--no-kernel").code == pipe("kernelize", "a*").code == 0
    assert pipe("report", "--output", "report.html").code == 0
    assert Path("report.html").read_text().count("a\\x01b\\x1b\\uffff") > 2


def test_a_signal_that_a_library_swallows_comes_again(spawn):
    script = """
import contextlib, os, signal, time
from kernelpipe.cli import main
def careless():
    with contextlib.suppress(KeyboardInterrupt):
        os.kill(os.getpid(), signal.SIGTERM), time.sleep(60)
    time.sleep(600)
main.run = careless
main.main()"""
    process = spawn("-c", script, program="python")
    assert (process.communicate(timeout=60)[1], process.returncode) == ("", 130)


@pytest.mark.parametrize("solver", ["auto", "maxsat", "branch"])
def test_sigterm_saves_the_best_solution(pipe, spawn, solver):
    pipe("generate", "uniform", "-n", 3000, "-m", 9000, "--size", 2, "--name", "g")
    process = spawn("solve", "g", "--solver", solver, "--time-limit", 900, "-o", "answer")
    until(lambda: any(Path().glob("lake/tmp/*/run/kernel.parquet")))
    time.sleep(1.5)
    process.terminate()
    assert process.wait(60) == 130
    assert pipe("verify", "g", "answer", "--json").row["objective"] > 900

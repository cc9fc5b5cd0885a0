import csv
import io
import json
import os
import pty
import signal
import subprocess
import sys
import time
from pathlib import Path

import pyarrow.parquet as pq
import pytest

from kernelpipe.cli.commands import application
from tests.brute import best_packing, hmetis, random_graph
from tests.samples import SAMPLES

PIPE = Path(sys.executable).with_name("pipe")


@pytest.fixture
def small(pipe):
    Path("small.hgr").write_text(SAMPLES["a.hgr"][0])
    return "small.hgr"


def snapshot():
    return {path: path.read_bytes() for path in Path("lake").rglob("*") if path.is_file()}


def test_the_main_job(pipe):
    h = random_graph(2, 24, 5)
    Path("g.hgr").write_text(hmetis(h))
    counts = {"instance": "g", "vertices": 24, "edges": h.edges, "pins": 2 * h.edges}
    assert pipe("ingest", "g.hgr", "--json").row.items() >= counts.items()
    kernel = pipe("kernelize", "g", "--json").row
    assert set(kernel) - set(counts) == {
        "run_id",
        "problem",
        "kernel_vertices",
        "kernel_edges",
        "offset",
        "kernel_seconds",
        "format",
        "model",
        "question",
    }
    solved = pipe("solve", "g", "--json", "--output", "answer").row
    best = best_packing(h).sum()
    assert (solved["status"], solved["objective"], solved["bound"]) == ("optimal", best, best)
    assert pipe("verify", "g", "answer", "--json").row["objective"] == best
    labels = [row["label"] for row in pipe.sql("FROM solutions")]
    assert sorted(labels) == sorted(Path("answer").read_text().split())
    removed = pipe.sql("SELECT sum(vertices_removed) AS n FROM reductions GROUP BY run_id")
    assert removed == [{"n": 24 - kernel["kernel_vertices"]}] * 2
    assert pipe.sql("SELECT max(objective) AS best, min(bound) AS bound FROM trace") == [
        {"best": best, "bound": best}
    ]
    assert pipe.sql("SELECT count(*) AS n FROM incidence WHERE instance = 'g'") == [
        {"n": 2 * h.edges}
    ]
    assert "degree_zero" in pipe("show", kernel["run_id"][:8]).out
    assert solved["run_id"] in pipe("show", "g").out


def test_ingesting_again_changes_nothing(pipe, small):
    pipe("ingest", small)
    before = snapshot()
    assert pipe("ingest", small, "--json").row["new"] is False
    assert snapshot() == before


@pytest.mark.parametrize("text", ["3 5\n1 2\n3 4", "2 5\n1 2\n3 6\n", "2 5\n1 2\n3 x\n"])
def test_bad_input_leaves_the_lake_alone(pipe, small, text):
    Path("bad.hgr").write_text(text)
    assert pipe("ingest", "bad.hgr").code == 2
    assert not Path("lake").exists()
    pipe("solve", small)
    before = snapshot()
    for command in "ingest", "kernelize", "solve":
        outcome = pipe(command, "bad.hgr")
        assert (outcome.code, outcome.out) == (2, "")
        assert outcome.err.startswith("error: bad.hgr, line 3: ")
    assert snapshot() == before


def test_a_run_is_repeated_only_by_force(pipe, small):
    first, second, third = (
        pipe("solve", small, "--json", *more).row for more in ([], [], ["--force"])
    )
    assert first["run_id"] == second["run_id"] != third["run_id"]


def test_rm_keeps_tables_that_another_name_uses(pipe, small):
    pipe("solve", small)
    pipe("ingest", small, "--name", "alias")
    assert pipe("rm", "small").code == 0
    assert pipe.sql("FROM runs") == []
    assert pipe("solve", "al*", "--json").row["objective"] == 2
    pipe("rm", "alias")
    assert not list(Path("lake").rglob("*.parquet"))


@pytest.mark.parametrize("name", ["<script>", "'; DROP", "=1+1", "../x", "[red]", "*"])
def test_names_and_labels_stay_text(pipe, name):
    with Path("g.csv").open("w") as file:
        csv.writer(file).writerows([["source", "target"], [name, "hub"], ["hub", "b"]])
    assert pipe("ingest", "g.csv", "--name", name).code == 0
    pipe("solve", name, "--output", "answer")
    assert Path("answer").read_text() == f"{name}\nb\n"
    assert name in pipe("ls").out
    query = "SELECT instance, label FROM vertices WHERE id = 0"
    assert pipe.sql(query) == [{"instance": name, "label": name}]
    shown = "'=1+1" if name == "=1+1" else name
    assert list(csv.reader(io.StringIO(pipe("sql", query, "--format", "csv").out)))[1] == [
        shown,
        shown,
    ]
    assert sorted(path.name for path in Path().iterdir()) == ["answer", "g.csv", "lake"]


def test_sql_formats(pipe):
    query = "SELECT sum(x) AS total, -1.5::DOUBLE AS d, [1] AS list FROM range(4) t(x)"
    assert pipe("sql", query, "--format", "csv").out == "total,d,list\n6,-1.5,[1]\n"
    assert pipe.sql(query) == [{"total": 6, "d": -1.5, "list": [1]}]
    assert pipe("sql", query).out.split() == ["total", "d", "list", "6", "-1.5", "[1]"]
    pipe("sql", query, "--output", "out.parquet")
    assert pq.read_table("out.parquet")["d"].to_pylist() == [-1.5]
    assert not Path("lake").exists()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["solve", "smal"], "did you mean 'small'"),
        (["solve", "small", "--problem", "miss"], "did you mean 'mis'"),
        (["solve", "small", "--output", "no/folder"], "cannot be written"),
        (["solve", "small", "--time-limit", "-1"], "time limit"),
        (["kernelize", "small", "--without", "sunflowr"], "did you mean 'sunflower'"),
        (["kernelize", "small", "--limit", "sweeps"], "NAME=NUMBER"),
        (["kernelize", "small", "--threads", "0"], "threads"),
        (["sql", "FROM run"], "The views are"),
        (["sql", "SELEC"], "syntax error"),
        (["sql", ""], "empty"),
        (["verify", "small", "nothing"], "no such file"),
        (["lift", "abcdef", "x", "--output", "y"], "unknown run"),
        (["generate", "gird"], "did you mean 'grid'"),
        (["rm", "other"], "unknown instance"),
    ],
)
def test_usage_errors(pipe, small, arguments, message):
    pipe("ingest", small)
    outcome = pipe(*arguments)
    assert outcome.code == 2
    assert message.lower() in outcome.err.lower()


def test_rules_can_be_selected(pipe, small):
    assert {"unconfined", "duplicate_edge"} <= {row["rule"] for row in pipe("rules", "--json").rows}
    assert pipe("kernelize", small, "--rules", "twins", "--json").row["kernel_vertices"] == 5
    pipe("kernelize", small, "--without", "degree-one,twins", "--limit", "sweeps=2")
    assert pipe.sql("FROM reductions WHERE rule = 'degree_one'") == []


def test_a_newer_lake_is_refused(pipe, small):
    pipe("ingest", small)
    Path("lake/lake.json").write_text(json.dumps({"format_version": 99}))
    outcome = pipe("ls")
    assert outcome.code == 2
    assert "version 99" in outcome.err


@pytest.mark.parametrize("solver", ["auto", "maxsat"])
def test_ctrl_c_saves_the_best_solution_and_bars_show_on_a_terminal(pipe, solver):
    pipe("generate", "uniform", "-n", 3000, "--name", "hard")
    screen, terminal = pty.openpty()
    command = [PIPE, "solve", "hard", "--solver", solver, "--json", "--output", "answer"]
    process = subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=terminal, env=os.environ | {"TERM": "xterm"}
    )
    os.close(terminal)
    shown = b""
    while b"solving: best" not in shown:
        shown += os.read(screen, 4096)
    time.sleep(0.3)
    process.send_signal(signal.SIGINT)
    row = json.loads(process.communicate(timeout=30)[0])
    assert (process.returncode, row["status"]) == (130, "feasible")
    assert pipe("verify", "hard", "answer", "--json").row["objective"] == row["objective"] > 0
    assert pipe.sql("SELECT interrupted FROM runs") == [{"interrupted": True}]


def test_help_loads_no_heavy_library():
    script = "import sys, kernelpipe.cli.main; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert not {"numpy", "numba", "duckdb", "polars", "pyarrow", "ortools"} & set(loaded)


@pytest.mark.parametrize(
    "command", [command.callback.__name__ for command in application([]).registered_commands]
)
def test_help_has_an_example_and_fits_80_columns(pipe, command):
    text = pipe(command, "--help").out
    assert f"Example: pipe {command}" in text
    assert max(map(len, text.splitlines())) <= 80


@pytest.mark.parametrize(
    ("typed", "completed"),
    [
        ("ker", "kernelize"),
        ("solve sm", "small"),
        ("solve --problem cl", "clique"),
        ("solve --preset s", "strong"),
    ],
)
def test_shell_completion(pipe, spawn, small, typed, completed):
    pipe("ingest", small)
    words = {"COMP_WORDS": f"pipe {typed}", "COMP_CWORD": str(len(typed.split()))}
    process = spawn(env=os.environ | words | {"_PIPE_COMPLETE": "complete_bash"})
    assert process.communicate()[0].split() == [completed]


def test_a_missing_extra_gives_the_command_that_installs_it(pipe, small, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    outcome = pipe("solve", small, "--scheduler", "nowhere")
    assert outcome.code == 2
    assert "pip install distributed" in outcome.err


@pytest.mark.parametrize("wrong", [("--seed", "1.5"), ("--time-limit", "soon"), ("--threads", "")])
def test_a_value_of_the_wrong_kind_names_its_option(pipe, wrong):
    outcome = pipe("solve", "any.hgr", *wrong)
    assert outcome.code == 2 and wrong[0] in outcome.err

"""A name follows its file, and a run belongs to the code and the content that made it."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import kernelpipe as kp
from kernelpipe.pipeline.run import history
from tests.conftest import ROOT

FIRST, SECOND = "test,line\na,1\na,2\nb,2\n", "test,line\na,1\nb,2\nc,3\n"
ROLES = "--choose", "test", "--cover", "line"
BEST = "SELECT instance, objective FROM best_known ORDER BY instance"


def solve(pipe, text, *more, file="night.csv"):
    Path(file).parent.mkdir(exist_ok=True)
    Path(file).write_text(text)
    return pipe("solve", file, *ROLES, "--json", *more).row


@pytest.mark.parametrize("in_bucket", [False, True])
def test_a_name_follows_its_file_and_the_old_content_keeps_its_runs(pipe, request, in_bucket):
    if in_bucket:
        request.getfixturevalue("bucket")
    first = solve(pipe, FIRST, "--output", "first.txt")
    assert solve(pipe, SECOND)["instance"] == "night"
    assert pipe("solve", "night", "--json").row["objective"] == 3
    assert pipe("verify", "night", "first.txt").code == 1
    new, old = pipe.sql(BEST)
    assert (new, old["objective"]) == ({"instance": "night", "objective": 3}, 1)
    kept = old["instance"]
    assert pipe("verify", kept, "first.txt").code == 0
    assert pipe("show", first["run_id"], "--json").row["instance"] == kept
    Path("none.txt").touch()
    assert pipe("lift", first["run_id"], "none.txt", "-o", "-").out == "a\n"
    assert pipe("rm", "night").out == "removed night and its 1 run\n"
    assert pipe.sql(BEST) == [old]
    assert pipe("rm", kept).out == f"removed {kept} and its 1 run\n"
    assert pipe("check").out == "0 folders checked: 0 damaged files, 0 leftovers\n"


def test_content_that_comes_back_has_its_runs_again(pipe):
    first, _, third = (solve(pipe, text) for text in (FIRST, SECOND, FIRST))
    assert (third["instance"], third["run_id"]) == ("night", first["run_id"])
    assert pipe.sql(BEST)[0] == {"instance": "night", "objective": 1}


def test_a_name_stays_with_its_file_and_its_first_reading(pipe):
    solve(pipe, FIRST)
    assert solve(pipe, SECOND, file="other/night.csv")["instance"].startswith("night-")
    assert pipe("ingest", "other/night.csv", *ROLES, "--name", "night").code == 2
    narrower = pipe("solve", "night.csv", *ROLES, "--where", "test = 'a'", "--json").row
    assert narrower["instance"].startswith("night-")
    assert pipe("show", "night", "--json").row["pins"] == 3


def test_a_name_follows_a_changed_table_of_costs_and_any_spelling_of_its_file(pipe):
    Path("night.csv").write_text(FIRST)
    for cost, file in (5, "night.csv"), (7, Path("night.csv").absolute()):
        Path("costs.csv").write_text(f"test,cost\na,{cost}\nb,1\n")
        assert pipe("ingest", file, *ROLES, "--cost", "costs.csv", "--name", "mine").code == 0
        assert pipe("solve", "mine", "--json").row["objective"] == cost


def test_a_name_follows_its_file_when_the_project_moves(pipe, monkeypatch):
    Path("here").mkdir()
    monkeypatch.chdir("here")
    solve(pipe, FIRST)
    monkeypatch.chdir(Path.cwd().rename(Path.cwd().with_name("there")))
    assert solve(pipe, SECOND)["instance"] == "night"


def test_a_name_follows_a_dataset_that_grows_and_a_query(pipe):
    Path("parts").mkdir()
    for count in 1, 2, 3:
        Path(f"parts/part-{count}.csv").write_text(f"test,line\nt{count},{count}\n")
        lake = kp.Lake()
        read = kp.ReadOptions(choose="test", cover="line")
        assert (
            lake.ingest("parts", read=kp.ReadOptions(dataset=True), choose="test", cover="line")
            == "parts"
        )
        query = lake.ingest(query="FROM 'parts/*.csv' ORDER BY ALL", read=read)
        assert [kp.solve(name, lake=lake).objective for name in (query, "part[s]")] == [count] * 2
        assert query.count("-") == 1


def test_a_name_of_an_earlier_release_follows_its_file(pipe):
    shutil.copytree(ROOT / "tests/lakes/v1", "lake")
    source = Path(pipe("show", "ring", "--json").row["source"])
    assert not source.is_absolute()
    source.parent.mkdir(exist_ok=True)
    source.write_text("1 2\n1 2\n")
    assert pipe("solve", source, "--format", "hmetis", "--json").row["instance"] == "ring"
    assert [row["objective"] for row in pipe.sql(BEST)] == [9, 1, 4]


def test_a_command_that_names_an_instance_and_its_changed_file_solves_both(pipe):
    for text in "1 2\n1 2\n", "1 3\n1 2\n":
        Path("g.hgr").write_text(text)
        rows = pipe("solve", "g", "g.hgr", "--json").out.splitlines()
    assert len(rows) == 2 and [row["objective"] for row in pipe.sql(BEST)] == [2, 1]


def test_other_code_does_not_reuse_a_run_and_still_reads_it(pipe, monkeypatch):
    first = solve(pipe, FIRST)
    monkeypatch.setattr(history, "code_hash", lambda: "another")
    assert solve(pipe, FIRST)["run_id"][:16] != first["run_id"][:16]
    assert len(pipe.sql("SELECT DISTINCT code FROM runs")) == 2


def test_the_code_is_known_by_every_source_file(tmp_path):
    shutil.copytree(ROOT / "package", own := tmp_path / "kernelpipe")
    for package in "core", "storage", "pipeline":
        shutil.copytree(ROOT / package, own / package, ignore=shutil.ignore_patterns("*.pyc"))

    def code(first="pass"):
        script = f"from kernelpipe.pipeline.host.code import code_hash; {first}; print(code_hash())"
        env = os.environ | {"PYTHONPATH": str(tmp_path)}
        return subprocess.check_output([sys.executable, "-P", "-c", script], env=env)

    before, rule = code(), own / "pipeline/columnar/weighted.py"
    assert code() == before
    upgraded_meanwhile = code(f"import time; time.sleep(0.05); open({str(rule)!r}, 'a').write('#')")
    assert len({before, upgraded_meanwhile, code()}) == 3

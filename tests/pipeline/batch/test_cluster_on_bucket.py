import json
import os
from pathlib import Path

import pytest

from kernelpipe.storage.lake.store import Store
from tests.brute import sets_of
from tests.relay import Relay
from tests.waiting import until

RESULTS = "SELECT instance, problem, status, objective FROM runs ORDER BY ALL"


def test_a_job_on_workers_without_a_shared_folder(pipe, server, bucket, cluster, monkeypatch):
    server.write(f"{bucket}/in/a.hgr", b"2 3\n1 2\n2 3\n")
    server.write(f"{bucket}/in/b.hgr", b"3 4\n1 2\n2 3\n3 4\n")
    job = f'instances = "{bucket}/in/*.hgr"\nproblems = ["mis", "hs"]'
    server.write(f"{bucket}/job.toml", job.encode())
    assert (outcome := pipe("run", f"{bucket}/job.toml", "--scheduler", cluster[0])).code == 0, (
        outcome
    )
    assert [row["objective"] for row in pipe.sql(RESULTS)] == [1, 2, 2, 2]
    assert "0 damaged files, 0 leftovers" in pipe("check").out


def test_blocks_travel_through_the_bucket_and_outlive_a_kill(pipe, spawn, server, bucket, cluster):
    mesh, lake = ("generate", "delaunay", "-n", 40_000, "--name", "mesh"), f"{bucket}/lake"
    task = "kernelize", "mesh", "--memory-limit", "2MB", "--threads", 2, "--json"
    assert pipe(*mesh).code == pipe(*mesh, "--lake", "lake").code == 0
    local = pipe(*task, "--lake", "lake").row
    process = spawn(*task, "--scheduler", cluster[0])
    until(lambda: any(key.endswith(".npz") for key in server.keys(f"{lake}/tmp")))
    process.kill()
    process.wait()
    outcome = pipe(*task, "--scheduler", cluster[0])
    assert "done here" not in outcome.err
    runs = Store(Path("lake")).run(local["run_id"]), Store(Path(lake)).run(outcome.row["run_id"])
    assert sets_of(runs[0].kernel()) == sets_of(runs[1].kernel())
    assert pipe.sql("FROM reductions WHERE rule = 'reused' AND applications > 0")
    solved = pipe("solve", *task[1:], "--time-limit", 4, "--scheduler", cluster[0])
    assert solved.row["status"] in ("feasible", "optimal")  # by the machine's speed
    assert "done here" not in solved.err
    assert pipe("gc").code == 0
    assert server.keys(f"{lake}/tmp") == []


@pytest.mark.usefixtures("bucket")
def test_a_server_that_is_lost_ends_the_batch_and_loses_nothing(
    pipe, server, spawn, monkeypatch, request
):
    pipe("generate", "uniform", "-n", 2000, "-m", 20000, "--size", 2, "--name", "slow")
    Path("job.toml").write_text('instances = "slow"\nseeds = [0, 1, 2, 3]\ntime_limit = 1')
    request.addfinalizer((relay := Relay(server.port)).cut)
    with monkeypatch.context() as patched:
        patched.setenv("AWS_ENDPOINT_URL", relay.endpoint)
        process = spawn("run", "job.toml", "--jobs", 1, "--json")
    first = json.loads(process.stdout.readline())
    relay.cut()
    errors = process.communicate(timeout=100)[1]
    assert (process.returncode, "Traceback" in errors) == (2, False)
    assert os.environ["PIPE_LAKE"] in errors
    assert pipe("run", "job.toml").code == pipe("check").code == 0
    rows = pipe.sql("SELECT seed, status, run_id FROM runs ORDER BY seed")
    assert [(row["seed"], row["status"]) for row in rows] == [(s, "feasible") for s in range(4)]
    assert first["run_id"] in [row["run_id"] for row in rows]

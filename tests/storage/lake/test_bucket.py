import json
import os
import pickle
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from kernelpipe import Lake, solve
from kernelpipe.pipeline.run.history import Attempts
from kernelpipe.storage.lake.media import local, owners
from kernelpipe.storage.lake.store import Store
from kernelpipe.storage.objects.failures import UnreachableError
from kernelpipe.storage.objects.remote import Remote
from kernelpipe.storage.sql.views import VIEWS
from tests.conftest import ROOT
from tests.object_server import READER

RESULTS = """SELECT instance, run_id, objective, kernel_vertices, (
    SELECT list(label ORDER BY label) FROM solutions s WHERE s.run_id = runs.run_id) AS chosen
    FROM runs ORDER BY ALL"""


def fill(pipe):
    Path("a.hgr").write_text("2 3\n1 2\n2 3\n")
    Path("b.csv").write_text("test,line\nt1,x\nt1,y\nt2,y\nt3,z\n")
    assert pipe("solve", "a.hgr").code == 0
    assert pipe("solve", "b.csv", "--choose", "test", "--cover", "line").code == 0


def sizes(pipe):
    return {view: len(pipe.sql(f"FROM {view}")) for view in VIEWS}


def dead_token():
    code = "from kernelpipe.storage.lake.media.owners import new_token; print(new_token())"
    return subprocess.check_output([sys.executable, "-c", code], text=True).strip()


def test_a_bucket_gives_what_a_folder_does(pipe, bucket, monkeypatch):
    seen = []
    for lake in f"{bucket}/lake", "lake":
        monkeypatch.setenv("PIPE_LAKE", lake)
        fill(pipe)
        run = pipe("kernelize", "a", "--json").row["run_id"]
        Path("none.txt").touch()
        for command in (
            ("ls",),
            ("show", run[:8]),
            ("report", "--output", "report.html"),
            ("solve", "a", "--problem", "hs", "--times", 2),
            ("check",),
        ):
            assert (outcome := pipe(*command)).code == 0, outcome.err
        lifted = pipe("lift", run, "none.txt", "-o", "-").out
        seen.append(
            (
                pipe.sql(RESULTS),
                sizes(pipe),
                pipe("export", "b", "-o", "-", "--format", "lp").out,
                lifted,
            )
        )
    assert seen[0] == seen[1]
    assert not Path("s3:").exists()


def test_python_uses_a_bucket_and_its_results_travel(pipe, bucket):
    lake = Lake(f"{bucket}/lake")
    result = solve(lake.ingest([(1, 2), (2, 3)], name="path"), lake=lake)
    assert pickle.loads(pickle.dumps(result)).solution == result.solution
    assert Lake(lake.path).sql("SELECT objective FROM runs")["objective"].to_list() == [2]


def test_a_lake_opens_after_a_copy_either_way(pipe, server, bucket, monkeypatch):
    shutil.copytree(ROOT / "tests/lakes/v1", "old")
    server.upload("old", f"{bucket}/lake")
    assert [row["objective"] for row in pipe.sql(RESULTS)] == [9, 4]
    fill(pipe)
    before = pipe.sql(RESULTS), sizes(pipe)
    assert json.loads(server.read(f"{bucket}/lake/lake.json")) == {"format_version": 2}
    next_run = pipe("kernelize", "a", "--json").row["run_id"]
    server.delete(f"{bucket}/lake/runs/{next_run}/checksums.json")  # as if its writer was killed
    server.download(f"{bucket}/lake", "back")
    monkeypatch.setenv("PIPE_LAKE", "back")
    assert (pipe.sql(RESULTS), sizes(pipe)) == before
    assert "0 damaged files, 1 leftovers" in pipe("check").out
    assert pipe("solve", "a", "--problem", "hs", "--times", 2).code == 0
    assert pipe("kernelize", "a").code == pipe("gc").code == pipe("rm", "b").code == 0
    assert "0 damaged files, 0 leftovers" in pipe("check").out


def test_of_many_writers_one_wins_whole(pipe, server, bucket):
    def write(number):
        (draft := Path(f"draft{number}")).mkdir()
        for name in "abc":
            (draft / f"{name}.parquet").write_text(str(number))
        return Store(Path(f"{bucket}/lake")).medium.commit(draft, "runs", "0123456789abcdef-1")

    with ThreadPoolExecutor(4) as pool:
        won = list(pool.map(write, range(4)))
    (item,) = Store(Path(f"{bucket}/lake")).medium.items("runs")
    assert [(item / f"{name}.parquet").read_text() for name in "abc"] == [str(won.index(True))] * 3
    assert (sum(won), len(server.keys(f"{bucket}/lake/runs"))) == (1, 4)


def test_a_write_that_arrived_and_was_repeated_has_won(pipe, bucket, monkeypatch):
    Path("a.hgr").write_text("2 3\n1 2\n2 3\n")
    create = Remote.create
    monkeypatch.setattr(Remote, "create", lambda *given: create(*given) and create(*given))
    assert pipe("solve", "a.hgr").code == pipe("check").code == 0
    assert len(pipe.sql("FROM solutions")) == 2


def test_a_store_that_ignores_conditions_is_refused(pipe, bucket, monkeypatch):
    monkeypatch.setattr(Remote, "create", lambda *given: bool(Remote.write(*given)))
    Path("a.hgr").write_text("2 3\n1 2\n2 3\n")
    assert "ignores If-None-Match" in pipe("ingest", "a.hgr").err


@pytest.mark.parametrize("content", [b"wrong", None])
@pytest.mark.parametrize("file", ["incidence", "instance.", "run.", "reductions", "checksums"])
def test_damage_is_named_and_takes_nothing_with_it(pipe, server, bucket, file, content):
    Path("first.hgr").write_text("3 4\n1 2\n2 3\n3 4\n")
    pipe("solve", "first.hgr")
    key = next(key for key in server.keys(f"{bucket}/lake") if f"/{file}" in key)
    fill(pipe)
    address = f"{bucket}/lake/{key}"
    server.write(address, content) if content else server.delete(address)
    outcome = pipe("check")
    assert (outcome.code, f"damaged: {address.rpartition('/')[0]}" in outcome.out) == (1, True)
    assert pipe.sql("SELECT count(*) n FROM incidence WHERE instance = 'a'") == [{"n": 4}]
    assert pipe.sql("FROM runs JOIN reductions USING (run_id) WHERE instance = 'a'")
    assert pipe("gc", "--damaged").code == pipe("check").code == 0
    assert pipe("solve", "first.hgr", "--json").row["objective"] == 2


def test_ingesting_again_repairs(pipe, server, bucket):
    fill(pipe)
    for key in server.keys(f"{bucket}/lake/instances"):
        if "incidence" in key:
            server.write(f"{bucket}/lake/instances/{key}", b"wrong")
    assert "ingest a again" in pipe("kernelize", "a").err
    assert pipe("ingest", "a.hgr").code == pipe("kernelize", "a").code == 0


def test_gc_takes_only_what_the_dead_have_left(pipe, server, bucket):
    fill(pipe)
    lake, run = f"{bucket}/lake", pipe.sql(RESULTS)[0]["run_id"]
    whole, dead, foreign = server.keys(lake), dead_token(), "0" * 12 + "-1-" + "0" * 8
    alive = f"runs/{'a' * 16}-1/run.{owners.new_token()}.parquet"
    theirs, unrelated = f"tmp/{foreign}/0.1", "tmp/notes/mine.txt"
    left = f"runs/{run}/run.{dead}.parquet", f"runs/{'b' * 16}-1/run.{dead}.parquet"
    for key in alive, theirs, unrelated, *left:
        server.write(f"{lake}/{key}", b"partly")
    place = server.place(f"{lake}/instances/{'c' * 32}/edges.{dead}.parquet")
    server.client.create_multipart_upload(**place)
    assert len(pipe.sql("FROM runs")) == 2
    assert "0 damaged files, 3 leftovers" in pipe("check").out
    assert f"kept {lake}/tmp/{foreign}" in pipe("gc").out
    assert server.keys(lake) == sorted([*whole, alive, theirs, unrelated])
    assert not Remote.at(lake).uploads()
    assert pipe("gc", "--all-hosts").code == 0
    assert server.keys(lake) == sorted([*whole, alive, unrelated])


def test_another_hosts_silence_ends_its_claim():
    token = "0" * 12 + "-1-" + "0" * 8
    assert owners.fate([token], 0, all_hosts=False) == "dead"
    assert owners.fate([token, owners.new_token()], 0, all_hosts=True) == "alive"


def test_tables_that_get_a_name_while_they_are_removed_stay(pipe, bucket):
    fill(pipe)
    store, answers = Store(Path(f"{bucket}/lake")), iter([False, True])
    store.medium.discard(store.instance("a").tables.folder, lambda: next(answers))
    assert pipe("check").code == pipe("kernelize", "a").code == 0


def test_rm_leaves_nothing(pipe, server, bucket):
    fill(pipe)
    assert pipe("rm", "a").code == pipe("rm", "b").code == 0
    assert server.keys(f"{bucket}/lake") == ["lake.json"]


@pytest.fixture
def downloads(monkeypatch):
    seen, download = [], Remote.download
    monkeypatch.setattr(Remote, "download", lambda *own: seen.append(own[0].key) or download(*own))
    return seen


def test_scans_come_from_a_bounded_cache(pipe, bucket, downloads, monkeypatch):
    monkeypatch.setenv("PIPE_LOCAL_MB", "1")
    for seed in range(5):
        pipe(
            "generate", "uniform", "-n", 50_000, "-m", 50_000, "--seed", seed, "--name", f"g{seed}"
        )
    cached = list((local.home() / "cache").iterdir())
    assert 0 < sum(path.stat().st_size for path in cached) <= 1 << 20

    def fetched(name):
        downloads.clear()
        assert pipe("kernelize", name, "--preset", "fast", "--force").code == 0
        return sum("/incidence." in key for key in downloads)

    assert [fetched(name) for name in ("g4", "g0", "g0")] == [0, 1, 0]
    for path in (local.home() / "cache").iterdir():
        os.truncate(path, 9)
    assert fetched("g0") == 1


def test_a_query_past_one_page_reads_digests_and_stays_true(
    pipe, server, bucket, downloads, monkeypatch
):
    Path("a.hgr").write_text("2 3\n1 2\n2 3\n")
    run = pipe("kernelize", "a.hgr", "--lake", "lake", "--json").row["run_id"]
    for attempt in range(2, 251):
        shutil.copytree(f"lake/runs/{run}", f"lake/runs/{run[:-1]}{attempt}")
    server.upload("lake", f"{bucket}/lake")
    assert len(server.keys(f"{bucket}/lake/runs")) > 1000
    query = "SELECT (SELECT count(*) FROM runs) n, count(*) lines FROM trace"
    with monkeypatch.context() as reader:
        reader.setenv("AWS_ACCESS_KEY_ID", READER[0])
        reader.setenv("AWS_SECRET_ACCESS_KEY", READER[1])
        assert pipe.sql(query) == [{"n": 250, "lines": 0}]
    assert pipe.sql(query) == [{"n": 250, "lines": 0}]
    downloads.clear()
    read = Remote.read
    monkeypatch.setattr(Remote, "read", lambda own: downloads.append(own.key) or read(own))
    assert pipe.sql(query) == [{"n": 250, "lines": 0}]
    assert downloads and not any("/runs/" in key for key in downloads)
    server.delete(f"{bucket}/lake/runs/{run}/checksums.json")
    assert pipe.sql(query) == [{"n": 249, "lines": 0}]


def test_a_run_that_cannot_go_up_waits_and_is_not_made_again(pipe, bucket, monkeypatch):
    def fail(remote, content):
        raise UnreachableError(str(remote), "no answer")

    fill(pipe)
    with monkeypatch.context() as outage:
        outage.setattr(Remote, "write", fail)
        outcome = pipe("kernelize", "a")
    assert (outcome.code, "The run is kept in" in outcome.err) == (2, True)
    monkeypatch.setattr("kernelpipe.pipeline.run.tasks.kernelize", None)
    assert pipe("kernelize", "a").code == 0
    assert len(pipe.sql("FROM runs")) == 3
    assert not list((local.home() / "outbox").glob("*/*"))


def test_a_task_that_another_is_still_writing_is_recorded_once(pipe, server, bucket):
    Path("a.hgr").write_text("2 3\n1 2\n2 3\n")
    run = pipe("kernelize", "a.hgr", "--json").row["run_id"]
    manifest = server.read(address := f"{bucket}/lake/runs/{run}/checksums.json")
    server.delete(address)
    late = Attempts(Store(Path(f"{bucket}/lake")), run.partition("-")[0])
    assert late.finished() is None
    server.write(address, manifest)
    assert late.next_id() == run

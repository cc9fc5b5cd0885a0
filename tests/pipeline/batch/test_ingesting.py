"""Many files at once give what they would one by one."""

import tarfile
from pathlib import Path

import pytest

from kernelpipe.pipeline.batch import ingesting, pool
from kernelpipe.storage.lake import atomic
from tests.brute import hmetis, random_graph

STORED = "SELECT * EXCLUDE (ingested_at) FROM instances ORDER BY ALL"


@pytest.fixture
def files(pipe, monkeypatch):
    monkeypatch.setattr(pool, "available_cores", lambda: 2)
    Path("many").mkdir()
    for seed in range(70):
        Path("many", f"g{seed}.hgr").write_text(hmetis(random_graph(seed % 60, 20, 3)))
    Path("many/g7.hgr").write_text("2 3\n1 2\n1 9\n")
    Path("many/g8.hgr").write_text("2 3\n1 2\n1 2\n")
    return sorted(Path("many").iterdir())


@pytest.fixture
def here(monkeypatch):
    """The files that this process reads itself."""
    seen, read = [], ingesting.ingest_location
    monkeypatch.setattr(
        "kernelpipe.pipeline.ingest.files.ingest_location",
        lambda *own: seen.append(Path(own[1]).name) or read(*own),
    )
    return seen


def test_the_output_and_the_lake_are_those_of_one_process(pipe, files, here, monkeypatch):
    Path("many/g9.hgr").write_text("1 2\n1 2\n" + "%\n" * 2000)
    monkeypatch.setattr(ingesting, "_LARGEST", 3000)
    flushed = []
    monkeypatch.setattr(atomic, "sync_all", flushed.append)
    folder, listed = pipe("ingest", "many"), pipe("ingest", *files, "--lake", "listed")
    assert (here, len(flushed)) == (["g9.hgr"] * 2, 2)
    monkeypatch.setattr(ingesting, "_WORTH_PROCESSES", 10**6)
    assert folder == listed == pipe("ingest", "many", "--lake", "plain")
    assert folder.code == 2 and "g7.hgr, line 3" in folder.err
    assert pipe.sql(STORED) == pipe("sql", STORED, "--format", "json", "--lake", "plain").row
    assert pipe("check").out.endswith("0 damaged files, 0 leftovers\n")


@pytest.mark.parametrize("twin", ["many/z/g1.hgr", "many/z.tar"])
def test_the_first_file_of_a_name_gets_it(pipe, files, here, twin):
    Path("many/z").mkdir()
    Path("g1.hgr").write_text("1 2\n1 2\n")
    if twin.endswith(".tar"):
        with tarfile.open(twin, "w") as archive:
            archive.add("g1.hgr")
    else:
        Path("g1.hgr").rename(twin)
    assert "g1 names another instance" in pipe("ingest", "many").err
    assert pipe.sql("FROM instances WHERE instance = 'g1'")[0]["source"] == "many/g1.hgr"
    assert len(here) == 71


def test_a_batch_goes_on_with_the_same_workers_and_leaves_nothing(pipe, files, here, monkeypatch):
    made, begin = [], pool.Worker.__init__
    monkeypatch.setattr(pool.Worker, "__init__", lambda *own: made.append(begin(*own)))
    assert "0 failed" in pipe("kernelize", "many").err
    assert (len(made), here, list(Path("lake/tmp").iterdir())) == (2, [], [])

import os
import shutil
from pathlib import Path

import pytest

from kernelpipe.storage.lake.store import Store
from kernelpipe.storage.sql.views import VIEWS
from tests.conftest import ROOT


@pytest.fixture
def two(pipe):
    Path("a.hgr").write_text("2 3\n1 2\n2 3\n")
    Path("b.hgr").write_text("3 4\n1 2\n2 3\n3 4\n")
    return {name: pipe("solve", f"{name}.hgr", "--json").row for name in "ab"}


def flip_a_byte(path):
    data = bytearray(path.read_bytes())
    data[30] ^= 0xFF
    path.write_bytes(data)


@pytest.mark.parametrize("damage", [flip_a_byte, Path.unlink, lambda path: os.truncate(path, 9)])
@pytest.mark.parametrize("file", ["incidence", "instance", "run", "reductions"])
def test_a_damaged_file_is_named_and_takes_nothing_with_it(pipe, two, damage, file):
    store = Store(Path("lake"))
    folders = (
        store.instance("a").tables.folder,
        store.name_folder("a"),
        store.run(two["a"]["run_id"]).folder,
    )
    (path,) = (path for folder in folders if (path := folder / f"{file}.parquet").exists())
    damage(path)
    outcome = pipe("check")
    assert outcome.code == 1
    assert f"damaged: {path}" in outcome.out
    assert pipe.sql("SELECT count(*) n FROM incidence WHERE instance = 'b'") == [{"n": 6}]
    assert pipe.sql("FROM runs JOIN reductions USING (run_id) WHERE instance = 'b'")
    assert "b" in pipe("ls").out
    assert pipe("kernelize", "b").code == 0
    assert pipe("gc", "--damaged").code == pipe("check").code == 0
    assert pipe("solve", "a.hgr", "--json").row["objective"] == 2


def test_ingesting_again_repairs(pipe, two):
    path = Store(Path("lake")).instance("a").tables.path("incidence")
    os.truncate(path, 9)
    assert str(path) in pipe("kernelize", "a").err
    assert pipe("ingest", "a.hgr").code == pipe("check").code == pipe("kernelize", "a").code == 0


def test_gc_takes_leftovers_and_spares_work_in_progress(pipe, two):
    dead = Path("lake/tmp", "d" * 32).absolute()
    dead.mkdir()
    (dead / "owner.lock").touch()
    with Store(Path("lake")).workspace() as alive:
        assert "0 damaged files, 1 leftovers" in pipe("check").out
        assert str(dead) in pipe("gc").out
        assert alive.exists()
    assert not dead.exists()
    assert len(pipe.sql("FROM runs")) == 2


def test_a_lake_of_format_1_opens_whole(pipe):
    shutil.copytree(ROOT / "tests/lakes/v1", "lake")
    assert pipe("check").code == 0
    later = {"predictions", "methods", "gains", "curves", "demands", "conflicts"}
    later |= {"amounts", "choices", "limits"}  # that release made none
    for view in set(VIEWS) - {"kernel_speedup"}:
        assert bool(pipe.sql(f"FROM {view}")) == (view not in later), view
    runs = pipe.sql("FROM runs ORDER BY instance")
    assert [(run["instance"], run["objective"]) for run in runs] == [("priced", 9), ("ring", 4)]
    Path("none.txt").touch()
    for run in runs:
        assert (
            pipe("solve", run["instance"], "--force", "--json").row["objective"] == run["objective"]
        )
        assert (
            pipe("lift", run["run_id"], "none.txt", "-o", "lifted", "--json").row["objective"]
            == run["offset"]
        )


def test_gc_leaves_the_work_of_another_host(pipe):
    """Its lock may not show here, and the tables without a name may be about to get one."""
    Path("g.hgr").write_text("2 3\n1 2\n2 3\n")
    pipe("ingest", "g.hgr")
    shutil.rmtree("lake/names")
    (theirs := Path("lake/tmp", "e" * 32)).mkdir()
    (theirs / "owner.lock").write_text("another host")
    before = sorted(Path("lake").rglob("*"))
    assert f"{theirs}: it is from another host" in pipe("gc").out
    assert sorted(Path("lake").rglob("*")) == before
    assert pipe("gc", "--all-hosts").out.count("removed") == 2


def test_a_lake_of_format_2_opens_whole(pipe):
    """It was written in a bucket, and copied to a folder."""
    shutil.copytree(ROOT / "tests/lakes/v2", "lake")
    assert pipe("check").out.endswith("0 damaged files, 0 leftovers\n")
    runs = pipe.sql("FROM runs ORDER BY instance")
    assert [(run["instance"], run["objective"]) for run in runs] == [("ring", 2), ("tests", 2)]
    assert len(pipe.sql("FROM solutions")) == 4
    Path("none.txt").touch()
    for run in runs:
        again = pipe("solve", run["instance"], "--problem", run["problem"], "--force", "--json")
        lifted = pipe("lift", run["run_id"], "none.txt", "-o", "lifted", "--json")
        assert again.row["objective"] == lifted.row["objective"] == 2

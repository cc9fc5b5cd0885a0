"""What a user keeps in or near a lake is never removed."""

import subprocess
from pathlib import Path

import pytest

import kernelpipe as kp
from kernelpipe.storage.lake.media import layout
from kernelpipe.storage.sql.views import VIEWS
from tests.storage.lake.test_bucket import dead_token, fill

STRANGERS = "notes.txt", "customers.parquet", "customers/edges.parquet", "2024/checksums.json"
MORE_FOLDERS = "tmp", "digests", "places", f"instances/{'f' * 32}", f"runs/{'f' * 16}-1"


class Folder:
    def keys(self):
        return sorted(str(p.relative_to("lake")) for p in Path("lake").rglob("*") if p.is_file())

    def read(self, key):
        return Path("lake", key).read_bytes()

    def write(self, key, content):
        Path("lake", key).parent.mkdir(parents=True, exist_ok=True)
        Path("lake", key).write_bytes(content)


class Bucket:
    def __init__(self, server, prefix):
        self.keys = lambda: server.keys(f"{prefix}/lake")
        self.read = lambda key: server.read(f"{prefix}/lake/{key}")
        self.write = lambda key, content: server.write(f"{prefix}/lake/{key}", content)


@pytest.fixture(params=["folder", "bucket"])
def lake(request, pipe):
    if request.param == "folder":
        return Folder()
    return Bucket(request.getfixturevalue("server"), request.getfixturevalue("bucket"))


def plant(lake, more=()):
    folders = {parent for key in lake.keys() for parent in Path(key).parents}  # noqa: SIM118
    planted = [
        str(Path(own, name)) for own in [*folders, *MORE_FOLDERS, *more] for name in STRANGERS
    ]
    for key in planted:
        lake.write(key, key.encode())
    return planted


def test_no_command_removes_a_foreign_file(pipe, lake):
    fill(pipe)
    run = pipe("kernelize", "a", "--json").row["run_id"]
    sizes = {view: len(pipe.sql(f"FROM {view}")) for view in VIEWS}
    left = f"tmp/{dead_token()}"
    planted = plant(lake, [left])
    assert sizes == {view: len(pipe.sql(f"FROM {view}")) for view in VIEWS}
    assert pipe("check").out.endswith("0 damaged files, 0 leftovers\n")

    def damage():
        for key in lake.keys():  # noqa: SIM118
            if key not in planted and ("/incidence" in key or "/kernel" in key):
                lake.write(key, b"damaged")

    def succeeds(*command):
        assert (outcome := pipe(*command)).code == 0, (command, outcome.err)

    succeeds("gc")
    succeeds("rm", run)
    succeeds("kernelize", "a")  # into the folder that the foreign files keep
    assert pipe("show", run, "--json").row["kernel_vertices"] == 0
    damage()
    succeeds("ingest", "a.hgr")  # which repairs it
    succeeds("gc", "--damaged", "--all-hosts")
    fill(pipe)
    Path("a.hgr").write_text("1 2\n1 2\n")
    succeeds("solve", "a.hgr")  # which takes the name
    succeeds("check")
    for row in pipe("ls", "--json").rows:
        succeeds("rm", row["instance"])
    succeeds("gc", "--all-hosts")
    assert [lake.read(key).decode() for key in planted] == planted
    assert set(lake.keys()) - set(planted) <= {"lake.json", "lake.lock", ".gitignore"}


def test_all_that_is_written_is_known_as_ours(pipe, lake):
    Path("p.csv").write_text("x,y\n0,0\n0,1\n5,5\n")
    Path("l.txt").write_text("a a\na b\n")
    fill(pipe)
    roles = "b.csv", "--choose", "test", "--cover", "line"
    for more in ("--budget", 1), ("--times", 2), ("--columnar", "on"):
        pipe("solve", *roles, *more)
    pipe("solve", "p.csv", "--within", 2)
    pipe("solve", "l.txt", "--self-loops", "keep")
    keys = set(lake.keys()) - {".gitignore"}
    assert all(map(layout.is_own_key, keys))
    tables = {Path(key).name.partition(".")[0] for key in keys}
    assert tables >= {"gains", "conflict", "demands", "loops"}


@pytest.mark.parametrize("key", ["instances/customers/a.parquet", "tmp/mine/a.txt", "a.txt"])
def test_a_place_with_other_things_and_no_marker_is_refused(pipe, lake, key):
    lake.write(key, b"mine")
    Path("a.hgr").write_text("1 2\n1 2\n")
    for command in ("gc", "--damaged"), ("solve", "a.hgr"), ("rm", "a"), ("ls",):
        outcome = pipe(*command)
        assert (outcome.code, "is not a lake" in outcome.err) == (2, True)
    with pytest.raises(kp.LakeError, match="is not a lake"):
        kp.Lake()
    assert lake.keys() == [key]
    assert pipe("generate", "uniform", "-n", 9, "-o", "made.hgr").code == 0


def test_what_a_first_write_leaves_is_no_obstacle(pipe):
    for key in f"tmp/{'a' * 32}/owner.lock", "lake.lock", ".DS_Store":
        Folder().write(key, b"")
    fill(pipe)
    assert f"tmp/{'a' * 32}" in pipe("gc").out


def test_a_new_lake_ignores_itself_in_git(pipe):
    subprocess.run(["git", "init", "--quiet"], check=True)
    fill(pipe)
    status = subprocess.check_output(["git", "status", "--porcelain"], text=True)
    assert status.split() == ["??", "a.hgr", "??", "b.csv"]

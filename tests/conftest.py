import json
import os
import signal
import subprocess
import sys
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import pytest

# Set before numba loads, so that a plain `pytest` checks every index too.
os.environ.setdefault("NUMBA_BOUNDSCHECK", "1")

from kernelpipe.cli.main import run
from tests import object_server
from tests.programs import found, needed
from tests.waiting import until

ROOT = Path(__file__).parent.parent

# A shell's background job starts with SIGINT ignored, and then no test's interrupt would arrive.
signal.signal(signal.SIGINT, signal.default_int_handler)


def pytest_addoption(parser):
    parser.addoption(
        "--differential-seconds", type=float, default=0, help="go on with further seeds so long"
    )


@dataclass
class Outcome:
    code: int
    out: str
    err: str

    @property
    def rows(self):
        assert self.code == 0, self.err
        return [json.loads(line) for line in self.out.splitlines()]

    @property
    def row(self):
        (row,) = self.rows
        return row


@pytest.fixture
def pipe(tmp_path, monkeypatch, capfd):
    """Runs the command in an empty folder, with its own lake."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PIPE_LAKE", str(tmp_path / "lake"))

    def call(*arguments):
        capfd.readouterr()
        code = run([str(argument) for argument in arguments])
        return Outcome(code, *capfd.readouterr())

    call.sql = lambda query: call("sql", query, "--format", "json").row
    return call


@pytest.fixture
def corpus():
    folder = Path(os.environ.get("KERNELPIPE_CORPUS", ROOT.parent / "shared" / "corpus"))
    if not folder.is_dir():
        pytest.skip("the corpus is absent; set KERNELPIPE_CORPUS")
    return folder.resolve()


@pytest.fixture
def spawn(pipe):
    """Starts commands of this environment as processes, and kills what is left of them."""
    started = []

    def start(*arguments, program="pipe", **options):
        command = [Path(sys.executable).with_name(program), *map(str, arguments)]
        options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True} | options
        started.append(subprocess.Popen(command, **options))
        return started[-1]

    yield start
    for process in started:
        process.kill()
        process.wait()


@pytest.fixture
def cluster(spawn):
    """A scheduler's address and its two workers on loopback, each with a temporary folder."""
    pytest.importorskip("distributed")
    shared = "--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"
    quiet = {"program": "dask", "stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    file, workers = Path("scheduler.json"), []
    spawn("scheduler", *shared, "--port", 0, "--scheduler-file", file, **quiet)
    address = json.loads(until(lambda: file.exists() and file.read_text()))["address"]
    options = address, *shared, "--nthreads", 1, "--no-nanny", "--local-directory", "dask"
    for name in "first", "second":
        (own := Path(name).absolute()).mkdir()
        env = os.environ | {"TMPDIR": str(own), "PIPE_LOCAL_DIR": str(own)}
        workers.append(spawn("worker", *options, env=env, **quiet))
    return address, workers


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    needed("weed")
    started = object_server.Server(tmp_path_factory.mktemp("weed"))
    yield started
    started.kill()


@pytest.fixture(scope="session", autouse=True)
def _early_server(request):
    """For its first 20 s, SeaweedFS holds up every conditional write."""
    if found("weed") and any("server" in item.fixturenames for item in request.session.items):
        with suppress(RuntimeError):  # the tests that need it will report that
            request.getfixturevalue("server")


@pytest.fixture
def bucket(pipe, server, tmp_path, monkeypatch):
    """An empty prefix, which holds the lake of `pipe` at /lake."""
    for name in [name for name in os.environ if name.startswith("AWS_")]:
        monkeypatch.delenv(name)
    prefix = server.new_prefix()
    own = {"PIPE_LAKE": f"{prefix}/lake", "PIPE_LOCAL_DIR": str(tmp_path / "local")}
    for name, value in (object_server.settings(server.endpoint) | own).items():
        monkeypatch.setenv(name, value)
    return prefix

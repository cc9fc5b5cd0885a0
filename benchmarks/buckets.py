"""A lake on SeaweedFS beside one in a folder. The server shares the machine's cores."""

import os
import shutil
import statistics
import subprocess
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from unittest import mock

from benchmarks.batches import fresh, killed, kills_and_writers, recovers, small_files
from benchmarks.blocks import cluster
from benchmarks.harness import CORPUS, PIPE, WORK, Row, pipe
from benchmarks.results import line, table
from benchmarks.tiles import tile_file
from kernelpipe import Lake
from kernelpipe.storage.lake.store import Store
from kernelpipe.storage.objects.remote import Remote
from tests.object_server import Server, settings

_STEPS = "ingest", "a job of four tasks on two workers", "query", "export", "lift"
_KERNELS = 'SELECT problem, preset, kernel_vertices, kernel_pins, "offset" FROM runs ORDER BY ALL'


@contextmanager
def _server() -> Iterator[Server]:
    fresh("weed").mkdir(parents=True)
    server = Server(WORK / "weed")
    try:
        own = settings(server.endpoint) | {"PIPE_LOCAL_DIR": str(fresh("local"))}
        with mock.patch.dict(os.environ, own):
            yield server
    finally:
        server.kill()
        fresh("weed")


def _journey(source: object, lake: object, scheduler: str) -> tuple[list[float], list[object]]:
    """The time of each step, and what came of it."""
    at, kernel, answer = ("--lake", lake), WORK / "kernel.hgr", WORK / "answer.txt"
    steps = [pipe("ingest", source, "--name", "circuit", *at)]
    (job := WORK / "job.toml").write_text(
        'instances = "circuit"\ncommand = "kernelize"\n'
        'problems = ["mis", "hs"]\npresets = ["fast", "strong"]'
    )
    steps.append(pipe("run", job, "--scheduler", scheduler, *at))
    steps.append(pipe("sql", _KERNELS, "--format", "json", *at))
    run = Lake(lake).sql("FROM runs WHERE problem = 'hs' AND preset = 'fast'").row(0, named=True)
    steps.append(pipe("export", run["run_id"], "--output", kernel, *at))
    (everything := WORK / "kernel.sol").write_text("1\n" * run["kernel_vertices"])
    form = "--solution-format", "indicator"
    steps.append(pipe("lift", run["run_id"], everything, *form, "--output", answer, *at))
    return [step["wall"] for step in steps], [
        steps[2]["rows"],
        *map(Path.read_bytes, (kernel, answer)),
    ]


def _compared(what: str, local: float, remote: float, is_same: bool) -> None:
    line(what, local, remote, remote / local, is_same)


def _journeys(server: Server, scheduler: str) -> None:
    source, times, same = CORPUS / "hypergraphs" / "ibm14.hgr", [], True
    server.write(address := f"{server.new_prefix()}/ibm14.hgr", source.read_bytes())
    for _ in range(4):  # the first warms the workers
        local = _journey(source, fresh("folder-lake"), scheduler)
        remote = _journey(address, server.new_prefix(), scheduler)
        times.append([[*own[0], sum(own[0])] for own in (local, remote)])
        same &= local[1] == remote[1]
    for place, step in enumerate([*_STEPS, "all five"]):
        medians = (statistics.median(own[side][place] for own in times[1:]) for side in (0, 1))
        _compared(f"ibm14: {step}", *medians, same)


def _kernel(lake: object, run: Row) -> tuple[bytes, bytes, float]:
    kernel = Store(Path(str(lake))).run(run["run_id"]).kernel()
    return kernel.start.tobytes(), kernel.pins.tobytes(), run["offset"]


def _blocks(server: Server, scheduler: str) -> None:
    lakes, runs = (fresh("folder-lake"), server.new_prefix()), []
    task = ["kernelize", "tiles", "--scheduler", scheduler, "--force", "--json"]
    for lake in lakes:
        pipe("ingest", tile_file(16), "--name", "tiles", "--lake", lake)
        runs.append(pipe(*task, "--lake", lake))
    same = _kernel(lakes[0], runs[0]) == _kernel(lakes[1], runs[1])
    _compared("16 copies of ibm14 in blocks on the workers", runs[0]["wall"], runs[1]["wall"], same)

    def has_some() -> bool:
        time.sleep(0.1)
        return sum(key.endswith(".npz") for key in server.keys(f"{lakes[1]}/tmp")) >= 5

    killed(task, lakes[1], has_some, 0)
    again = pipe(*task, "--lake", lakes[1])
    counts = Lake(lakes[1]).sql(
        f"""SELECT sum(applications)::int FROM reductions WHERE run_id = '{again["run_id"]}'
        AND rule IN ('cut', 'reused') GROUP BY rule ORDER BY rule"""
    )
    what = f"the same after a kill, with {counts[1, 0]} of {counts[0, 0]} blocks reused"
    line(what, None, again["wall"], None, _kernel(lakes[0], runs[0]) == _kernel(lakes[1], again))


def _queried(what: str, lakes: tuple[object, object], repeats: int) -> None:
    query = """SELECT count(*) AS runs, sum(removed)::int AS removed FROM runs JOIN
        (SELECT run_id, sum(vertices_removed) removed FROM reductions GROUP BY ALL)
        USING (run_id)"""
    turns = [
        [pipe("sql", query, "--format", "json", "--lake", lake) for lake in lakes]
        for _ in range(repeats)
    ]
    medians = (statistics.median(turn[side]["wall"] for turn in turns) for side in (0, 1))
    rows = [own["rows"] for turn in turns for own in turn]
    is_whole = all(own == rows[0] for own in rows) and rows[0][0]["runs"] == 2000
    _compared(f"a query over 2,000 runs: {what}", *medians, is_whole)


def _many_runs(server: Server) -> None:
    lakes, files = (fresh("folder-lake"), server.new_prefix()), small_files(20)
    (job := WORK / "job.toml").write_text(
        f'instances = "{files}"\ncommand = "kernelize"\nseeds = {list(range(100))}'
    )
    walls = [pipe("run", job, "--lake", lake)["wall"] for lake in lakes]
    same = Lake(lakes[0]).sql(_KERNELS).equals(Lake(lakes[1]).sql(_KERNELS))
    _compared("a job of 2,000 tasks on 200 vertices each", *walls, same)
    _queried("the first after the job", lakes, 1)
    _queried("later", lakes, 5)
    shutil.rmtree(lakes[0] / "digests")
    (digests := Remote.at(lakes[1]) / "digests").delete(list(digests.listing()))
    _queried("with the digests deleted, so that it makes them", lakes, 1)


def buckets() -> None:
    """Ingest, jobs, blocks and queries in a bucket beside a folder."""
    table("", "work", "folder s", "bucket s", "ratio", "same results")
    with _server() as server:
        with cluster(2) as (scheduler, _):
            _journeys(server, scheduler)
            _blocks(server, scheduler)
        _many_runs(server)
    fresh("folder-lake")


def _stopped(server: Server, how: str, files: Path, calm: Path) -> None:
    lake = server.new_prefix()
    command = [PIPE, "kernelize", files, "--lake", lake, "--json"]
    process = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)
    reported = [process.stdout.readline() for _ in range(30)]
    (server.kill if how == "killed" else server.freeze)()
    began = time.monotonic()
    rest, errors = process.stdout.readlines(), process.stderr.read()
    assert (process.wait(), "Traceback" in errors, lake in errors) == (2, False, True), errors
    seconds = time.monotonic() - began
    server.start() if how == "killed" else server.freeze(False)
    stored = Lake(lake).sql("SELECT run_id FROM runs")["run_id"]
    lost = sum(not any(run in text for run in stored) for text in reported + rest)
    line(f"the server is {how}: an error after {seconds:.0f} s", lost, recovers(lake, files, calm))


def bucket_faults() -> None:
    """In a bucket: 20 kills of ingest and of a batch, four writers, and a server that stops."""
    files, calm = small_files(120), fresh("calm-lake")
    pipe("kernelize", files, "--lake", calm)
    table("", "fault", "finished work lost", "a rerun gives the same results")
    with _server() as server:
        kills_and_writers(first := server.new_prefix(), server.new_prefix(), files, calm)
        pipe("gc", "--lake", first)
        report = subprocess.check_output([PIPE, "check", "--lake", first], text=True)
        assert report.endswith("0 damaged files, 0 leftovers\n"), report
        for how in "killed", "frozen":
            _stopped(server, how, files, calm)

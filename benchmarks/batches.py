"""Many tasks, instances beyond memory, and faults."""

import os
import random
import shutil
import subprocess
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import median
from timeit import timeit

import networkx as nx
import psutil

import kernelpipe as kp
from benchmarks.harness import BESIDE, PIPE, WORK, Row, pipe, released
from benchmarks.results import line, table
from kernelpipe import Lake
from kernelpipe.storage.lake.store import Store

# A task that meets a full disk may stay on record as failed, beside its rerun.
RESULTS = """SELECT instance, kernel_vertices, kernel_edges, "offset" FROM runs
              WHERE status IS DISTINCT FROM 'failed' ORDER BY ALL"""
_STEPS = (
    "`pipe kernelize` on a folder of 1000 files of 200 vertices",
    "the first `pipe sql` over 10,000 runs, nine tenths of them copies",
    "the next",
)
QUIET = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}


def fresh(name: str) -> Path:
    shutil.rmtree(WORK / name, ignore_errors=True)
    return WORK / name


def small_files(count: int) -> Path:
    folder, rng = fresh("small"), random.Random(0)
    folder.mkdir(parents=True)
    for i in range(count):
        edges = (rng.sample(range(1, 201), rng.randint(2, 4)) for _ in range(300))
        lines = "".join(" ".join(map(str, edge)) + "\n" for edge in edges)
        (folder / f"h{i}.hgr").write_text(f"300 200\n{lines}")
    return folder


def _small_batch(run: Callable[..., Row], files: Path) -> list[float]:
    lake = fresh("batch-lake")
    os.sync()
    walls = [run("kernelize", files, "--lake", lake)["wall"]]
    for folder in list((lake / "runs").iterdir()):  # copies, as only their number matters here
        for attempt in range(2, 11):
            shutil.copytree(folder, folder.with_name(f"{folder.name[:-1]}{attempt}"))
    os.sync()
    return walls + [run("sql", "FROM rule_effects", "--lake", lake)["wall"] for _ in range(2)]


def batches() -> None:
    """1000 small files, queries over 10,000 runs, and many graphs in one call."""
    table("Medians of three", "work", "s")
    files, sides = small_files(1000), [pipe, *[partial(released, BESIDE)] * bool(BESIDE)]
    turns = [[_small_batch(run, files) for run in sides] for _ in range(3)]
    for place, work in enumerate(_STEPS):
        ours, *its = (median(turn[side][place] for turn in turns) for side in range(len(sides)))
        line(work, ours)
        for seconds in its:
            print(f"  {BESIDE}: {seconds:.2f} s, so {ours / seconds:.3f} of that")
    fresh("batch-lake")
    graphs = [nx.gnm_random_graph(100, 250, seed) for seed in range(2000)]
    calls = {"a loop of `solve`": lambda g: list(map(kp.solve, g)), "`solve_many`": kp.solve_many}
    turns = [[timeit(partial(call, graphs), number=1) for call in calls.values()] for _ in range(3)]
    for name, seconds in zip(calls, zip(*turns, strict=True), strict=True):
        line(f"2000 graphs of 100 vertices, by {name}", median(seconds))


def beyond_memory() -> None:
    """Reducible hypergraphs of 20 and 200 million pins, with `--memory-limit 2GB`."""
    columns = "pins", "ingest s", "ingest MB", "kernelize s", "kernelize MB", "kernel", "ns a pin"
    table("", *columns)
    for edges in 5_720_000, 57_200_000:
        path, limit = WORK / f"preferential{edges}.hgr", ("--memory-limit", "2GB")
        pipe(
            "generate", "preferential", "-n", edges // 2, "-m", edges, "--size", 5, "--output", path
        )
        read = pipe("ingest", path, *limit, "--json")
        path.unlink()
        run = pipe("kernelize", read["instance"], *limit, "--json")
        per_pin = round((read["wall"] + run["wall"]) / run["pins"] * 1e9)
        line(
            run["pins"],
            read["wall"],
            read["mb"],
            run["wall"],
            run["mb"],
            run["kernel_vertices"],
            per_pin,
        )
        pipe("rm", read["instance"])


def killed(command: list[object], lake: object, is_time: Callable[[], bool], delay: float) -> bool:
    """Kill a command and its workers a moment after something has happened."""
    process = subprocess.Popen([PIPE, *map(str, command), "--lake", str(lake)], **QUIET)
    while process.poll() is None and not is_time():
        time.sleep(0.002)
    time.sleep(delay)
    if alive := process.poll() is None:
        for victim in [*psutil.Process(process.pid).children(), process]:
            victim.kill()
    process.wait()
    return alive


def _full_disk(files: Path, kilobytes: int) -> Path | None:
    """What a batch leaves on a small file system, which only this command can see."""
    disk, copy = fresh("disk"), fresh("fault-lake")
    disk.mkdir()
    script = """mount -t tmpfs -o size=$1k none "$2" || exit 9
        "$3" kernelize "$4" --lake "$2/lake"; code=$?; cp -r "$2/lake" "$5"; exit $code"""
    command = ["unshare", "-rm", "sh", "-c", script, "sh", str(kilobytes), disk, PIPE, files, copy]
    errors = subprocess.run(command, capture_output=True, text=True).stderr
    return copy if "No space left" in errors and "Traceback" not in errors else None


def _holds(lake: object, kind: str, count: int) -> bool:
    return len(Store(Path(str(lake))).medium.entries(kind)) > count


def recovers(lake: object, files: Path, calm: Path) -> bool:
    pipe("check", "--lake", lake)
    pipe("kernelize", files, "--lake", lake)
    return Lake(lake).sql(RESULTS).equals(Lake(calm).sql(RESULTS))


def kills_and_writers(first: object, second: object, files: Path, calm: Path) -> None:
    """In two empty lakes."""
    rng = random.Random(0)
    for command, kind, view in ("ingest", "names", "instances"), ("kernelize", "runs", "runs"):
        kills, lost, known = 0, 0, set()
        for _ in range(20):
            has_grown = partial(
                _holds, first, kind, len(Store(Path(str(first))).medium.entries(kind))
            )
            kills += killed([command, files], first, has_grown, rng.random() / 40)
            now = set(Lake(first).sql(f"SELECT instance FROM {view}")["instance"])
            lost, known = lost + len(known - now), now
        same = recovers(first, files, calm) if kind == "runs" else None
        line(f"{kills} kills of `pipe {command}`", lost, same)
    command = [PIPE, "kernelize", files, "--lake", second]
    codes = [writer.wait() for writer in [subprocess.Popen(command, **QUIET) for _ in range(4)]]
    line("four writers", None, not any(codes) and recovers(second, files, calm))


def faults() -> None:
    """kill -9 at 20 moments of ingest and of a batch, a full disk, and four writers."""
    files, calm = small_files(120), fresh("calm-lake")
    pipe("kernelize", files, "--lake", calm)
    table("", "fault", "finished work lost", "a rerun gives the same results")
    kills_and_writers(fresh("fault-lake"), fresh("writers-lake"), files, calm)
    for kilobytes in 1000, 5000:
        if (full := _full_disk(files, kilobytes)) is None:
            print("No full disk was reported plainly; this needs `unshare` and user namespaces.")
        else:
            line(f"a disk of {kilobytes} kB fills up", None, recovers(full, files, calm))

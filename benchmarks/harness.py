"""Runs us and the peers as child processes, one at a time."""

import csv
import json
import os
import re
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

ROOT = Path(__file__).parent.parent
CORPUS = Path(os.environ.get("KERNELPIPE_CORPUS", ROOT.parent / "shared" / "corpus"))
WORK = Path(os.environ.get("KERNELPIPE_BENCH", Path(tempfile.gettempdir(), "kernelpipe-bench")))
PIPE = str(Path(sys.executable).with_name("pipe"))
PEER_MEMORY = 12 << 30
ONLY = os.environ.get("KERNELPIPE_BENCH_ONLY", "")
BESIDE = os.environ.get("KERNELPIPE_BENCH_BESIDE", "")  # a commit that runs in turn with us
NO_PEERS = bool(os.environ.get("KERNELPIPE_BENCH_NO_PEERS"))  # for a comparison with that alone

Row = dict[str, Any]

in_turn: list[tuple[str, Row, Row]] = []  # an instance, our run and that commit's
beside_seconds: list[float] = []  # they are no part of a suite's time


def measured(command: Sequence[object], memory: int = 0) -> Row:
    """The last JSON line that a command prints, with its wall time and peak memory."""
    WORK.mkdir(exist_ok=True)
    environment = os.environ | {"PIPE_LAKE": str(WORK / "lake")}
    environment.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed package has its bytecode
    launch = [sys.executable, "-S", ROOT / "benchmarks" / "launch.py", memory, *command]
    child = subprocess.run(
        list(map(str, launch)), capture_output=True, text=True, env=environment, cwd=ROOT
    )
    if child.returncode:
        raise RuntimeError(f"{command} ended with {child.returncode}: {child.stderr}")
    *lines, usage = (line for line in child.stdout.splitlines() if line.startswith(("{", "[")))
    last = json.loads(lines[-1]) if lines else {}
    return (last if isinstance(last, dict) else {"rows": last}) | json.loads(usage)


def pipe(*arguments: object) -> Row:
    return measured([PIPE, *arguments])


def sql(query: str) -> list[Row]:
    return pipe("sql", query, "--format", "json")["rows"]


def kernelize(instance: object, *options: object, repeats: int = 1) -> Row:
    runs = [pipe("kernelize", instance, *options, "--force", "--json") for _ in range(repeats)]
    return median_by("kernel_seconds", runs)


def solve(instance: object, seconds: float, *options: object) -> Row:
    arguments = "solve", instance, "--time-limit", seconds, *options, "--force", "--json"
    theirs = released(BESIDE, *arguments) if BESIDE else None  # first, so that any output is ours
    run = pipe(*arguments)
    if theirs:
        in_turn.append((short_name(instance), run, theirs))
    return run


def peer(name: str, *arguments: object, repeats: int = 1) -> Row:
    if NO_PEERS:
        return {"objective": None}
    command = [sys.executable, "-m", "benchmarks.peers", name, *arguments]
    return median_by("seconds", [measured(command, PEER_MEMORY) for _ in range(repeats)])


def peer_within(seconds: float, name: str, *arguments: object) -> Row:
    """For a peer that may overrun its own time limit."""
    if NO_PEERS:
        return {"objective": None}
    command = ["timeout", seconds, sys.executable, "-m", "benchmarks.peers", name, *arguments]
    try:
        return measured(command, PEER_MEMORY)
    except RuntimeError as error:
        if not re.search(r"ended with (124|142):", str(error)):  # by `timeout`, or its own alarm
            raise
        return {"objective": None, "wall": seconds}


def in_pairs(work: Callable[[Any], Row], given: Iterable[Any]) -> list[Row]:
    """For programs of one thread: two at once, on a core each."""
    with ThreadPoolExecutor(2) as pool:
        return list(pool.map(work, given))


def median_by(key: str, runs: list[Row]) -> Row:
    return sorted(runs, key=lambda run: run[key])[len(runs) // 2]


def exported(instance: object, suffix: str) -> Path:
    """An instance in a format that a peer reads. METIS gets the clique expansion."""
    path = WORK / f"{Path(str(instance)).name}.{suffix}"
    if not path.exists():
        pipe("export", instance, "--output", path)
    return path


def generated(name: str, *arguments: object) -> str:
    if not sql(f"FROM instances WHERE instance = '{name}'"):
        pipe("generate", *arguments, "--name", name)
    return name


def short_name(file: object) -> str:
    name = re.sub(r"(\.[a-z]+\d?)+$", "", Path(str(file)).name)
    return name if len(name) <= 20 else name.partition("_")[0]


def reference(*problems: str, having: str = "best") -> list[Row]:
    """Rows of the corpus's table of known answers."""
    with (CORPUS / "reference.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["problem"] in problems and row[having]]
    return [
        {key: int(value) if value.isdigit() else value for key, value in row.items()}
        | {"path": CORPUS / row["file"], "name": short_name(row["file"])}
        for row in rows
        if any(part in row["file"] for part in ONLY.split(","))
    ]


def python_at(commit: str) -> list[object]:
    """With the package from this repository's history, on the libraries of today."""
    folder = WORK / commit / "kernelpipe"
    if not folder.exists():
        folder.mkdir(parents=True)
        files = subprocess.check_output(["git", "archive", commit], cwd=ROOT)
        subprocess.run(["tar", "x", "-C", folder], input=files, check=True)
        top = folder / "package" / "__init__.py"  # without one, today's package is found first
        (folder / "__init__.py").write_text(top.read_text() if top.exists() else "")
    home = folder.parent
    places = f"PYTHONPATH={home}", f"PIPE_LAKE={home / 'lake'}"
    return ["env", *places, f"KERNELPIPE_CACHE={home / 'cache'}", sys.executable]


def released(commit: str, *arguments: object) -> Row:
    main = "from kernelpipe.cli.main import main; main()"
    run = measured([*python_at(commit), "-c", main, *arguments])
    beside_seconds.append(run["wall"])
    return run

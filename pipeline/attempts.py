"""Which runs in a lake are attempts at one task, and the row that a new attempt starts with."""

import hashlib
import json
import math
from dataclasses import replace
from functools import cache
from importlib.metadata import version
from itertools import count, filterfalse, takewhile
from pathlib import Path

from kernelpipe.core import VERSION
from kernelpipe.pipeline.options import Options
from kernelpipe.storage.atomic import damaged_files
from kernelpipe.storage.lake import Instance, Store, now
from kernelpipe.storage.runs import Row, StoredRun


@cache
def _versions() -> str:
    return json.dumps(
        {name: version(name) for name in ("duckdb", "numba", "numpy", "ortools", "pyarrow")}
    )


def task_key(instance: Instance, options: Options) -> str:
    """Content, options and version. A run's id is this key and the number of the attempt."""
    options = replace(options, problem=options.problem or instance.tables.problem)
    task = [instance.tables.instance_id, options.as_json(), VERSION]
    return hashlib.sha256(json.dumps(task).encode()).hexdigest()[:16]


def _attempts(store: Store, key: str) -> list[Path]:
    return list(takewhile(Path.exists, (store.root / "runs" / f"{key}-{i}" for i in count(1))))


def _is_finished(run: StoredRun) -> bool:
    return not run.row["interrupted"] and run.row["status"] != "failed"


def next_run_id(store: Store, instance: Instance, options: Options) -> str:
    key = task_key(instance, options)
    return f"{key}-{len(_attempts(store, key)) + 1}"


def finished_run(store: Store, instance: Instance, options: Options) -> StoredRun | None:
    intact = filterfalse(damaged_files, reversed(_attempts(store, task_key(instance, options))))
    return next(filter(_is_finished, map(StoredRun.open, intact)), None)


def save_run(store: Store, folder: Path, row: Row) -> StoredRun:
    """Two processes that did one task at once leave one run, unless only the later finished."""
    while (run := store.add_run(folder, row)) and folder.exists() and not _is_finished(run):
        key = row["run_id"].partition("-")[0]
        row = row | {"run_id": f"{key}-{len(_attempts(store, key)) + 1}"}
    return run


def new_row(store: Store, instance: Instance, options: Options) -> Row:
    """What is known of a run before it starts."""
    shared = ("instance", "instance_id", "vertices", "edges", "pins")
    return {name: instance.row[name] for name in shared} | {
        "run_id": next_run_id(store, instance, options),
        "command": "solve" if options.solver else "kernelize",
        "problem": options.problem or instance.tables.problem,
        "preset": options.preset if options.kernel else None,
        "solver": options.solver,
        "seed": options.seed,
        "time_limit": options.seconds if math.isfinite(options.seconds) else None,
        "threads": options.cores,
        "interrupted": False,
        "options": options.as_json(),
        "version": VERSION,
        "versions": _versions(),
        "started_at": now(),
    }

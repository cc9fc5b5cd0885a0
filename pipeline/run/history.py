"""Which runs in a lake are attempts at one task, and the row that a new attempt starts with."""

import hashlib
import json
import math
from collections import defaultdict
from collections.abc import Sequence
from functools import cache
from importlib.util import find_spec
from itertools import count
from os import PathLike
from pathlib import Path

from kernelpipe.core import VERSION
from kernelpipe.pipeline.host.code import code_hash
from kernelpipe.pipeline.problems.asking import asked
from kernelpipe.pipeline.settings.options import Options
from kernelpipe.storage.lake import outbox
from kernelpipe.storage.lake.atomic import checksum
from kernelpipe.storage.lake.media.medium import Item
from kernelpipe.storage.lake.parquet import read_table
from kernelpipe.storage.lake.runs import Row, StoredRun
from kernelpipe.storage.lake.store import Instance, Store, now
from kernelpipe.storage.objects.failures import StoreError


def _version(package: str) -> str:
    """From its folder's name if that is beside it, as importlib.metadata takes 20 ms."""
    spec = find_spec(package)
    beside = Path(spec.origin).parent.parent if spec and spec.origin else None
    if beside and len(found := list(beside.glob(f"{package}-*.dist-info"))) == 1:
        return found[0].stem.partition("-")[2]
    from importlib.metadata import version

    return version(package)


@cache
def _versions() -> str:
    return json.dumps(
        {name: _version(name) for name in ("duckdb", "numba", "numpy", "ortools", "pyarrow")}
    )


def task_key(instance: Instance, options: Options, spelled: str = "") -> str:
    """Content, options and code. A run's id is this key and the number of the attempt."""
    problem, tables = asked(instance, options), instance.tables
    spelled, names = spelled or options.as_json(problem.name), tables.set_names
    task = [tables.instance_id, spelled, code_hash()]
    if problem.on_sets:  # their names are no part of the content
        task.append(str(checksum(Path(names)) if isinstance(names, PathLike) else tables.paired))
    if options.budget is None and problem.facts.get("budget") is not None:  # nor is the file's own
        task.append(str(problem.facts))
    return hashlib.sha256(json.dumps(task).encode()).hexdigest()[:16]


def _is_finished(run: StoredRun) -> bool:
    return not run.row["interrupted"] and run.row["status"] != "failed"


def attempt_numbers(store: Store, only_key: str = "") -> defaultdict[str, list[int]]:
    """By task, from a single listing."""
    numbers = defaultdict[str, list[int]](list)
    for name in store.medium.entries("runs", only_key):
        key, _, number = name.partition("-")
        if number.isdecimal():
            numbers[key].append(int(number))
    return numbers


class Attempts:
    """The attempts at one task. Their numbers can have gaps, which `pipe rm` leaves.

    A bucket lists those that are still being written, too. Each is looked at once, so that two
    processes which do not find it finished agree on the next id.
    """

    def __init__(self, store: Store, key: str, listed: Sequence[int] | None = None) -> None:
        """`listed` are the numbers in an earlier listing, which saves another."""
        numbers = attempt_numbers(store, key)[key] if listed is None else listed
        self.key, self._items = key, {n: store.medium.item("runs", f"{key}-{n}") for n in numbers}
        for number in count(max(numbers, default=0) + 1) if listed is not None else ():
            if not (item := store.medium.item("runs", f"{key}-{number}")).exists():
                break
            self._items[number] = item

    def _latest_first(self) -> list[tuple[int, Item]]:
        return sorted(self._items.items(), reverse=True)

    def next_id(self) -> str:
        last = next((number for number, item in self._latest_first() if item.exists()), 0)
        return f"{self.key}-{last + 1}"

    def finished(self) -> StoredRun | None:
        """The latest that is intact, and neither failed nor was interrupted."""
        items = (item for _, item in self._latest_first())
        whole = (item for item in items if item.is_whole() and not item.fetch("run.parquet"))
        return next(filter(_is_finished, map(StoredRun.open, whole)), None)


def _add_run(store: Store, folder: Path, row: Row, **tables: Sequence[Row]) -> StoredRun:
    """Two processes that did one task at once leave one run, unless only the later finished."""
    while (run := store.add_run(folder, row, **tables)) and folder.exists():
        if _is_finished(run):
            break
        row = row | {"run_id": Attempts(store, row["run_id"].partition("-")[0]).next_id()}
    return run


def save_run(store: Store, folder: Path, row: Row, **tables: Sequence[Row]) -> StoredRun:
    try:
        return _add_run(store, folder, row, **tables)
    except StoreError as error:
        if row.get("status") == "failed" or not folder.exists():
            raise
        kept = f"The run is kept in {outbox.hold_back(store, folder)}, and goes up with the next"
        raise type(error)(error.address, f"{error.cause}. {kept}") from None


def send_waiting_runs(store: Store) -> None:
    for folder in outbox.waiting(store):
        _add_run(store, folder, read_table(folder / "run.parquet").to_pylist()[0])


def common_facts(instance: Instance, options: Options) -> Row:
    """What the row of a run without a lake has too."""
    row = {name: instance.row[name] for name in ("instance", "vertices", "edges", "pins")}
    return row | {"command": "solve" if options.solver else "kernelize"}


def new_row(run_id: str, instance: Instance, options: Options) -> Row:
    """What is known of a run before it starts."""
    problem = asked(instance, options)
    return common_facts(instance, options) | {
        "instance_id": instance.tables.instance_id,
        **problem.facts,
        "run_id": run_id,
        "problem": problem.name,
        "preset": options.preset if options.kernel else None,
        "solver": options.solver,
        "seed": options.seed,
        "time_limit": options.seconds if math.isfinite(options.seconds) else None,
        "threads": options.cores,
        "interrupted": False,
        "options": options.as_json(),
        "version": VERSION,
        "code": code_hash(),
        "versions": _versions(),
        "started_at": now(),
    }

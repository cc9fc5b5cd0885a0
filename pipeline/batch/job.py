"""Job files: instances × settings, in TOML."""

import glob
import os
import re
import tomllib
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path
from typing import Any

from kernelpipe.core.errors import UsageError, unknown
from kernelpipe.pipeline.ingest.request import BESIDE, Request
from kernelpipe.pipeline.settings.names import SET_PROBLEMS
from kernelpipe.pipeline.settings.options import OF_READING, OF_RUNS, TABLE, Options
from kernelpipe.storage.formats.options import ReadOptions
from kernelpipe.storage.objects.addresses import spelled
from kernelpipe.storage.sources.datasets import is_dataset
from kernelpipe.storage.sources.locations import exists, expand, is_file
from kernelpipe.storage.sources.source import Source
from kernelpipe.storage.sources.urls import is_url

_PLURALS = {
    f"{name}s": name for name in ("problem", "preset", "solver", "seed", "budget", "fraction")
} | {"strategies": "strategy"}
_SINGLE: dict[str, Any] = {"command": str, "jobs": int, "timeout": (int, float)}
_OF_READING = OF_READING.keys() - {"query"}


@dataclass(frozen=True)
class JobFile:
    instances: list[str]
    grid: list[Options]
    read: Request
    jobs: int | None = None
    timeout: float | None = None


def _kind(name: str) -> Any:
    record = TABLE[name]
    return record.in_job or {float: (int, float), list[str]: list}.get(record.kind, record.kind)


def _typed(key: str, value: Any, kind: Any) -> Any:
    inner = value.values() if isinstance(value, dict) else value if isinstance(value, list) else []
    right = isinstance(value, kind) and isinstance(value, bool) == (kind is bool)
    if not right or not all(isinstance(item, int if kind is dict else str) for item in inner):
        raise UsageError(f"{value!r} is the wrong kind of value for {key}")
    return tuple(value) if kind is list else value


def _choices(key: str, value: Any) -> list[Any]:
    """A list holds alternatives. Rule names are lists themselves, so theirs are lists of lists."""
    kind = _kind(key)
    several = isinstance(value, list) and (
        kind is not list or any(isinstance(v, list) for v in value)
    )
    if several and not value:
        raise UsageError(f"the list for {key} is empty")
    return [_typed(key, choice, kind) for choice in (value if several else [value])]


def _located(reference: str, folder: Path) -> str:
    """Paths count from the job file. What names no file there is left for the lake to know."""
    nearby = os.path.join(glob.escape(str(folder)), reference)  # noqa: PTH118
    if is_url(reference) or not ((is_there := exists(folder / reference)) or expand(nearby)):
        return reference
    return spelled(folder / reference if is_there else nearby)


def read_job(source: Source) -> JobFile:
    text = source.text()
    try:
        table = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        line = re.search(r"at line (\d+)", str(error))
        raise source.error(f"not valid TOML: {error}", int(line[1]) if line else None) from None
    single, axes, instances, read = {}, {}, (), ReadOptions()
    for key, value in table.items():
        try:
            name = _PLURALS.get(key, key)
            if key == "instances":
                instances = _typed(key, [value] if isinstance(value, str) else value, list)
            elif key in _OF_READING:
                read = replace(read, **{key: _typed(key, value, _kind(key))})
            elif key in _SINGLE:
                single[key] = _typed(key, value, _SINGLE[key])
                if key == "command" and value not in ("solve", "kernelize"):
                    raise unknown("command", value, ["solve", "kernelize"])
                if key in ("jobs", "timeout") and not value > 0:
                    raise UsageError(f"{key} must be above zero")
            elif name in OF_RUNS:
                axes[name] = _choices(name, value)
                for choice in axes[name]:
                    Options.given({name: choice})
            else:
                raise unknown(
                    "setting", key, ["instances", *_OF_READING, *_SINGLE, *OF_RUNS, *_PLURALS]
                )
        except UsageError as error:
            found = re.search(rf"^[ \t\[]*{re.escape(key)}\b", text, re.MULTILINE)
            raise source.error(
                str(error), text.count("\n", 0, found.start()) + 1 if found else None
            ) from None
    if not instances:
        raise source.error('a job needs instances, such as instances = ["*.hgr"]', 1)
    if single.pop("command", "solve") == "solve":
        axes = {"solver": ["auto"], "time_limit": [60]} | axes
    elif "solver" in axes:
        raise source.error("a kernelize job has no solvers", 1)
    grid = [
        Options.given(dict(zip(axes, values, strict=True))) for values in product(*axes.values())
    ]
    for name in BESIDE:
        if isinstance(given := getattr(read, name), str) and given and not is_url(given):
            path = Path(source.name).parent / given
            if name in ("sites", "conflicts") or is_file(path) or is_dataset(str(path)):
                located: dict[str, Any] = {name: spelled(path)}
                read = replace(read, **located)
    problems = {options.problem for options in grid}
    is_one_question = len(problems) == 1 or problems <= set(SET_PROBLEMS)
    request = Request.of(read, replace(grid[0], memory_limit=None) if is_one_question else None)
    return JobFile(
        [_located(reference, Path(source.name).parent) for reference in instances],
        grid,
        request,
        **single,
    )

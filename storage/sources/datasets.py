"""Which files are the parts of one table, as Spark, Dask, DuckDB, polars and pyarrow write it."""

import os
import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from urllib.parse import unquote

from kernelpipe.storage.objects.addresses import is_remote, spelled
from kernelpipe.storage.sources.locations import expand, is_folder, names_in

_TABLE = r"\.(parquet|parq|pq|csv|tsv|jsonl?|ndjson)(\.(gz|bz2|xz|zst))?"
_TABLE_FILE, _TABLE_FOLDER = re.compile(rf"(?is).*{_TABLE}"), re.compile(r"(?is).*\.(parquet|pq)")
_PART = re.compile(
    rf"""(part[-.]([mr]-)?\d+([-_.][\w.-]*)? | data_\d+ | data_[0-9a-f-]{{36}}
        | [0-9a-f]{{32}}-\d+ | 0000[0-9a-f]{{4}}){_TABLE} | part-([mr]-)?\d{{5}} | \d+\.part""",
    re.VERBOSE,
)
_KEY = re.compile(r"(?s)([^=]+)=(.*)")
_MARKS = "_SUCCESS", "_metadata", "_common_metadata"
_LEFTOVER = re.compile(rf"{'|'.join(_MARKS)}|_temporary|_spark_metadata|_(started|committed)_\d+")
_LOGS = {"_delta_log": "Delta", ".hoodie": "Hudi", "_spark_metadata": "Spark streaming"}
_JOB = re.compile(r"-tid-(\d+)-")
_NULLS = "__HIVE_DEFAULT_PARTITION__", "NULL"

UNNAMED = "folder"
"""The column of a partition whose folders have only values for names."""


@dataclass(frozen=True)
class Dataset:
    root: Path
    parts: list[Path]

    def keys(self, part: Path) -> dict[str, str | None]:
        """The columns that its folders give it."""
        found: dict[str, str | None] = {}
        for level, name in enumerate(part.parent.relative_to(self.root).parts, 1):
            unnamed = UNNAMED + str(level) * (level > 1), name
            key, value = match.groups() if (match := _KEY.fullmatch(name)) else unnamed
            found[unquote(key)] = None if value in _NULLS else unquote(value)
        return found

    @cached_property
    def _names(self) -> set[str]:
        return set(names_in(self.root))

    @property
    def log(self) -> str | None:
        return log_in(self.root, self._names)

    @property
    def is_marked(self) -> bool:
        named = _TABLE_FOLDER.fullmatch(self.root.absolute().name)
        return bool(named) or not self._names.isdisjoint(_MARKS)


def log_in(folder: Path, names: Collection[str]) -> str | None:
    """The table format that says which of this folder's files still count."""
    beside = names_in(folder / "metadata") if "metadata" in names else []
    if any(name.endswith(".metadata.json") for name in beside):
        return "Iceberg"
    jobs = {f"_committed_{job}" for job in _JOB.findall("/".join(names))}
    if any(name.startswith(("_committed_", "_started_")) for name in names) and (
        len(jobs) > 1 or not jobs.issubset(names)
    ):
        return "Databricks"  # the files of a single job that has ended all count
    return next((name for mark, name in _LOGS.items() if mark in names), None)


def log_over(files: Iterable[Path]) -> str | None:
    """Of any table that these files lie in, in its own folder or in those of its partitions."""
    folders = {(file if is_remote(file) else file.resolve()).parent for file in files}
    for folder in list(folders):
        while _KEY.fullmatch(folder.name) or folder.name == "data":
            folders.add(folder := folder.parent)
    return next(filter(None, (log_in(own, names_in(own)) for own in sorted(folders))), None)


def is_part(name: str) -> bool:
    return _PART.fullmatch(name) is not None


def _belong_together(parts: list[Path]) -> bool:
    """DuckDB counts from zero, so data_2023 and data_2024 are a user's own."""
    return len(parts) > 1 and not all(re.match(r"data_[1-9]\d*\.", part.name) for part in parts)


def _is_table(file: Path) -> bool:
    return is_part(file.name) or _TABLE_FILE.fullmatch(file.name) is not None


def _whole(root: Path, files: list[Path]) -> Dataset:
    def is_hidden(name: str) -> bool:
        return name[0] == "_" and "=" not in name

    return Dataset(root, [f for f in files if not any(map(is_hidden, f.relative_to(root).parts))])


def _has_bare_partitions(below: dict[Path, list[Path]]) -> bool:
    """pyarrow names folders by their values alone, unless it is asked for Hive's way."""
    return all(
        all(is_part(file.name) and "=" not in str(file.relative_to(folder)) for file in files)
        and not Dataset(folder, files).is_marked
        for folder, files in below.items()
    )


def _divided(root: Path, files: list[Path], is_named: bool) -> Iterator[Path | Dataset]:
    """`is_named`: the user has named this folder, and not what is in it."""
    own, parts, below = list[Path](), list[Path](), defaultdict[Path, list[Path]](list)
    for file in files:
        first, *rest = file.relative_to(root).parts
        if _is_table(file) and (_KEY.fullmatch(first) if rest else is_part(first)):
            parts.append(file)
        else:
            (below[root / first] if rest else own).append(file)
    whole = _whole(root, files)
    bare = is_named and len(below) > 1 and not (own or parts) and _has_bare_partitions(below)
    tables = whole.parts and all(map(_is_table, whole.parts))
    if bare or whole.log or (tables and whole.is_marked):
        yield whole
        return
    is_one = _belong_together(parts) or any(part.parent != root for part in parts)
    yield from [Dataset(root, parts)] if is_one else parts
    yield from own
    for folder, inside in below.items():
        yield from _divided(folder, inside, False)


def located(location: str, dataset: bool | None) -> list[str | Dataset]:
    """The files and the datasets in a folder or a glob. Anything else stands for itself."""
    if (names := expand(location)) == [location] or not names:
        return list(names)
    is_named, files = is_folder(location), list(map(Path, names))
    root = Path(location if is_named else os.path.commonpath([file.parent for file in files]))
    files = [f for f in files if not any(map(_LEFTOVER.fullmatch, f.relative_to(root).parts))]
    if dataset is not None:
        return [_whole(root, files)] if dataset else list(map(spelled, files))
    found = [spelled(x) if isinstance(x, Path) else x for x in _divided(root, files, is_named)]
    return sorted(found, key=lambda x: x.root if isinstance(x, Dataset) else Path(x))


def is_dataset(location: str) -> bool:
    """A folder that shows itself to be one table."""
    found = located(location, None) if is_folder(location) else []
    return len(found) == 1 and isinstance(found[0], Dataset) and found[0].root == Path(location)


def has_other_parts(file: Path) -> bool:
    if not is_part(file.name):
        return False
    folder = (file if is_remote(file) else file.absolute()).parent
    parts = [folder / name for name in names_in(folder) if is_part(name)]
    return _KEY.fullmatch(folder.name) is not None or _belong_together(parts)

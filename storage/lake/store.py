"""The lake: folders of immutable Parquet files, which any number of processes may share.

lake.json              the format version
lake.lock              keeps writers and clean-ups apart
instances/CONTENT/     vertices, edges and incidence, named by a hash of what they hold
names/HASH/            one name of an instance, under a hash so that any text may be a name
set_names/             for a name and its content, what the input called its sets
places/                likewise, where its points are
accounts/              likewise, how the input was read
runs/RUN_ID/           statistics, kernel, undo log and solution
digests/               a cache for queries, which may be deleted
tmp/                   work in progress
"""

import fcntl
import hashlib
import json
import logging
import os
import re
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from dataclasses import dataclass, field, fields, replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, TypeVar

from kernelpipe.core.errors import LakeError, UsageError, unknown
from kernelpipe.storage.lake import atomic, schemas
from kernelpipe.storage.lake.accounts import ReadAccount
from kernelpipe.storage.lake.parquet import read_table
from kernelpipe.storage.lake.runs import Row, StoredRun, write_rows
from kernelpipe.storage.lake.scratch import Scratch, on_demand
from kernelpipe.storage.lake.tables import DIRECTED_DS, Tables

log = logging.getLogger("kernelpipe")
T = TypeVar("T")

_BESIDE = "set_names", "places"  # files for a name and its content
_FACTS = [fact.name for fact in fields(Tables) if fact.name not in ("content", "_read", *_BESIDE)]
_LATER_FACTS = {  # not in the first lakes
    **{"loops": 0, "directed": False, "paired": False},
    **{"demands": None, "constant": None},
}
_RUN_ID = re.compile(r"[0-9a-f]{4,16}(-[0-9]*)?")


def now() -> datetime:
    return datetime.now(UTC).replace(tzinfo=None)


def printable(text: str) -> str:
    """A file name may hold bytes that are not UTF-8, which Parquet cannot store as text."""
    return text.encode(errors="replace").decode()


def _readable(read: Callable[[Path], T], folders: list[Path], warn: bool = True) -> Iterator[T]:
    """A damaged folder is named and passed over."""
    for folder in folders:
        try:
            yield read(folder)
        except LakeError as error:
            if warn:
                log.warning("%s", error)


@dataclass(frozen=True)
class Reading:
    """How the input was read. `options` are flags of `pipe` that say all that was inferred."""

    format: str
    model: str
    vertices: int
    edges: int
    question: str = field(default="", compare=False)
    left_out: tuple[str, ...] = field(default=(), compare=False)
    warnings: tuple[str, ...] = field(default=(), compare=False)
    options: str = field(default="", compare=False)

    def __str__(self) -> str:
        return f"{self.format} as a {self.model}, {self.vertices:,} vertices, {self.edges:,} edges"


@dataclass(frozen=True)
class Instance:
    name: str
    tables: Tables
    row: Row  # its line in the view `instances`
    account: ReadAccount = field(default_factory=ReadAccount)

    @classmethod
    def of(cls, tables: Tables, name: str, format_: str, source: str, directed: bool) -> "Instance":
        row = {fact: getattr(tables, fact) for fact in _FACTS}
        row |= {"instance": printable(name), "source": printable(source)}
        return cls(
            name, tables, row | {"format": format_, "ingested_at": now(), "directed": directed}
        )

    @property
    def reading(self) -> Reading:
        name, _, variant = self.row["format"].partition(" (")
        model = "graph" if self.tables.is_graph else "hypergraph"
        if self.tables.problem == DIRECTED_DS:
            model = "digraph, as each vertex with the tails of its arcs"
            model = model if self.row["directed"] else "graph, as each vertex with its neighbours"
        if variant not in ("", "graph)"):
            model = f"{model} ({variant}"
        return Reading(name, model, self.tables.vertices, self.tables.edges)


def lake_path(given: str | os.PathLike[str] | None) -> Path:
    return Path(given or os.environ.get("PIPE_LAKE") or "lake")


class Store:
    """Reading creates nothing: a lake comes into being with its first write."""

    def __init__(self, root: Path, durable: bool = True) -> None:
        self.root, self.durable = root.absolute(), durable
        if self.root.exists() and not self.root.is_dir():
            raise LakeError(f"{root} is a file, not a lake")
        if self._marker.exists():
            try:
                version = int(json.loads(self._marker.read_text())["format_version"])
            except (ValueError, KeyError, TypeError) as error:
                raise LakeError(f"{self._marker} is damaged: {error}") from error
            if version > schemas.FORMAT_VERSION:
                raise LakeError(
                    f"{root} has lake format version {version}, and this kernelpipe reads up to "
                    f"version {schemas.FORMAT_VERSION}; upgrade kernelpipe"
                )

    @property
    def _marker(self) -> Path:
        return self.root / "lake.json"

    @contextmanager
    def workspace(self) -> Iterator[Path]:
        """Scratch space on the lake's own file system, from which folders are published."""
        existed = self.root.exists()
        try:
            with atomic.workspace(self.root / "tmp") as folder:
                yield folder
        finally:
            if not existed and not self._marker.exists():
                self._remove_if_empty()

    def scratch(self) -> AbstractContextManager[Scratch]:
        """A workspace that is made when it is first needed."""
        return on_demand(self.workspace)

    def _remove_if_empty(self) -> None:
        try:
            (self.root / "tmp").rmdir()
            self.root.rmdir()
        except OSError:
            pass  # another process is using it

    @contextmanager
    def lock(self, exclusive: bool = False) -> Iterator[None]:
        """Writers share this lock; what deletes tables takes it alone.

        NFS shows other hosts only the locks on a file that is open for writing (flock(2)).
        The first release locked the folder, so that is locked too.
        """
        file = self.root / "lake.lock"
        mode = os.O_RDWR if not file.exists() or os.access(file, os.W_OK) else os.O_RDONLY
        with ExitStack() as held:
            for path, flags in (self.root, os.O_RDONLY), (file, mode | os.O_CREAT):
                held.callback(os.close, descriptor := os.open(path, flags, 0o666))
                fcntl.flock(descriptor, fcntl.LOCK_EX if exclusive else fcntl.LOCK_SH)
            yield

    def publish(self, folder: Path, target: Path) -> bool:
        if not self._marker.exists():
            marker = folder.with_name("lake.json")
            marker.write_text(json.dumps({"format_version": schemas.FORMAT_VERSION}) + "\n")
            atomic.sync(marker)
            marker.replace(self._marker)
        return atomic.publish(folder, target, self.durable)

    def entries(self, kind: str, prefix: str = "") -> list[str]:
        parent = self.root / kind
        names = os.listdir(parent) if parent.is_dir() else []  # noqa: PTH208
        return [name for name in names if name.startswith(prefix) and not name.startswith(".")]

    def folders(self, kind: str, prefix: str = "") -> list[Path]:
        return [self.root / kind / name for name in sorted(self.entries(kind, prefix))]

    def name_folder(self, name: str) -> Path:
        return self.root / "names" / hashlib.sha256(printable(name).encode()).hexdigest()[:32]

    def _instance_in(self, folder: Path) -> Instance:
        row = read_table(folder / "instance.parquet").to_pylist()[0]
        row = row | {name: row.get(name, usual) for name, usual in _LATER_FACTS.items()}
        tables = Tables(self.root / "instances" / row["instance_id"], *(row[f] for f in _FACTS))
        files: dict[str, Any] = {kind: self._beside(kind, folder, tables) for kind in _BESIDE}
        account = ReadAccount.load(self._account(folder, tables))
        tables = replace(tables, **{kind: path for kind, path in files.items() if path.exists()})
        return Instance(row["instance"], tables, row, account)

    def _account(self, name_folder: Path, tables: Tables) -> Path:
        return self.root / "accounts" / f"{name_folder.name}-{tables.instance_id}.json"

    def _keep_account(self, name: str, tables: Tables, account: ReadAccount | None) -> None:
        """As with the names of sets, the latest counts."""
        target = self._account(self.name_folder(name), tables)
        if account is None or account == ReadAccount():
            target.unlink(missing_ok=True)
            return
        (draft := tables.folder.with_name("account.json")).write_text(account.as_json())
        if self.durable:
            atomic.sync(draft)
        target.parent.mkdir(exist_ok=True)
        draft.replace(target)

    def _beside(self, kind: str, name_folder: Path, tables: Tables) -> Path:
        return self.root / kind / f"{name_folder.name}-{tables.instance_id}.parquet"

    def _keep_beside(self, name: str, tables: Tables) -> None:
        """The same content may come again under other names for its sets, and the latest count."""
        for kind in _BESIDE:
            target = self._beside(kind, self.name_folder(name), tables)
            if (draft := getattr(tables, kind)) is None:
                target.unlink(missing_ok=True)
                continue
            if self.durable:
                atomic.sync(draft)
            target.parent.mkdir(exist_ok=True)
            draft.replace(target)

    def find(self, name: str) -> Instance | None:
        folder = self.name_folder(name)
        return self._instance_in(folder) if folder.exists() else None

    def instance(self, name: str) -> Instance:
        if (found := self.find(name)) is None:
            raise unknown("instance", name, [instance.name for instance in self.instances()])
        return found

    def instances(self, warn: bool = True) -> list[Instance]:
        readable = _readable(self._instance_in, self.folders("names"), warn)
        return sorted(readable, key=lambda found: found.name)

    def add_instance(
        self,
        tables: Tables,
        name: str,
        format_: str,
        source: str,
        directed: bool = False,
        account: ReadAccount | None = None,
    ) -> Instance:
        """Store finished tables under a free name. If it is taken, this returns its holder."""
        with self.lock():
            target = self.root / "instances" / tables.instance_id
            for stored in target, self.name_folder(name):
                if stored.exists() and atomic.damaged_files(stored):
                    log.warning("%s was damaged, and is written anew", stored)
                    self.discard(stored)
            holder = self.find(name)
            if not target.exists() and (holder is None or holder.tables.folder == target):
                self.publish(tables.folder, target)
            if holder is None or holder.tables.folder == target:
                self._keep_beside(name, tables)
                self._keep_account(name, tables, account)
            if holder is not None:
                return self.instance(name)
            folder = tables.folder.with_name("name")
            folder.mkdir()
            row = Instance.of(tables, name, format_, source, directed).row
            write_rows(folder / "instance.parquet", [row], schemas.INSTANCE)
            if not self.publish(folder, self.name_folder(name)):
                atomic.remove(folder)
            return self.instance(name)

    def add_run(self, folder: Path, row: Row) -> StoredRun:
        write_rows(folder / "run.parquet", [row], schemas.RUN)
        target = self.root / "runs" / row["run_id"]
        self.publish(folder, target)
        return StoredRun.open(target)

    def runs(self, prefix: str = "") -> list[StoredRun]:
        folders = self.folders("runs", prefix)
        return sorted(_readable(StoredRun.open, folders), key=lambda run: run.row["started_at"])

    def find_run(self, run_id: str) -> StoredRun | None:
        """By its id, or the start of it."""
        if _RUN_ID.fullmatch(run_id) and (self.root / "runs" / run_id).exists():
            return StoredRun.open(self.root / "runs" / run_id)
        found = self.runs(run_id) if _RUN_ID.fullmatch(run_id) else []
        if len(found) > 1:
            raise UsageError(f"{len(found)} runs start with {run_id!r}; give more of the id")
        return found[0] if found else None

    def run(self, run_id: str) -> StoredRun:
        if (found := self.find_run(run_id)) is None:
            raise unknown("run", run_id, [folder.name for folder in self.folders("runs")])
        return found

    def discard(self, folder: Path) -> None:
        """Take a folder out of the lake in one step, then delete it."""
        with self.workspace() as trash:
            folder.rename(trash / "discarded")

    def remove_instance(self, name: str) -> int:
        """Remove a name, its runs, and its tables if no other name has them. Counts the runs."""
        instance = self.instance(name)
        with self.lock(exclusive=True):
            runs = [run for run in self.runs() if run.row["instance"] == instance.name]
            for folder in [*(run.folder for run in runs), self.name_folder(name)]:
                self.discard(folder)
            self._keep_beside(name, replace(instance.tables, set_names=None, places=None))
            self._keep_account(name, instance.tables, None)
            if all(other.tables.folder != instance.tables.folder for other in self.instances()):
                self.discard(instance.tables.folder)
        return len(runs)

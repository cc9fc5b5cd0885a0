"""The lake: folders of immutable Parquet files, which any number of processes may share.

lake.json              the format version
lake.lock              keeps writers and clean-ups apart, if the lake is a folder
instances/CONTENT/     vertices, edges and incidence, named by a hash of what they hold
names/HASH/            one name of an instance, under a hash so that any text may be a name
set_names/             for a name and its content, what the input called its sets
places/                likewise, where its points are
accounts/              likewise, how the input was read
runs/RUN_ID/           statistics, kernel, undo log and solution
digests/               a cache for queries, which may be deleted
tmp/                   work in progress
"""

import hashlib
import logging
import os
import re
import shutil
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext, suppress
from dataclasses import dataclass, field, fields, replace
from datetime import UTC, datetime
from pathlib import Path
from typing import TypeVar

from kernelpipe.core.errors import LakeError, UsageError, unknown
from kernelpipe.storage.lake import atomic
from kernelpipe.storage.lake.accounts import ReadAccount
from kernelpipe.storage.lake.media.folder import FolderMedium
from kernelpipe.storage.lake.media.layout import is_own_key
from kernelpipe.storage.lake.media.medium import Item, Medium
from kernelpipe.storage.lake.parquet import read_table
from kernelpipe.storage.lake.runs import Row, StoredRun, write_small_tables
from kernelpipe.storage.lake.scratch import Scratch, on_demand
from kernelpipe.storage.lake.tables import DIRECTED_DS, Tables
from kernelpipe.storage.objects.addresses import is_remote, refuse_web, spelled
from kernelpipe.storage.objects.failures import StoreError

log = logging.getLogger("kernelpipe")
T = TypeVar("T")

_BESIDE = "set_names", "places"  # files for a name and its content
_FACTS = [fact.name for fact in fields(Tables) if fact.name not in ("content", "_read", *_BESIDE)]
_LATER_FACTS = {  # not in the first lakes
    **{"loops": 0, "directed": False, "paired": False},
    **{"demands": None, "constant": None, "constraints": None},
}
_RUN_ID = re.compile(r"[0-9a-f]{4,16}(-[0-9]*)?")


def now() -> datetime:
    return datetime.now(UTC).replace(tzinfo=None)


def printable(text: str) -> str:
    """A file name may hold bytes that are not UTF-8, which Parquet cannot store as text."""
    return text.encode(errors="replace").decode()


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
    notes: tuple[str, ...] = field(default=(), compare=False)

    def __str__(self) -> str:
        return f"{self.format} as a {self.model}, {self.vertices:,} vertices, {self.edges:,} edges"


@dataclass(frozen=True)
class Instance:
    name: str
    tables: Tables
    row: Row  # its line in the view `instances`
    account: ReadAccount = field(default_factory=ReadAccount)

    @property
    def inputs(self) -> list[str]:
        """The files and folders that it was read from. Earlier releases noted only the first."""
        return list(self.account.inputs) or [self.row["source"]] * (not self.tables.is_held)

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


def instance_row(tables: Tables, name: str, format_: str, source: str, directed: bool) -> Row:
    row = {fact: getattr(tables, fact) for fact in _FACTS}
    row |= {"instance": printable(name), "source": printable(source)}
    return row | {"format": format_, "ingested_at": now(), "directed": directed}


def lake_path(given: str | os.PathLike[str] | None) -> Path:
    return Path(given or os.environ.get("PIPE_LAKE") or "lake")


def _medium(root: Path, durable: bool) -> Medium:
    refuse_web(root)
    if not is_remote(root):
        return FolderMedium(root, durable)
    from kernelpipe.storage.lake.media.bucket import BucketMedium

    return BucketMedium(root)


def with_suffix(name: str, instance_id: str) -> str:
    """For content that cannot have the name itself. The view `runs` spells it likewise."""
    return f"{name}-{instance_id[:8]}"


def _hashed(name: str) -> str:
    return hashlib.sha256(printable(name).encode()).hexdigest()[:32]


def _beside(kind: str, name: str, tables: Tables) -> str:
    suffix = "json" if kind == "accounts" else "parquet"
    return f"{kind}/{_hashed(name)}-{tables.instance_id}.{suffix}"


class Store:
    """Instances and runs, in a folder or at an address such as s3://bucket/lake.

    Unless it is `durable`, only `medium.flush` makes sure that they outlast a loss of power.
    """

    _spare: tuple[Path, ...] = ()  # an empty workspace

    def __init__(self, root: Path, durable: bool = True) -> None:
        self.medium = _medium(root, durable)

    def __str__(self) -> str:
        return str(self.medium)

    @property
    def root(self) -> Path:
        return self.medium.location

    @contextmanager
    def workspace(self) -> Iterator[Path]:
        spare, self._spare = self._spare, ()
        with nullcontext(spare[0]) if spare else self.medium.workspace() as folder:
            try:
                yield folder
            finally:
                if spare and atomic.empty(folder):
                    self._spare = spare

    @contextmanager
    def one_workspace(self) -> Iterator["Store"]:
        """For many small tasks on one thread, which would each make and remove their own."""
        with ExitStack() as held:
            with suppress(OSError):  # then each task meets that for itself
                self._spare = (held.enter_context(self.medium.workspace()),)
            try:
                yield self
            finally:
                self._spare = ()

    def scratch(self) -> AbstractContextManager[Scratch]:
        """A workspace that is made when it is first needed."""
        return on_demand(self.workspace)

    def _readable(
        self, read: Callable[[Item], T | None], items: list[Item], warn: bool = True
    ) -> list[T]:
        """A damaged item is named and passed over."""

        def attempt(item: Item) -> T | None:
            try:
                return read(item)
            except StoreError:
                raise
            except LakeError as error:
                if warn:
                    log.warning("%s", error)
                return None

        return [found for found in self.medium.each(attempt, items) if found is not None]

    def owns(self, path: Path) -> bool:
        """Whether that is one of the files that make up the lake."""
        spell = spelled if is_remote(self.root) else os.path.realpath
        root, own = spell(self.root), spell(path)
        return own.startswith(f"{root}/") and is_own_key(own.removeprefix(f"{root}/"))

    def name_folder(self, name: str) -> Item:
        return self.medium.item("names", _hashed(name))

    def _instance_in(self, folder: Item) -> Instance:
        row = read_table(folder / "instance.parquet").to_pylist()[0]
        return self._with_row(_LATER_FACTS | row)

    def _with_row(self, row: Row, account: ReadAccount | None = None) -> Instance:
        name = row["instance"]
        folder = self.medium.item("instances", row["instance_id"])
        tables = Tables(folder, *map(row.__getitem__, _FACTS))
        set_names, places = (self.medium.file(_beside(kind, name, tables)) for kind in _BESIDE)
        tables = replace(tables, set_names=set_names, places=places)
        if account is None and (file := self.medium.file(_beside("accounts", name, tables))):
            account = ReadAccount.load(file)
        return Instance(name, tables, row, account or ReadAccount())

    def _keep_beside(self, name: str, tables: Tables, account: ReadAccount | None) -> None:
        """The same content may come again under other names for its sets, and the latest count."""
        drafts = {kind: getattr(tables, kind) for kind in _BESIDE} | {"accounts": None}
        if account is not None and account != ReadAccount():
            drafts["accounts"] = draft = tables.draft.with_name("account.json")
            draft.write_text(account.as_json())
        self.medium.each(lambda k: self.medium.keep(_beside(k, name, tables), drafts[k]), drafts)

    def find(self, name: str) -> Instance | None:
        folder = self.name_folder(name)
        return self._instance_in(folder) if folder.exists() else None

    def holder(self, name: str) -> Instance | None:
        """None too if the name is damaged, as it will be written anew."""
        return next(
            iter(self._readable(lambda _: self.find(name), [self.name_folder(name)], False)), None
        )

    def instance(self, name: str) -> Instance:
        if (found := self.find(name)) is None:
            raise unknown("instance", name, [instance.name for instance in self.instances()])
        return found

    def instances(self, warn: bool = True) -> list[Instance]:
        readable = self._readable(self._instance_in, self.medium.items("names"), warn)
        return sorted(readable, key=lambda found: found.name)

    def _keep_tables(self, tables: Tables) -> None:
        if not self.medium.item("instances", tables.instance_id).exists():
            self.medium.commit(tables.draft, "instances", tables.instance_id)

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
        with self.medium.lock():
            for stored in self.medium.item("instances", tables.instance_id), self.name_folder(name):
                if stored.exists() and stored.damaged():
                    log.warning("%s was damaged, and is written anew", stored)
                    self.medium.discard(stored)
            holder = self.find(name)
            if holder is not None and holder.tables.instance_id != tables.instance_id:
                return holder
            self._keep_tables(tables)
            self._keep_beside(name, tables, account)
            if holder is None:
                (folder := tables.draft.with_name("name")).mkdir()
                row = instance_row(tables, name, format_, source, directed)
                row = write_small_tables(folder, {"instance": [row]})
                is_ours = self.medium.commit(folder, "names", _hashed(name))
                atomic.remove(folder)
                self._keep_tables(tables)  # without locks, a clean-up may have found them unnamed
                return self._with_row(row, account) if is_ours else self.instance(name)
            return self._with_row(holder.row, account)

    def retire(self, instance: Instance) -> Instance:
        """Its name becomes free, and it stays with its runs under a suffix.

        The files beside the old name stay too, as a run that is under way may still read them.
        """
        name, content = instance.name, instance.tables.instance_id
        row = instance.row | {"instance": (kept := with_suffix(name, content))}

        def has_moved_on() -> bool:
            return (holder := self.holder(name)) is None or holder.tables.instance_id != content

        with self.workspace() as scratch, self.medium.lock(exclusive=True):
            for kind in *_BESIDE, "accounts":
                if file := self.medium.file(_beside(kind, name, instance.tables)):
                    copy = Path(shutil.copyfile(file, scratch / kind))
                    self.medium.keep(_beside(kind, kept, instance.tables), copy)
            (draft := scratch / "name").mkdir()
            write_small_tables(draft, {"instance": [row]})
            self.medium.commit(draft, "names", _hashed(kept))
            if not has_moved_on():
                self.medium.discard(self.name_folder(name))
        return self.instance(kept)

    def current(self, name: str, content: str) -> Instance | None:
        """The instance that had this name and content, as in a run's row."""
        found = (self.holder(own) for own in (name, with_suffix(name, content)))
        return next((own for own in found if own and own.tables.instance_id == content), None)

    def instance_of(self, run: StoredRun) -> Instance:
        if found := self.current(run.row["instance"], run.row["instance_id"]):
            return found
        raise LakeError(f"the instance of run {run.row['run_id']} is gone; ingest it again")

    def _as_named_now(self, runs: list[StoredRun]) -> list[StoredRun]:
        """A run's file has the name that its instance had then."""
        pairs = list({(run.row["instance"], run.row["instance_id"]) for run in runs})
        found = self.medium.each(lambda pair: self.current(*pair), pairs)
        names = {pair: own.name if own else pair[0] for pair, own in zip(pairs, found, strict=True)}
        for run in runs:
            run.row["instance"] = names[run.row["instance"], run.row["instance_id"]]
        return runs

    def add_run(self, folder: Path, row: Row, **tables: Sequence[Row]) -> StoredRun:
        """The run of that id. The folder stays if that is another process's."""
        row = write_small_tables(folder, {"run": [row], **tables})
        is_ours = self.medium.commit(folder, "runs", row["run_id"])
        item = self.medium.item("runs", row["run_id"])
        if not is_ours:
            return StoredRun.open(item)
        atomic.remove(folder)
        return StoredRun(item, row)

    def runs(self, prefix: str = "") -> list[StoredRun]:
        found = self._readable(StoredRun.open, self.medium.items("runs", prefix))
        return sorted(self._as_named_now(found), key=lambda run: run.row["started_at"])

    def find_run(self, run_id: str) -> StoredRun | None:
        """By its id, or the start of it."""
        if _RUN_ID.fullmatch(run_id) and (item := self.medium.item("runs", run_id)).exists():
            return self._as_named_now([StoredRun.open(item)])[0]
        found = self.runs(run_id) if _RUN_ID.fullmatch(run_id) else []
        if len(found) > 1:
            raise UsageError(f"{len(found)} runs start with {run_id!r}; give more of the id")
        return found[0] if found else None

    def run(self, run_id: str) -> StoredRun:
        if (found := self.find_run(run_id)) is None:
            raise unknown("run", run_id, [item.name for item in self.medium.items("runs")])
        return found

    def discard_unnamed(self, tables: Item) -> None:
        self.medium.discard(
            tables, lambda: tables.name in {i.tables.instance_id for i in self.instances(False)}
        )

    def remove_instance(self, name: str) -> int:
        """Remove a name, its runs, and its tables if no other name has them. Counts the runs."""
        instance = self.instance(name)
        with self.medium.lock(exclusive=True):
            content = instance.tables.instance_id
            own = (run for run in self.runs() if run.row["instance"] == instance.name)
            runs = [run.folder for run in own if run.row["instance_id"] == content]
            self.medium.each(self.medium.discard, runs)
            self.medium.discard(self.name_folder(name))
            bare = replace(instance.tables, set_names=None, places=None)
            for former in {name, name.removesuffix(with_suffix("", content))}:
                if not self.current(former, content):
                    self._keep_beside(former, bare, None)
            self.discard_unnamed(instance.tables.folder)
        return len(runs)

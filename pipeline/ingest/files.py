"""From files, datasets and queries to instances in the lake."""

import logging
import os
import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, closing
from dataclasses import dataclass, replace
from functools import partial
from hashlib import sha256
from itertools import repeat
from pathlib import Path, PurePath

from kernelpipe.core.deadline import Progress, silent
from kernelpipe.core.errors import InputError, UsageError
from kernelpipe.pipeline.ingest import gathering
from kernelpipe.pipeline.ingest.reading import new_builder, read_with
from kernelpipe.pipeline.ingest.request import Request
from kernelpipe.pipeline.ingest.weights import use_weights
from kernelpipe.storage.building.builder import Builder
from kernelpipe.storage.building.findings import Findings
from kernelpipe.storage.formats.detect import READ_ONLY_SUFFIXES, SUFFIXES, detect
from kernelpipe.storage.formats.opening import as_text, refuse_logged
from kernelpipe.storage.formats.parsing.cells import Table
from kernelpipe.storage.formats.readers import reader
from kernelpipe.storage.lake import atomic
from kernelpipe.storage.lake.accounts import ReadAccount
from kernelpipe.storage.lake.store import Instance, Store, instance_row, printable, with_suffix
from kernelpipe.storage.lake.tables import Tables
from kernelpipe.storage.objects.addresses import spelled
from kernelpipe.storage.sources.datasets import (
    Dataset,
    has_other_parts,
    is_part,
    located,
)
from kernelpipe.storage.sources.locations import WILDCARD, exists, is_folder, is_same_file
from kernelpipe.storage.sources.source import Source
from kernelpipe.storage.sources.stamps import UNKNOWN, absolute, stamp, stamped
from kernelpipe.storage.sources.unpack import fetch, unpack
from kernelpipe.storage.sources.urls import is_url, shown, without_secrets

log = logging.getLogger("kernelpipe")

_OF_PARTS = "csv", "tsv", "table", "parquet", "json", "jsonl"
_OF_SETS = ("scp", "rail", "gmt")


@dataclass(frozen=True)
class Ingested:
    instance: Instance
    format: str
    new: bool


Spread = Callable[[Store, list[str], Request], Iterator[Iterable[Ingested | InputError] | None]]
"""Gives for each file in turn what has been made of it, or None if it is still to be read."""


def default_name(filename: str) -> str:
    path = PurePath(filename)
    if path.suffix.lower() in (*SUFFIXES, *READ_ONLY_SUFFIXES, ".txt", ".dat"):
        filename = path.stem
    return re.sub(r"\.hif$", "", filename) or "instance"


def _is_outdated(holder: Instance, source: str, account: ReadAccount) -> bool:
    """Whether it came from this very source, and that has changed or may have.

    It has not if the same files were only read with other options.
    """
    before = holder.account
    is_same = account.origin == before.origin
    if not is_same and os.path.exists(before.origin):  # noqa: PTH110
        is_same = is_same_file(before.origin, account.origin)
    elif not is_same:  # it has been moved, or an earlier release has noted only how it was named
        is_same = printable(source) == holder.row["source"] or (
            not before.origin and is_same_file(holder.row["source"], source)
        )
    if not (account.origin and is_same):
        return False
    shared = account.inputs.keys() & before.inputs.keys()
    changed = (account.inputs[own] != before.inputs[own] for own in shared)
    return not shared or UNKNOWN in account.inputs.values() or any(changed)


def keep(
    store: Store,
    builder: Builder,
    tables: Tables,
    format_: str,
    name: str,
    insist: bool,
    query: str | None = None,
) -> Ingested:
    """Store finished tables. A name follows its source, and is never taken from another."""
    source = without_secrets(query, query) if query else builder.source
    if not name:
        raise UsageError("an instance's name cannot be empty")
    format_ = f"{format_} ({builder.variant})" if builder.variant else format_
    if tables.is_held:
        row = instance_row(tables, name, format_, source, bool(builder.directed))
        return Ingested(Instance(name, tables, row, builder.account), format_, True)
    holder = store.holder(name)
    is_other = holder is not None and holder.tables.instance_id != tables.instance_id
    if holder and is_other and _is_outdated(holder, source, builder.account):
        log.info("%s has changed; what it held before is now %s", name, store.retire(holder).name)
    for candidate in name, with_suffix(name, tables.instance_id):
        new = not store.name_folder(candidate).exists()
        instance = store.add_instance(
            tables, candidate, format_, source, bool(builder.directed), builder.account
        )
        if instance.tables.instance_id == tables.instance_id:
            # The name may have got the same content from a file of another format.
            row = instance.row | {"format": format_, "directed": bool(builder.directed)}
            instance = replace(
                instance, row=row, tables=replace(instance.tables, paired=tables.paired)
            )
            if candidate != name:
                log.info(
                    "%s: %s names another instance, so this is %s", builder.source, name, candidate
                )
            return Ingested(instance, format_, new)
        if insist:
            break
    raise UsageError(
        f"{name!r} names another instance; choose another name, or remove that with `pipe rm`"
    )


def _doubt_being_whole(source: Source, builder: Builder, options: Request) -> None:
    builder.heeded |= {"dataset"} if options.dataset is False else set()
    if options.dataset is None and is_part(source.filename):
        builder.ask(
            "it is one part of a table; name their folder to read them all, or give --no-dataset",
            ": " in source.name or has_other_parts(Path(source.name)),  # or of an archive
        )
    if options.dataset is None and source.suffix == ".parquet" and not is_url(source.name):
        refuse_logged([Path(source.name)], source.name)


def _ingest_file(
    store: Store, source: Source, inputs: dict[str, str], options: Request, name: str | None
) -> Ingested:
    """`inputs` has the stamp of the file, or of the archive that holds it."""
    folder = source.scratch
    findings = Findings(source.name)
    with ExitStack() as held:
        for part in atomic.BUILD, "weights":  # the next member of an archive has the same scratch
            held.callback(atomic.empty, folder / part)
        text = as_text(source, findings, options)
        format_ = detect(text, options, findings.ask)
        if format_ in _OF_SETS and options.problem is None and options.aim.weights.role:
            options = replace(options, named_problem="set-cover")
            options.check()
        builder = held.enter_context(closing(new_builder(source.name, folder, options)))
        builder.notes, builder.questions = findings.notes, findings.questions
        builder.account.origin = absolute(source.name)
        builder.account.inputs |= inputs
        builder.progress = source.progress
        _doubt_being_whole(source, builder, options)
        use_weights(builder, options, folder)
        tables = read_with(builder, options, partial(reader(format_), text, builder, options))
        chosen = default_name(source.filename) if name is None else name
        return keep(store, builder, tables, format_, chosen, insist=name is not None)


def _folder_of(location: str) -> str:
    """Of a glob, the last before a wildcard."""
    if exists(location):
        return location
    return os.path.dirname(WILDCARD.split(location)[0])  # noqa: PTH120


def _ingest_table(
    store: Store,
    source: str,
    inputs: dict[str, str],
    gather: Callable[[Builder, Request, Path], tuple[Table, str]],
    options: Request,
    name: str | None,
    progress: Progress,
) -> Ingested | InputError:
    """One that is no single file."""
    if options.query is None:
        usual = default_name(Path(_folder_of(source)).resolve().name)
    else:
        usual = f"query-{sha256(printable(options.query).encode()).hexdigest()[:8]}"
    try:
        with store.workspace() as folder, closing(new_builder(source, folder, options)) as builder:
            builder.progress = progress
            builder.account.origin = absolute(source) if options.query is None else usual
            builder.account.inputs |= inputs
            use_weights(builder, options, folder)
            table, format_ = gather(builder, options, folder)
            tables = read_with(builder, options, partial(gathering.read, table, builder, options))
            chosen = usual if name is None else name
            return keep(store, builder, tables, format_, chosen, name is not None, options.query)
    except InputError as error:
        return error


def ingest_location(
    store: Store,
    file: str | Dataset,
    options: Request,
    name: str | None = None,
    progress: Progress = silent,
) -> Iterator[Ingested | InputError]:
    """One dataset, or one file, which may be an archive."""
    if isinstance(file, Dataset):
        gather = partial(gathering.from_dataset, file)
        inputs = {absolute(root := spelled(file.root)): stamp(root, file.parts)}
        yield _ingest_table(store, root, inputs, gather, options, name, progress)
        return
    inputs = {absolute(file): stamp(file, [file])}
    with store.workspace() as scratch:
        try:
            sources = unpack(fetch(file, scratch, progress))
        except InputError as error:
            sources = iter([error])
        for source in sources:
            try:
                yield (
                    source
                    if isinstance(source, InputError)
                    else _ingest_file(store, source, inputs, options, name)
                )
            except InputError as error:
                yield error


def ingest_all(
    store: Store,
    location: str | Path | list[str] | None,
    options: Request,
    name: str | None = None,
    progress: Progress = silent,
    views_of: Store | None = None,
    spread: Spread | None = None,
) -> Iterator[Ingested | InputError]:
    """Every instance at a location or in some files, or else the query's.

    A bad file does not stop the others. `spread` may have files read elsewhere.
    """
    options.check()  # a fault in them is no file's
    options.check_source(location is not None)
    if options.format is not None:
        reader(options.format)
    if options.query is not None:
        from kernelpipe.storage.sql.literals import files_named

        inputs = dict.fromkeys(map(absolute, files_named(options.query)), UNKNOWN)
        gather = partial(gathering.from_query, views_of or store)
        yield _ingest_table(store, "the query", inputs, gather, options, name, progress)
        return
    assert location is not None
    if options.file_as_set:
        folder, sets = str(location), gathering.from_set_files
        yield _ingest_table(store, folder, stamped([folder]), sets, options, name, progress)
        return
    of_tables = options.format in (None, *_OF_PARTS)
    if options.dataset and not of_tables:
        raise UsageError(f"--dataset joins tables, and {options.format} is no format of one")
    if isinstance(location, list):
        files: list[str | Dataset] = [*location]
    elif not (files := located(str(location), options.dataset if of_tables else False)):
        cause = "the folder holds no instance file" if is_folder(location) else "no such file"
        yield InputError(shown(str(location)), cause)
    if name is not None and len(files) > 1:
        raise UsageError(f"one name cannot serve for the {len(files)} files of {location}")
    plain = [file for file in files if isinstance(file, str)]
    elsewhere = spread(store, plain, options) if spread and plain == files else repeat(None)
    for file, found in zip(files, elsewhere, strict=False):
        yield from ingest_location(store, file, options, name, progress) if found is None else found

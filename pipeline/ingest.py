"""From files to instances in the lake."""

import logging
import os
import re
from collections.abc import Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass, replace
from difflib import get_close_matches
from fnmatch import fnmatchcase
from pathlib import Path, PurePath

from kernelpipe.core.budget import Progress, silent
from kernelpipe.core.errors import InputError, UsageError
from kernelpipe.pipeline.reading import account_for_options, new_builder
from kernelpipe.pipeline.weights import use_set_weights, use_weights
from kernelpipe.storage.building.builder import Builder
from kernelpipe.storage.formats.detect import READ_ONLY_SUFFIXES, SUFFIXES, detect
from kernelpipe.storage.formats.options import ROLES, ReadOptions, flag
from kernelpipe.storage.formats.readers import reader
from kernelpipe.storage.lake import atomic
from kernelpipe.storage.lake.store import Instance, Store
from kernelpipe.storage.lake.tables import Tables
from kernelpipe.storage.sources.source import Source
from kernelpipe.storage.sources.unpack import expand, fetch, unpack
from kernelpipe.storage.sources.urls import is_url, shown

log = logging.getLogger("kernelpipe")

_WITH_ATTRIBUTES = ("graphml", "gexf", "gml", "json")
_OF_SETS = ("scp", "rail", "gmt")
_NEED_THE_FILE = {
    "where",
    "weights",
    "set_weights",
    "self_loops",
    "directed",
    "cost",
    "value",
    "split",
    *ROLES,
}


@dataclass(frozen=True)
class Ingested:
    instance: Instance
    format: str
    new: bool


def default_name(filename: str) -> str:
    path = PurePath(filename)
    if path.suffix.lower() in (*SUFFIXES, *READ_ONLY_SUFFIXES, ".txt", ".dat"):
        filename = path.stem
    return re.sub(r"\.hif$", "", filename) or "instance"


def keep(
    store: Store, builder: Builder, tables: Tables, format_: str, name: str, insist: bool
) -> Ingested:
    """Store finished tables. A name that holds other content is never taken from it."""
    if not name:
        raise UsageError("an instance's name cannot be empty")
    tables = builder.complete(tables)
    builder.note("it holds no vertices at all", tables.vertices == 0)
    builder.settle_notes()
    for warning in builder.account.warnings:
        log.warning("%s: %s", builder.source, warning)
    format_ = f"{format_} ({builder.variant})" if builder.variant else format_
    if tables.is_held:
        held = Instance.of(tables, name, format_, builder.source, bool(builder.directed))
        return Ingested(replace(held, account=builder.account), format_, True)
    for candidate in name, f"{name}-{tables.instance_id[:8]}":
        new = not store.name_folder(candidate).exists()
        instance = store.add_instance(
            tables, candidate, format_, builder.source, bool(builder.directed), builder.account
        )
        if instance.tables.instance_id == tables.instance_id:
            # The name may have got the same content from a file of another format.
            row = instance.row | {"format": format_, "directed": bool(builder.directed)}
            instance = replace(
                instance, row=row, tables=replace(instance.tables, paired=tables.paired)
            )
            if candidate != name:
                log.warning(
                    "%s: %s names another instance, so this is %s", builder.source, name, candidate
                )
            return Ingested(instance, format_, new)
        if insist:
            break
    raise UsageError(
        f"{name!r} names another instance; choose another name, or remove that with `pipe rm`"
    )


def _ingest_file(store: Store, source: Source, options: ReadOptions, name: str | None) -> Ingested:
    with (
        atomic.workspace(source.scratch) as folder,
        closing(new_builder(source.name, folder, options)) as builder,
    ):
        format_ = detect(source, options, builder.note)
        if format_ in _OF_SETS and options.problem is None and options.cost is not None:
            options = options.for_problem("set-cover")
        options = options.settled()
        named = isinstance(options.weights, str) and not is_url(options.weights)
        if format_ in _WITH_ATTRIBUTES and named and not os.path.exists(options.weights):  # noqa: PTH110
            options = replace(options, weights=None, weight_column=options.weights)
        use_weights(builder, options, folder)
        use_set_weights(builder, options, folder)
        tables = reader(format_)(source, builder, options)
        account_for_options(builder, options)
        chosen = default_name(source.filename) if name is None else name
        return keep(store, builder, tables, format_, chosen, insist=name is not None)


def ingest_all(
    store: Store,
    location: str | Path,
    options: ReadOptions,
    name: str | None = None,
    progress: Progress = silent,
) -> Iterator[Ingested | InputError]:
    """Every instance at a location. A bad file gives its error, and the others go on."""
    options.settled()  # a fault in them is no file's
    if options.format is not None:
        reader(options.format)
    files = expand(str(location))
    if not files:
        cause = "the folder holds no instance file" if os.path.isdir(location) else "no such file"  # noqa: PTH112
        yield InputError(str(location), cause)
    elif name is not None and len(files) > 1:
        raise UsageError(f"one name cannot serve for the {len(files)} files of {location}")
    for file in files:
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
                        else _ingest_file(store, source, options, name)
                    )
                except InputError as error:
                    yield error


def _as_stored(instance: Instance, options: ReadOptions) -> Instance:
    """Its warnings hold as when it was read, and no option can change that."""
    stored = f"{instance.name} is in the lake as it was read then"
    given = options.given
    if changing := sorted(given.keys() & _NEED_THE_FILE):
        flags = ", ".join(flag(name.removeprefix("set_")) for name in changing)
        raise UsageError(f"{stored}; options such as {flags} need the file")
    if given:
        log.warning("%s, so %s has no effect", stored, ", ".join(map(flag, given)))
    for warning in instance.account.warnings:
        log.warning("%s: %s", instance.name, warning)
    return instance


def resolve(
    store: Store,
    reference: str,
    options: ReadOptions,
    progress: Progress = silent,
    target: Store | None = None,
) -> Iterator[Instance | InputError]:
    """The instances meant by a file, a name, a folder, or a glob over names or else files.

    Files are ingested, into `target` if that is given.
    """
    if not os.path.isfile(reference) and (named := store.find(reference)):  # noqa: PTH113
        yield _as_stored(named, options)
        return
    is_path = reference == "-" or is_url(reference) or os.path.exists(reference)  # noqa: PTH110
    known = {} if is_path else {instance.name: instance for instance in store.instances()}
    if matching := [instance for name, instance in known.items() if fnmatchcase(name, reference)]:
        yield from (_as_stored(instance, options) for instance in matching)
    elif is_path or expand(reference):
        for found in ingest_all(target or store, reference, options, progress=progress):
            yield found if isinstance(found, InputError) else found.instance
    else:
        close = get_close_matches(reference, known, n=1)
        hint = f"; did you mean {close[0]!r}?" if close else ""
        yield InputError(reference, f"no such file, and no such instance in the lake{hint}")


def only(found: Iterable[Instance | InputError], source: object) -> Instance:
    instances = []
    for instance in found:
        if isinstance(instance, InputError):
            raise instance
        instances.append(instance)
    if len(instances) != 1:
        raise UsageError(f"{shown(str(source))} holds {len(instances)} instances; name one")
    return instances[0]

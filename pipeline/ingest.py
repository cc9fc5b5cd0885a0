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
from kernelpipe.core.machine import available_memory
from kernelpipe.pipeline.memory import holdable, parse_size
from kernelpipe.pipeline.weights import use_set_weights, use_weights
from kernelpipe.storage.building.builder import COUNT, Builder
from kernelpipe.storage.formats.detect import READ_ONLY_SUFFIXES, SUFFIXES, detect
from kernelpipe.storage.formats.options import ReadOptions
from kernelpipe.storage.formats.readers import reader
from kernelpipe.storage.lake import atomic
from kernelpipe.storage.lake.scratch import Folder
from kernelpipe.storage.lake.store import Instance, Store
from kernelpipe.storage.lake.tables import Tables
from kernelpipe.storage.sources.source import Source
from kernelpipe.storage.sources.unpack import expand, fetch, unpack
from kernelpipe.storage.sources.urls import is_url, shown

log = logging.getLogger("kernelpipe")

_WITH_ATTRIBUTES = ("graphml", "gexf", "gml", "json")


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
    for what, count in () if builder.quiet else builder.notes.items():
        text = what if count is True or COUNT in what else f"{what}: {COUNT}"
        log.warning("%s: %s", builder.source, text.replace(COUNT, f"{count:,}"))
    format_ = f"{format_} ({builder.variant})" if builder.variant else format_
    if tables.is_held:
        held = Instance.of(tables, name, format_, builder.source, bool(builder.directed))
        return Ingested(held, format_, True)
    for candidate in name, f"{name}-{tables.instance_id[:8]}":
        new = not store.name_folder(candidate).exists()
        instance = store.add_instance(
            tables, candidate, format_, builder.source, bool(builder.directed)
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


def new_builder(source: str, scratch: Folder, options: ReadOptions, hold: bool = False) -> Builder:
    """With `hold`, tables that fit stay in memory."""
    memory = (
        available_memory() if options.memory_limit is None else parse_size(options.memory_limit)
    )
    builder = Builder(source, scratch / "build", memory, holdable(memory) if hold else -1)
    builder.keep_loops, builder.follow_arcs = options.self_loops == "keep", options.directed
    return builder


def check_condition(builder: Builder, options: ReadOptions) -> None:
    if options.where is not None and not builder.filtered:
        raise UsageError(f"--where needs a table, and {builder.source} is none")


def _ingest_file(store: Store, source: Source, options: ReadOptions, name: str | None) -> Ingested:
    with (
        atomic.workspace(source.scratch) as folder,
        closing(new_builder(source.name, folder, options)) as builder,
    ):
        format_ = detect(source, options, builder.note)
        named = isinstance(options.weights, str) and not is_url(options.weights)
        if format_ in _WITH_ATTRIBUTES and named and not os.path.exists(options.weights):  # noqa: PTH110
            options = replace(options, weights=None, weight_column=options.weights)
        use_weights(builder, options, folder)
        use_set_weights(builder, options, folder)
        tables = reader(format_)(source, builder, options)
        check_condition(builder, options)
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


def _refuse_options(reference: str, options: ReadOptions) -> None:
    """They would be ignored in silence."""
    given = (
        options.where,
        options.weights,
        options.set_weights,
        options.self_loops,
        options.directed or None,
    )
    if any(option is not None for option in given):
        raise UsageError(
            f"{reference} is in the lake as it was read then; --weights, --where, --self-loops "
            "and --directed need the file"
        )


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
        _refuse_options(reference, options)
        yield named
        return
    is_path = reference == "-" or is_url(reference) or os.path.exists(reference)  # noqa: PTH110
    known = {} if is_path else {instance.name: instance for instance in store.instances()}
    if matching := [instance for name, instance in known.items() if fnmatchcase(name, reference)]:
        _refuse_options(reference, options)
        yield from matching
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

"""What a user's word for an instance means: a name in the lake, a glob, or something to ingest."""

import logging
import os
from collections.abc import Iterable, Iterator
from difflib import get_close_matches
from fnmatch import fnmatchcase

from kernelpipe.core.deadline import Progress, silent
from kernelpipe.core.errors import InputError, UsageError
from kernelpipe.core.option import flag
from kernelpipe.pipeline.ingest.demands import demanding_twin
from kernelpipe.pipeline.ingest.files import Spread, ingest_all
from kernelpipe.pipeline.ingest.request import BESIDE, Request, as_flags
from kernelpipe.storage.formats.options import DEMANDS
from kernelpipe.storage.lake.store import Instance, Store
from kernelpipe.storage.sources.datasets import (
    is_dataset,
)
from kernelpipe.storage.sources.locations import expand, is_file, is_folder
from kernelpipe.storage.sources.urls import is_url, shown

log = logging.getLogger("kernelpipe")


def _as_stored(store: Store, instance: Instance, options: Request) -> Instance:
    """No option can change it, but for a demand on all, and one that repeats how it was read."""
    given = {name: value for name, value in options.given.items() if name != "format"}
    demands = {name for name in DEMANDS if name in given} - {options.aim.values.role}
    said = f" {instance.account.options} "
    for name in sorted(given.keys() - demands):
        if name in BESIDE or f" {as_flags({name: given[name]})} " not in said:
            cause = (
                f"is in the lake as it was read then; options such as {flag(name)} need the file"
            )
            raise UsageError(f"{instance.name} {cause}")
    if demands:
        options.check()
        instance = demanding_twin(store, instance, options)
    for warning in instance.account.warnings:
        log.warning("%s: %s", instance.name, warning)
    return instance


def _is_input(store: Store, reference: str, options: Request) -> bool:
    """A single one goes before an instance of that name, which may be what it held earlier."""
    if is_file(reference) or (os.path.isdir(reference) and not store.find(reference)):  # noqa: PTH112
        return True
    if options.file_as_set or options.dataset:
        return is_folder(reference) or bool(expand(reference))
    return options.dataset is None and is_dataset(reference)


def resolve(
    store: Store,
    reference: str | list[str] | None,
    options: Request,
    progress: Progress = silent,
    target: Store | None = None,
    spread: Spread | None = None,
) -> Iterator[Instance | InputError]:
    """The instances meant by files, a name, a folder, or a glob over names or else files.

    Files are ingested, into `target` if that is given. So is a query, which needs no reference.
    """
    options.check_source(reference is not None)
    read = ingest_all(target or store, reference, options, None, progress, store, spread)
    ingested = (found if isinstance(found, InputError) else found.instance for found in read)
    if not isinstance(reference, str) or _is_input(store, reference, options):
        yield from ingested
        return
    if named := store.find(reference):
        yield _as_stored(target or store, named, options)
        return
    is_path = reference == "-" or is_url(reference) or os.path.exists(reference)  # noqa: PTH110
    known = {} if is_path else {instance.name: instance for instance in store.instances()}
    if matching := [instance for name, instance in known.items() if fnmatchcase(name, reference)]:
        yield from (_as_stored(target or store, instance, options) for instance in matching)
    elif is_path or expand(reference):
        yield from ingested
    else:
        close = get_close_matches(reference, known, n=1)
        hint = f"; did you mean {close[0]!r}?" if close else ""
        yield InputError(shown(reference), f"no such file, and no such instance in the lake{hint}")


def only(found: Iterable[Instance | InputError], source: object) -> Instance:
    instances = []
    for instance in found:
        if isinstance(instance, InputError):
            raise instance
        instances.append(instance)
    if len(instances) != 1:
        raise UsageError(f"{shown(str(source))} holds {len(instances)} instances; name one")
    return instances[0]

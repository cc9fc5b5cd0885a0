"""Arguments that several commands share."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from kernelpipe.core.errors import InputError, LakeError

if TYPE_CHECKING:
    from kernelpipe.core.deadline import Progress
    from kernelpipe.pipeline.ingest.request import Request
    from kernelpipe.storage.lake.store import Instance, Store


def _instance_names() -> list[str]:
    try:
        return [found.name for found in open_store(None).instances(warn=False)]
    except LakeError:
        return []


LakeOption = Annotated[
    Path | None,
    Option(
        "--lake",
        metavar="DIR",
        help="The lake: a folder or s3://BUCKET/PREFIX [default: $PIPE_LAKE or ./lake].",
    ),
]
Json = Annotated[bool, Option("--json", help="Print one JSON object a line.")]
Instances = Annotated[
    list[str] | None,
    Argument(
        metavar="INSTANCE...",
        help="Names in the lake, files, folders or globs; - is stdin.",
        autocompletion=_instance_names,
    ),
]
NameOrRun = Annotated[
    str, Argument(metavar="NAME_OR_RUN", help="An instance, or the start of a run's id.")
]
Output = Annotated[
    Path, Option("--output", "-o", metavar="FILE", help="The file to write; - is stdout.")
]
OutputFormat = Annotated[
    str | None,
    Option(
        "--format",
        metavar="F",
        help="hmetis, metis, pace, dimacs, gis, hif, parquet, lp, mps or wcnf "
        "[default: from the file's name].",
    ),
]
SolutionFormat = Annotated[
    str | None,
    Option(
        metavar="F", help="list, pace, indicator (0/1 lines), mip or maxsat [default: detected]."
    ),
]
Jobs = Annotated[
    int | None, Option(metavar="N", help="Tasks at once [default: as the cores allow].")
]
Scheduler = Annotated[
    str | None, Option(metavar="ADDRESS", help="Run on this Dask scheduler's workers.")
]
Force = Annotated[bool, Option("--force", help="Run again even if the lake holds this very run.")]


def open_store(lake: Path | None) -> "Store":
    from kernelpipe.storage.lake.store import Store, lake_path

    return Store(lake_path(lake))


def one_instance(
    store: "Store", reference: str, read: "Request", progress: "Progress"
) -> "Instance":
    from kernelpipe.pipeline.ingest.references import only, resolve

    return only(resolve(store, reference, read, progress), reference)


def check_output(
    path: Path | None, store: "Store | None" = None, inputs: Iterable[str] = ()
) -> None:
    """A mistake should show before the work, not after it."""
    if path is None or str(path) == "-":
        return
    from kernelpipe.storage.export.output import refuse_inputs
    from kernelpipe.storage.objects.addresses import is_remote, refuse_web, spelled
    from kernelpipe.storage.sources.locations import is_folder

    refuse_web(path)
    if is_folder(path):
        raise InputError(spelled(path), "is a folder; name a file to write")
    if not is_remote(path) and not os.access(path if path.exists() else path.parent, os.W_OK):
        raise InputError(str(path), "cannot be written: its folder is missing or read-only")
    if store and store.owns(path):
        raise InputError(spelled(path), "is a part of the lake; name another file")
    refuse_inputs(path, inputs)

"""pipe ingest"""

import math
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Argument, Option

from kernelpipe.cli.arguments import Json, LakeOption, open_store
from kernelpipe.cli.console import print_json, remark, report_error, say
from kernelpipe.cli.reading import USUAL, reads_files
from kernelpipe.core.errors import InputError, UsageError
from kernelpipe.pipeline.progress import progress_display
from kernelpipe.storage.formats.options import ReadOptions

if TYPE_CHECKING:
    from kernelpipe.pipeline.ingest import Ingested


def render(ingested: "Ingested", json: bool) -> None:
    row = ingested.instance.row
    if json:
        counts = {name: row[name] for name in ("instance", "vertices", "edges", "pins")}
        print_json(counts | {"format": ingested.format, "new": ingested.new})
    else:
        counts_text = f"{row['vertices']:,} vertices, {row['edges']:,} edges, {row['pins']:,} pins"
        known = "" if ingested.new else ", already in the lake"
        say(f"{row['instance']}: {counts_text} ({ingested.format}{known})")


@reads_files
def ingest(
    paths: Annotated[
        list[str],
        Argument(metavar="PATH...", help="Files, archives, folders, globs or URLs; - is stdin."),
    ],
    name: Annotated[
        str | None, Option(metavar="N", help="The instance's name [default: the file's].")
    ] = None,
    memory_limit: Annotated[
        str | None, Option(metavar="SIZE", help="Number a table's labels on disk beyond this.")
    ] = None,
    json: Json = False,
    lake: LakeOption = None,
    read: ReadOptions = USUAL,
) -> None:
    """Read instances into the lake.

    Example: pipe ingest circuits/*.hgr.gz
    """
    from kernelpipe.pipeline.ingest import ingest_all
    from kernelpipe.pipeline.memory import parse_size, peak_memory, shown_size

    allowed = parse_size(memory_limit) if memory_limit else math.inf
    if name is not None and len(paths) > 1:
        raise UsageError(f"one name cannot serve for {len(paths)} files")
    store = open_store(lake)
    code = 0
    with progress_display() as progress:
        for path in paths:
            for found in ingest_all(store, path, read, name, progress):
                if isinstance(found, InputError):
                    code = report_error(found)
                else:
                    render(found, json)
    if peak_memory() > allowed:
        remark(f"warning: ingest took {shown_size(peak_memory())}, which is past --memory-limit")
    raise typer.Exit(code)

"""A table from wherever it is: a file, a dataset, a frame, an array or a stream."""

import os
import re
from dataclasses import replace
from functools import cache, partial
from itertools import chain, islice
from pathlib import Path
from typing import Any

import numpy as np

from kernelpipe.core.deadline import Progress, silent
from kernelpipe.core.errors import InputError
from kernelpipe.storage.building.builder import Builder
from kernelpipe.storage.building.findings import Findings
from kernelpipe.storage.formats.detection.signatures import refuse_foreign_binary
from kernelpipe.storage.formats.frames import array_table, frame_table, is_table_object
from kernelpipe.storage.formats.options import ReadOptions
from kernelpipe.storage.formats.parsing.cells import Cells, Table, columns_table, parquet_table
from kernelpipe.storage.formats.parsing.delimited import find_delimiter, sample_lines, text_table
from kernelpipe.storage.formats.parsing.parts import Part, table_of_parts
from kernelpipe.storage.formats.workbooks import is_workbook, sheet_as_csv
from kernelpipe.storage.lake.scratch import Folder, made
from kernelpipe.storage.objects.addresses import spelled
from kernelpipe.storage.sources.datasets import Dataset, located, log_over
from kernelpipe.storage.sources.locations import is_folder
from kernelpipe.storage.sources.source import Source
from kernelpipe.storage.sources.unpack import plain_file, plain_files

_PARQUET, _JSON = (".parquet", ".parq", ".pq"), (".json", ".jsonl", ".ndjson", ".geojson")
_SNIFFED = 20  # parts
_OF_THE_FIRST: dict[str, Any] = dict.fromkeys(
    ["dataset", "header", "skip", "footer", "delimiter", "encoding"]
)


def as_text(source: Source, found: Findings, options: ReadOptions, sheet: str = "sheet") -> Source:
    """In UTF-8, and without the lines that the user has named. A binary format stays as it is."""
    if is_workbook(source):
        source = sheet_as_csv(source, found, options, sheet)
    refuse_foreign_binary(source)
    text = source.decoded(options.encoding)
    found.note(f"{source.filename} is not in UTF-8", text is not source and not options.encoding)
    if (delimiter := options.delimiter) is not None:
        text = replace(text, delimiter="\t" if delimiter in ("\\t", "tab") else delimiter)
    if format_of(source) == "parquet" or re.match(rb'\W*\{\s*"', text.head(64)):
        return text  # tidying drops their rows
    return text.cut(options.skip or 0, options.footer or 0, options.comment or "")


def format_of(source: Source) -> str:
    if source.head(4) == b"PAR1" or source.suffix in _PARQUET:
        return "parquet"
    return "jsonl" if source.suffix in _JSON else "csv"


def _opened(source: Source, found: Findings, options: ReadOptions, keyed: bool = False) -> Table:
    if (format_ := format_of(source)) == "jsonl":
        from kernelpipe.storage.formats.parsing.records import records_table

        return records_table(source)
    return (
        parquet_table(source) if format_ == "parquet" else text_table(source, found, options, keyed)
    )


def _with_progress(table: Table, progress: Progress, parts: list[Source]) -> Table:
    done = {source.name: number for number, source in enumerate(parts)}

    def shown(cells: Cells) -> Cells:
        progress(f"reading {table.source}", done[cells.source], len(parts))
        return cells

    return replace(table, read=lambda *arguments: map(shown, table.read(*arguments)))


def refuse_logged(files: list[Path], name: str) -> None:
    if log := log_over(files):
        cause = f"in this {log} table a log says which files count; write it out as plain Parquet"
        raise InputError(name, f"{cause}, or give --dataset to read them all")


def dataset_table(
    dataset: Dataset,
    scratch: Path,
    found: Findings,
    options: ReadOptions,
    progress: Progress = silent,
) -> tuple[Table, str]:
    """With the format of its parts, which have one dialect."""
    name, parts = spelled(dataset.root), []
    if not options.dataset:
        refuse_logged([dataset.root / "part", *dataset.parts], name)
    files = plain_files(list(map(spelled, dataset.parts)), scratch)
    pairs = zip(dataset.parts, files, strict=True)
    # Spark writes empty parts.
    sources = {
        p: as_text(s, found, options) for p, s in pairs if s.head(1) or format_of(s) == "parquet"
    }
    if not sources:
        raise InputError(name, "the dataset has no part that holds anything")
    first = next(iter(sources.values()))
    if format_of(first) == "csv" and not first.delimiter:
        lines = chain.from_iterable(map(sample_lines, islice(sources.values(), _SNIFFED)))
        first = replace(first, delimiter=find_delimiter(list(lines)))
    if options.dataset is None:  # a program has written them, with neither titles nor remarks
        options = replace(options, skip=options.skip or 0, footer=options.footer or 0)
    for path, source in sources.items():
        keys, source = dataset.keys(path), replace(source, delimiter=first.delimiter)
        opened = partial(_opened, source, found, options, bool(keys))
        parts.append(Part(cache(opened) if format_of(source) == "csv" else opened, keys))
    found.note(f"{len(parts):,} files are read as one table", len(parts) > 1)
    table = table_of_parts(name, parts, options.header)
    return _with_progress(table, progress, list(sources.values())), format_of(first)


def table_beside(
    given: Any, name: str, scratch: Folder, builder: Builder, options: ReadOptions
) -> Table:
    """A second table, such as one of costs. `name` is for one that is no file."""
    if is_table_object(given):
        return frame_table(name, given, scratch, builder.memory)
    if isinstance(given, dict):
        return replace(columns_table(name, given), is_frame=True)
    if not isinstance(given, str | os.PathLike):
        return array_table(name, given if isinstance(given, np.ndarray) else list(given))
    location = os.fspath(given)
    options = replace(options, **_OF_THE_FIRST)
    for found in located(location, True) if is_folder(location) else ():
        assert isinstance(found, Dataset)
        return dataset_table(found, made(scratch), builder, options)[0]
    with plain_file(location, made(scratch)) as source:
        return _opened(as_text(source, builder, options, "weight_sheet"), builder, options)

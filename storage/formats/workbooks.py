"""A sheet of an Excel or OpenDocument workbook, as CSV. Its lines are the sheet's rows."""

import csv
import io
import re
import zipfile
import zlib
from dataclasses import replace
from functools import partial
from itertools import chain
from typing import Any

from kernelpipe.core.option import flag
from kernelpipe.storage.building.findings import Findings
from kernelpipe.storage.formats.options import AXES, ReadOptions
from kernelpipe.storage.formats.parsing.column_names import plain
from kernelpipe.storage.sources.source import Source
from kernelpipe.storage.sources.unpack import FREE_EXPANSION, MOST_EXPANSION

MOST_CELLS = 50_000_000
_SIGNATURE = re.compile(rb"(?s)PK\x03\x04(?!.{26}\w+\.npy)|\xd0\xcf\x11\xe0")
_WHOLE = re.compile(r'("(?:[^"]|"")*")|(?<=\d)\.0\b')  # a sheet has no integers
_CORNER = re.compile(rb'<dimension ref="\w+:([A-Z]+)(\d+)"')


def is_workbook(source: Source) -> bool:
    return _SIGNATURE.match(source.head(64)) is not None


def _check_size(source: Source) -> None:
    """The library holds a sheet's whole rectangle, however little is in it."""
    with zipfile.ZipFile(source.path) as archive:
        size = sum(member.file_size for member in archive.infolist())
        if size > max(FREE_EXPANSION, MOST_EXPANSION * source.path.stat().st_size):
            raise source.error("it unpacks to far more than its size; save the sheet as CSV")
        for name in filter(re.compile(r"xl/worksheets/.*\.xml").fullmatch, archive.namelist()):
            with archive.open(name) as file:
                corner = _CORNER.search(file.read(4096))
            width = corner and sum((c - 64) * 26**i for i, c in enumerate(corner[1][::-1]))
            if corner and width and width * int(corner[2]) > MOST_CELLS:
                raise source.error(f"a sheet spans more than {MOST_CELLS:,} cells, the limit")


def _likely(sheets: list[Any], wanted: list[str]) -> list[Any]:
    """Those with the columns that the user has named; or else those that may hold a table."""
    words = set(map(plain, wanted))
    tops = (set(map(plain, map(str, chain(*own.to_python(nrows=10))))) for own in sheets)
    named = [sheet for sheet, top in zip(sheets, tops, strict=True) if words and words <= top]
    return named or [sheet for sheet in sheets if min(sheet.width, sheet.height) > 1] or sheets


def _sheet(source: Source, book: Any, given: str | int | None, how: str, wanted: list[str]) -> Any:
    names, merges = book.sheet_names, b"opendocument" not in source.head(100)
    load = partial(book.get_sheet_by_name, load_merged_cells=merges)
    if given is None:
        shown = (own.name for own in book.sheets_metadata if own.visible == own.visible.Visible)
        filled = _likely([own for own in map(load, shown) if own.start], wanted)
        if len(filled) == 1:
            return filled[0]
        if not filled:
            raise source.error("the workbook is empty")
    elif str(given) in names:
        return load(str(given))
    elif str(given).isdecimal() and 1 <= int(given) <= len(names):
        return load(names[int(given) - 1])
    raise source.error(f"it has the sheets {', '.join(names)}; name one with {how}")


def sheet_as_csv(source: Source, found: Findings, options: ReadOptions, option: str) -> Source:
    """`option` may name the sheet."""
    import python_calamine

    wanted = [name for name in options.column_names if name not in AXES and option == "sheet"]

    try:
        if source.head(2) == b"PK":
            _check_size(source)
        with source.path.open("rb") as file:
            sheet = _sheet(
                source,
                python_calamine.load_workbook(file),
                getattr(options, option),
                flag(option),
                wanted,
            )
        rows, (top, left) = sheet.to_python(), sheet.start or (0, 0)
    except (
        python_calamine.CalamineError,
        zipfile.BadZipFile,
        zlib.error,
        OSError,
        RuntimeError,
        EOFError,
    ) as error:
        raise source.error(f"not a readable workbook: {error}") from None
    for (first, column), (last, _) in sheet.merged_cell_ranges or ():  # a label for several rows
        if first >= top and 0 <= column - left < sheet.width:
            for row in rows[first - top + 1 : last - top + 1]:
                row[column - left] = rows[first - top][column - left]
    csv.writer(text := io.StringIO(), quoting=csv.QUOTE_NONNUMERIC).writerows(rows)
    copy = replace(source, path=source.new_file(), filename="sheet.csv", delimiter=",")
    copy.path.write_bytes(("\n" * top + _WHOLE.sub(r"\1", text.getvalue())).encode())
    found.note(f"the sheet {sheet.name} of {source.filename} is read")
    return copy

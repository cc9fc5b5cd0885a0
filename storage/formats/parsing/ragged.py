"""Lines with any number of cells, for the tables that Arrow's reader of CSV does not take."""

import re
from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from kernelpipe.core.graphs.hypergraph import offsets
from kernelpipe.core.jit import Int64s
from kernelpipe.storage.building.label_types import list_sizes
from kernelpipe.storage.building.labels import text_of
from kernelpipe.storage.formats.parsing.cells import Cells, has_any
from kernelpipe.storage.formats.parsing.lists import lists_of
from kernelpipe.storage.formats.parsing.numbers import matches
from kernelpipe.storage.formats.parsing.rows import whole_lines
from kernelpipe.storage.sources.source import Source

COMMENT = r"^\s*([#%](\s|$)|##|%%)"
BLANKS = " \t\u00a0"
_QUOTED = r'"((?:[^"]|"")*)"'


def trimmed(column: pa.Array) -> pa.Array:
    if has_any(column, BLANKS.encode()):
        column = pc.utf8_trim(column, BLANKS)
    if has_any(column, b'"'):
        column = pc.replace_substring_regex(column, r'^"([^"]*)"$', r"\1")  # quotes after a blank
    if np.diff(text_of(column)[1]).all():
        return column
    return pc.if_else(pc.equal(column, ""), None, column)


def _with_quotes(lines: pa.Array, delimiter: str) -> pa.Array:
    """A line break is the one mark that no cell can hold."""
    mark, ended = re.escape(delimiter), pc.binary_join_element_wise(lines, "", delimiter)
    cut = pc.replace_substring_regex(ended, f'( *"(?:[^"]|"")*" *|[^{mark}]*){mark}', "\\1\n")
    rows = pc.split_pattern(pc.utf8_slice_codeunits(cut, 0, -1), "\n")
    cells = rows.flatten()
    within = pc.replace_substring_regex(cells, f"^ *{_QUOTED} *$", r"\1")
    cells = pc.if_else(pc.equal(within, cells), cells, pc.replace_substring(within, '""', '"'))
    return pa.ListArray.from_arrays(rows.offsets, cells)


def split_lines(
    source: Source, delimiter: str, skip: int = 0, comment: str = COMMENT
) -> Iterator[tuple[pa.Array, pa.Array, Int64s]]:
    """Lines that hold something: their text, their cells and their numbers."""
    first, nothing = 1, f"{comment}|^[\\s\x1a{BLANKS}{re.escape(delimiter)}]*$"
    for text in whole_lines(source):
        lines = pc.split_pattern_regex(pa.array([text.decode()]), r"\r\n|\r|\n").flatten()[:-1]
        line, first = np.arange(first, first + len(lines)), first + len(lines)
        if (wanted := (line > skip) & ~matches(lines, nothing)).any():
            lines, quoted = lines.filter(wanted), b'"' in text
            rows = _with_quotes(lines, delimiter) if quoted else pc.split_pattern(lines, delimiter)
            rows = pa.ListArray.from_arrays(rows.offsets, trimmed(rows.flatten()))
            yield lines, rows, line[wanted]


def cells_from(rows: pa.Array, first: int) -> pa.Array:
    """Of each row, a list of the cells that are not empty, from a position on."""
    values, sizes = rows.flatten(), list_sizes(rows)
    place = np.arange(len(values)) - np.repeat(offsets(sizes)[:-1], sizes)
    return lists_of(rows, values, (place >= first) & np.array(values.is_valid()))


def cells_at(rows: pa.Array, position: int) -> pa.Array:
    sizes = list_sizes(rows)
    return rows.flatten().take(pa.array(offsets(sizes)[:-1] + position, mask=sizes <= position))


def read_ragged(
    source: Source, delimiter: str, width: int, skip: int, columns: list[int], ragged: bool
) -> Iterator[Cells]:
    """Empty cells may follow the last column. If it is `ragged`, so may more of its members."""
    for lines, rows, line in split_lines(source, delimiter, skip, "^$"):
        wanted = (list_sizes(rows) == width) | ~matches(lines, COMMENT)
        lines, rows, line = lines.filter(wanted), rows.filter(wanted), line[wanted]
        sizes, longer = list_sizes(rows), list_sizes(cells_from(rows, width)) > 0
        unclosed = matches(lines, f'(^|{re.escape(delimiter)}) *"(?:[^"]|"")*$')
        if (
            unclosed.any()
            and (unclosed := unclosed & (pc.count_substring(lines, '"').to_numpy() % 2 > 0)).any()
        ):
            raise source.error("a quote opens here and is never closed", int(line[unclosed][0]))
        if (bad := (sizes < width - ragged) | (longer & (not ragged))).any():
            at = int(bad.argmax())
            cause = f"expected {width} columns, found {sizes[at]}: {lines[at].as_py()[:60]!r}"
            raise source.error(cause, int(line[at]))
        listed = width - 1 if longer.any() else None
        found = [(cells_from if i == listed else cells_at)(rows, i) for i in columns]
        yield Cells(source.name, found, line)

"""Tables in text: with commas, semicolons or tabs between their cells, or only blanks."""

import csv
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from kernelpipe.core.errors import InputError
from kernelpipe.core.jit import Int64s
from kernelpipe.storage.building.findings import Findings
from kernelpipe.storage.building.spellings import are_totals
from kernelpipe.storage.formats.options import ReadOptions
from kernelpipe.storage.formats.parsing import column_names
from kernelpipe.storage.formats.parsing.cells import MOST_COLUMNS, Cells, Table, has_any
from kernelpipe.storage.formats.parsing.labelled import unquoted
from kernelpipe.storage.formats.parsing.ragged import BLANKS, COMMENT, read_ragged, trimmed
from kernelpipe.storage.formats.parsing.rows import LONGEST_LINE, Rows, RowStream
from kernelpipe.storage.formats.parsing.tokenizer import LABELS
from kernelpipe.storage.sources.source import BLOCK, Source

EDGE_LIST_SUFFIXES = (".edges", ".edgelist", ".el", ".ncol")
_DELIMITERS = "\t;,|"
_SAMPLE_ROWS, _MOST_REMARKS = 200, 8
_UNTOLD = ReadOptions()
_REMARK = re.compile(r"(?i)\W*(generated|exported|printed|created|updated|source|notes?|page)\b")
_BREAK = re.compile(r"\r\n|\r|\n")


def sample_lines(source: Source) -> list[str]:
    """Whole lines, and several however long they are."""
    size = 1 << 16
    while len(head := source.head(size)) == size < LONGEST_LINE and len(head.splitlines()) < 5:
        size *= 4
    lines = _BREAK.split(head.decode("utf-8-sig", "replace"))
    return (lines[:-1] or lines if len(head) == size else lines)[:_SAMPLE_ROWS]


def _split(line: str, delimiter: str | None) -> list[str]:
    if delimiter is None:
        return [cell.strip('"') for cell in line.split()]
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        cells = line.split(delimiter)
    return [cell.strip(BLANKS) for cell in cells]


def find_delimiter(lines: list[str]) -> str | None:
    """The mark that splits most lines, if any does."""
    if (
        lines
        and (declared := re.fullmatch(r'"?sep=(.)"?\s*', lines[0]))
        and declared[1] in _DELIMITERS
    ):
        return declared[1]
    lines = [line for line in lines if line.strip() and not re.match(COMMENT, line)]
    split = {
        mark: sum(mark in line and sum(map(bool, _split(line, mark))) > 1 for line in lines)
        for mark in _DELIMITERS
    }
    best = max(_DELIMITERS, key=lambda mark: split[mark])
    return best if split[best] and 2 * split[best] >= len(lines) - 3 else None


def delimiter_of(source: Source) -> str | None:
    return source.delimiter or find_delimiter(sample_lines(source))


@dataclass(frozen=True)
class Head:
    """The start of a table."""

    first_row: list[str]
    line: int  # of that row
    sample: list[list[str]]
    commented: bool = False  # its names stand in a comment
    row_names: bool = False  # the rows have a first cell more than the names, as R writes them

    @property
    def is_uniform(self) -> bool:
        return all(len(row) == len(self.first_row) for row in self.sample)

    @property
    def has_flags(self) -> bool:
        """Names above labelled rows of zeros and ones."""
        names, columns = self.first_row[1:], list(zip(*self.sample, strict=False))
        return (
            self.is_uniform
            and column_names.are_flags(columns[1:])
            and not column_names.are_flags([names, names])
            and len(set(columns[0])) == len(self.sample)
        )

    @property
    def has_names(self) -> bool:
        return (
            self.commented or self.row_names or column_names.is_header(self.first_row, self.sample)
        )


def head_of(lines: list[str], delimiter: str | None, options: ReadOptions = _UNTOLD) -> Head:
    comment = rf"(?!#\s*\d+[{re.escape(delimiter)}]){COMMENT}" if delimiter else r"^\s*[#%]"
    rows = [[] if re.match(comment, line) else _split(line, delimiter) for line in lines] or [[]]
    # The table starts at a row of telling names, or else below the title, which fills one cell.
    filled = [i for i, cells in enumerate(rows) if sum(map(bool, cells)) > 1] or [0]

    def starting_at(at: int, cells: list[str], **facts: bool) -> Head:
        sample = [row for row in rows[at + 1 :] if any(row) and row != cells]
        if not (cells[-1:] and cells[-1]) and options.skip is None:  # rows end with a separator
            filled = (i for row in (cells, *sample) for i, cell in enumerate(row) if cell)
            cells = cells[: max(2, 1 + max(filled, default=0))]
        sample = [row if any(row[len(cells) :]) else row[: len(cells)] for row in sample]
        return Head(cells, at + 1, sample, **facts)

    if options.skip is not None:
        at = next((at for at, cells in enumerate(rows) if any(cells)), 0)
        return starting_at(at, rows[at])
    if options.header is False:
        return starting_at(filled[0], rows[filled[0]])
    given = {column_names.plain(name) for name in options.column_names if not name.isdecimal()}
    top = filled[:_MOST_REMARKS] if (given := given - {""}) else []
    naming = [at for at in top if not given.isdisjoint(map(column_names.plain, rows[at]))]
    filled = filled[filled.index(naming[0]) :] if naming else filled
    for at in filled[:2]:
        head = starting_at(at, rows[at])
        longer = starting_at(at, ["", *rows[at]], row_names=True)
        numbered = [row[0] for row in head.sample]
        by_r = "".join(lines[at : at + 1]).startswith('"') and all(map(str.isdecimal, numbered))
        distinct = 0 < len(set(numbered)) == len(numbered)
        told = head.has_names or by_r or longer.has_flags
        if longer.is_uniform and distinct and told and not head.is_uniform:
            return longer
        if head.has_names:
            return head
    if filled[0] and re.match(comment, lines[at := filled[0] - 1]):
        head = starting_at(at, _split(lines[at].lstrip("#% \t"), delimiter), commented=True)
        if head.is_uniform and column_names.is_header(head.first_row, head.sample):
            return head
    return starting_at(filled[0], rows[filled[0]])


def _last_rows(source: Source, delimiter: str, head: Head) -> list[tuple[str, list[str], bool]]:
    """The last line first, with its cells, and whether an empty line sets it off from the table."""
    with source.path.open("rb") as file:
        is_cut = file.seek(max(0, source.path.stat().st_size - 4096))
        lines = _BREAK.split(file.read().decode(errors="replace"))[1 if is_cut else head.line :]
    rows = [(line, _split(line, delimiter)) for line in lines[-4 * _MOST_REMARKS :]]
    filled = [at for at, (_, cells) in enumerate(rows) if any(cells)]
    gap = next((b for a, b in pairwise(filled) if b - a > 1), len(rows))
    return [(*rows[at], at >= gap) for at in filled[:0:-1][:_MOST_REMARKS]]


def _remarks(source: Source, delimiter: str, head: Head, found: Findings) -> int:
    """How many last lines are evidently no rows: their cells are wordier than any above them."""
    last, width = _last_rows(source, delimiter, head), len(head.first_row)
    above = head.sample[: max(1, len(head.sample) - len(last))]
    for count, (line, cells, is_set_off) in enumerate(last):
        if line.count('"') % 2 or width < 2:  # it ends a cell of several lines
            return count
        is_decoration = re.match(r"\s*[#%]|\W+$", line) or (is_set_off and len(cells) == 1)
        if is_decoration and len(cells) != width:
            continue
        given = [(i, cell) for i, cell in enumerate(cells[:width]) if cell]
        is_wordier = all(
            cell.count(" ") > row[i].count(" ") for i, cell in given for row in above if row[i:]
        )
        is_wordier = is_wordier or (is_set_off and bool(_REMARK.match(line)))
        if not is_wordier or are_totals(pa.array(cells)).any():
            return count
        stands_apart = is_set_off or len(cells) == 1 or re.search(r": |[.)]$", max(cells))
        if len(given) > 1 or not stands_apart:
            cure = f"if it is a remark, give --footer {count + 1}, and else --footer {count}"
            is_prose = is_set_off or line.count(" ") > 2 * len(given)
            found.ask(f"{line[:60]!r} is unlike the rows above it; {cure}", is_prose)
            return count
    return len(last)


def text_table(source: Source, found: Findings, options: ReadOptions, keyed: bool = False) -> Table:
    """`keyed`: its folders give it more columns, so one is enough."""
    lines, delimiter = sample_lines(source), delimiter_of(source) or ("," if keyed else None)
    if delimiter and max(line.count(delimiter) for line in lines) > MOST_COLUMNS:
        raise source.error(
            f"more than {MOST_COLUMNS:,} columns, the limit; give a row for each pair"
        )
    head = head_of(lines, delimiter, options)
    if delimiter and options.footer is None and (count := _remarks(source, delimiter, head, found)):
        found.leave_out("last lines with remarks", count)
        source = source.cut(0, count)
        head = head_of(sample_lines(source), delimiter, options)
    if (width := len(head.first_row)) < 2 - keyed:
        raise source.error("expected two columns, with a comma, semicolon, tab or blank between", 1)
    found.leave_out("the lines above the table", any(lines[: head.line - 1]))
    found.note("each row has its own name before the cells that have names", head.row_names)

    if is_underlined := bool(re.fullmatch(r"--[-+,;|\s]+", "".join(lines[head.line :][:1]))):
        head = replace(head, sample=head.sample[1:])

    def read(columns: list[int], skip_first: bool, ragged: bool) -> Iterator[Cells]:
        skip = head.line - 1 + skip_first * (1 + is_underlined)
        if delimiter is None:
            return _read_blank_separated(source, width, skip, columns, ragged)
        block, ask = 16 * max(map(len, lines)), partial(found.ask, is_open=not options.format)
        return _read_csv(source, delimiter, width, skip, columns, ragged, block, ask)

    names = [
        head.first_row[0].lstrip("#") if head.has_names else head.first_row[0],
        *head.first_row[1:],
    ]
    named, edge_list = head.commented or head.row_names, source.suffix in EDGE_LIST_SUFFIXES
    table = Table(source.name, names, head.line, head.sample, read, 0, named, edge_list)
    return replace(table, delimiter=delimiter)


def _read_blank_separated(
    source: Source, width: int, skip: int, columns: list[int], ragged: bool
) -> Iterator[Cells]:
    def column(rows: Rows, at: int) -> pa.Array:
        rows = rows.columns(at) if at == width - 1 and ragged else rows.column(at)
        text = unquoted(rows).strings().cast(pa.string())
        return text if len(text) == len(rows) else pa.LargeListArray.from_arrays(rows.start, text)

    for rows in RowStream(source, LABELS).take():
        if len(rows := rows.where(rows.line > skip)):
            rows.expect_sizes(width, 2**31 if ragged else width, f"{width} columns")
            yield Cells(source.name, [column(rows, i) for i in columns], rows.line)


def _swallowed(batch: pa.RecordBatch, delimiter: str, line: Int64s) -> tuple[int, bool] | None:
    """The line of a quoted cell that goes on over what look like rows, and if it is unclosed."""
    row = f"[\\r\\n]([^\\r\\n]*[{re.escape(delimiter)}]){{{min(batch.num_columns - 1, 50)}}}"
    for column in batch.columns:
        if (
            has_any(column, b"\r\n")
            and (at := pc.index(pc.match_substring_regex(column, row), True).as_py()) >= 0
        ):
            return int(line[at]), at == len(batch) - 1
    return None


def _read_csv(
    source: Source,
    delimiter: str,
    width: int,
    skip: int,
    columns: list[int],
    ragged: bool,
    least_block: int,
    ask: Callable[[str], None],
) -> Iterator[Cells]:
    dropped: list[int] = []  # lines of another width that hold nothing
    failure: list[InputError] = []
    trailing: list[bool] = []

    def odd_row(row: pa.csv.InvalidRow) -> str:
        if re.match(r"\s*[#%]", row.text) or not row.text.strip(BLANKS + delimiter + "\x1a"):
            dropped.append(row.number)
            return "skip"
        cause = f"expected {width} columns, found {row.actual_columns}: {row.text[:60]!r}"
        failure.append(source.error(cause, row.number))
        trailing.append(row.text.rstrip(" ").endswith(delimiter))
        return "error"

    names = [str(i) for i in range(width)]
    done, last, broken = 0, skip, False
    try:
        for batch in pa.csv.open_csv(
            pa.OSFile(bytes(source.path)),
            pa.csv.ReadOptions(
                use_threads=False,
                block_size=max(4 * BLOCK, least_block),
                skip_rows=skip,
                column_names=names,
            ),
            pa.csv.ParseOptions(
                delimiter=delimiter,
                newlines_in_values=True,
                ignore_empty_lines=False,
                invalid_row_handler=odd_row,
            ),
            pa.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
        ):
            line = skip + 1 + np.arange(done, done + len(batch))
            line += np.searchsorted(np.array(dropped) - np.arange(len(dropped)), line, "right")
            done, last = done + len(batch), int(line.max(initial=last))
            broken = broken or any(has_any(column, b"\r\n") for column in batch.columns)
            if broken and (swallowed := _swallowed(batch, delimiter, line)):
                if swallowed[1] and sum(block.count(b'"') for block in source.blocks()) % 2:
                    raise source.error("a quote opens here and is never closed", swallowed[0])
                cause = f"a quote on line {swallowed[0]} goes on over lines that look like rows"
                ask(f"{cause}; if they are one cell, give --format csv")
            cells = Cells(source.name, [trimmed(batch.column(i)) for i in columns], line)
            filled, rest = cells.given(0), iter(batch.columns)
            while not filled.all() and (column := next(rest, None)) is not None:
                filled = filled | np.array(trimmed(column).is_valid())
            yield cells.only(filled)
    except pa.ArrowException as error:
        if not failure and ("Empty CSV" in str(error) or "Could not skip" in str(error)):
            return  # nothing follows the header
        if not failure:
            raise source.error(f"not readable as CSV: {error}") from None
        if broken or not (ragged or any(trailing)):
            raise failure[0] from None
        yield from read_ragged(source, delimiter, width, last, columns, ragged)

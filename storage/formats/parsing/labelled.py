"""What edge lists and set lists share: free text as labels, and no header to go by."""

import re
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from kernelpipe.core.jit import Int32s
from kernelpipe.storage.building.findings import Findings
from kernelpipe.storage.formats.options import ReadOptions
from kernelpipe.storage.formats.parsing import column_names as names
from kernelpipe.storage.formats.parsing.rows import LONGEST_TITLE, Rows, RowStream
from kernelpipe.storage.formats.parsing.tokenizer import LABELS, WORD, Dialect
from kernelpipe.storage.sources.source import Source

_QUOTE = ord('"')
_SAMPLE_ROWS = 100


def _title_rows(rows: Rows) -> int:
    """Lines of words above lines of numbers, or one line of column names."""
    head = rows.part(0, LONGEST_TITLE + 1)
    for row in range(len(head)):
        words = head.part(row, row + 1).words()
        below = rows.part(row + 1, row + _SAMPLE_ROWS).columns(0, 2).words(2 * _SAMPLE_ROWS)
        if names.is_header(words[:2], [below]):
            return row + 1
    worded = np.flatnonzero(rows.column(0).value == WORD)
    starts = rows.text[rows.column(0).begin[worded]]
    title = 0 < len(worded) <= LONGEST_TITLE and worded[-1] == len(worded) - 1 < len(rows) - 2
    if not title or ((starts >= ord("0")) & (starts <= ord("9"))).any():
        return 0
    return len(worded) if (rows.part(len(worded)).columns(0, 2).value != WORD).all() else 0


class Title:
    """A first line of words that occur nowhere else may be one, or the names of columns."""

    def __init__(self, options: ReadOptions) -> None:
        is_told = options.format or options.header is not None or options.skip is not None
        self._words: list[str] | None = [] if is_told else None
        self._mentions = 0

    def add(self, rows: Rows, ids: Int32s) -> None:
        if self._words is None:
            words = rows.part(0, 1).words(20)
            are_words = max(map(len, words)) > 2 and not re.search(r"\d", "".join(words))
            self._words = words if are_words and len(rows) > 2 and words[1:] else []
        if self._words:
            self._mentions += int(np.count_nonzero(ids < len(self._words)))

    def ask(self, found: Findings) -> None:
        if self._words and self._mentions == len(self._words):
            cure = "if it is a title or a header, give --skip 1, and else --skip 0"
            found.ask(f"no word of its first line, {' '.join(self._words)[:60]!r}, recurs; {cure}")


def unquoted(rows: Rows) -> Rows:
    """R and spreadsheets put quotes around labels."""
    rows.refuse(
        rows.starts_with("(") & rows.ends_with(","),
        "{} opens a tuple; such labels need an edge list or a CSV file",
    )
    opens = rows.text[rows.begin] == _QUOTE
    if not opens.any():
        return rows
    closes = (rows.text[rows.end - 1] == _QUOTE) & (rows.end - rows.begin > 2)
    rows.refuse(opens & ~closes, "{} opens a quote; a label with blanks needs a CSV or TSV file")
    return replace(rows, begin=rows.begin + opens, end=rows.end - opens)


def labelled_rows(
    source: Source, note: Callable[[str, int], None], dialect: Dialect = LABELS
) -> Iterator[Rows]:
    for batch, rows in enumerate(RowStream(source, dialect).take()):
        if batch == 0 and (title := _title_rows(rows)):
            note(f"lines of a title, from {' '.join(rows.part(0, 1).words())!r}", title)
            rows = rows.part(title)
        if len(rows):
            yield rows

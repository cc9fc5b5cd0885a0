"""Tokenized lines in batches, with the checks that name the line at fault."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import islice
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from kernelpipe.core.errors import InputError
from kernelpipe.core.graphs.hypergraph import offsets, spans
from kernelpipe.core.jit import Bools, Bytes, Floats, Int32s, Int64s
from kernelpipe.storage.building.builder import MOST_IDS
from kernelpipe.storage.formats.parsing.numbers import LARGEST, Notation
from kernelpipe.storage.formats.parsing.tokenizer import NUMBERS, WORD, Dialect, Tokens
from kernelpipe.storage.sources.source import Source

LONGEST_LINE = 32 << 20
LONGEST_TOKEN = 1 << 16
TOO_LONG = f"a word of over {LONGEST_TOKEN:,} bytes, which is longer than any label or number"
_SHOWN = 40
_INTEGER = re.compile(r"[+-]?[0-9]+…?")
LONGEST_TITLE = 3


@dataclass(frozen=True)
class Rows:
    """Row r has the tokens start[r]:start[r + 1], and start[0] is 0."""

    source: Source
    text: Bytes
    value: Int64s
    begin: Int32s
    end: Int32s
    start: Int64s
    line: Int64s

    def __len__(self) -> int:
        return len(self.line)

    @property
    def sizes(self) -> Int64s:
        return self.start[1:] - self.start[:-1]

    def _with(self, tokens: Any, start: Int64s, line: Int64s) -> "Rows":
        value, begin, end = self.value[tokens], self.begin[tokens], self.end[tokens]
        return Rows(self.source, self.text, value, begin, end, start, line)

    def part(self, first: int, last: int | None = None) -> "Rows":
        last = len(self) if last is None else min(last, len(self))
        start = self.start[first : last + 1]
        return self._with(slice(start[0], start[-1]), start - start[0], self.line[first:last])

    def where(self, wanted: Bools) -> "Rows":
        if wanted.all():
            return self
        sizes = self.sizes[wanted]
        return self._with(spans(self.start[:-1][wanted], sizes), offsets(sizes), self.line[wanted])

    def filled(self) -> "Rows":
        return self.where(self.sizes > 0)

    def columns(self, first: int, last: int | None = None, step: int = 1) -> "Rows":
        """Each row cut down to row[first:last:step]."""
        if (first, last, step) == (0, None, 1):
            return self
        stop = self.sizes if last is None else np.minimum(self.sizes, last)
        sizes = np.maximum(-((first - stop) // step), 0)
        within = spans(np.zeros_like(sizes), sizes) * step
        tokens = np.repeat(self.start[:-1] + first, sizes) + within
        return self._with(tokens, offsets(sizes), self.line)

    def column(self, index: int) -> "Rows":
        """One token of each row, all of which must have it."""
        return self._with(self.start[:-1] + index, np.arange(len(self) + 1), self.line)

    def tokens(self, places: Int64s) -> "Rows":
        """Each of these as a row of its own."""
        line = self.line[np.searchsorted(self.start, places, "right") - 1]
        return self._with(places, np.arange(len(places) + 1), line)

    def word(self, token: int) -> str:
        text = self.text[self.begin[token] : self.end[token]][: 4 * _SHOWN].tobytes()
        shown = text.decode(errors="replace")
        return shown if len(shown) <= _SHOWN else shown[:_SHOWN] + "…"

    def words(self, most: int = 8) -> list[str]:
        return [self.word(token) for token in range(min(most, len(self.value)))]

    def spells(self, keyword: str) -> Bools:
        """Which tokens are this keyword, in any case."""
        same = self.end - self.begin == len(keyword)
        for i, letter in enumerate(keyword.encode()):
            same &= self.text.take(self.begin + i, mode="clip") | 0x20 == letter | 0x20
        return same

    def starts_with(self, character: str) -> Bools:
        return self.text[self.begin] == ord(character)

    def ends_with(self, character: str) -> Bools:
        return self.text[self.end - 1] == ord(character)

    def first_where(self, wanted: Bools) -> Int64s:
        """In each row, the place of the first of these tokens; its size if there is none."""
        found = np.append(np.flatnonzero(wanted), len(wanted))
        return (
            np.minimum(found[np.searchsorted(found, self.start[:-1])], self.start[1:])
            - self.start[:-1]
        )

    def after(self, counts: Int64s) -> "Rows":
        """Each row without so many tokens at its start."""
        sizes = self.sizes - counts
        return self._with(spans(self.start[:-1] + counts, sizes), offsets(sizes), self.line)

    def without(self, tokens: Int64s) -> "Rows":
        kept = np.ones(len(self.value), np.bool_)
        kept[tokens] = False
        return self._with(kept, offsets(kept)[self.start], self.line)

    def trimmed(self) -> "Rows":
        """Without blanks around tokens, for a dialect in which they do not separate."""
        solid = np.flatnonzero(self.text != ord(" ")).astype(np.int32)
        begin = solid[np.searchsorted(solid, self.begin)]
        end = solid[np.searchsorted(solid, self.end) - 1] + 1
        rows = replace(self, begin=begin, end=end)
        return rows.without(np.flatnonzero((begin >= self.end) | (begin >= end))).filled()

    def strings(self) -> pa.Array:
        lengths = self.end - self.begin
        data = pa.array(self.text[spans(self.begin, lengths)]).buffers()[1]
        ends = pa.array(offsets(lengths)).buffers()[1]
        return pa.Array.from_buffers(pa.large_string(), len(lengths), [None, ends, data])

    def error(self, cause: str, row: int = 0) -> InputError:
        return self.source.error(cause, int(self.line[row]))

    def refuse(self, bad: NDArray[np.bool_], cause: str) -> None:
        """Raise for the first bad token, if any. `{}` in the cause stands for the token."""
        if bad.any():
            token = int(bad.argmax())
            row = int(np.searchsorted(self.start, token, "right")) - 1
            raise self.error(cause.replace("{}", repr(self.word(token))), row)

    def expect_sizes(self, least: int, most: int, shape: str) -> None:
        bad = (self.sizes < least) | (self.sizes > most)
        if bad.any():
            row = int(bad.argmax())
            found = " ".join(self.part(row, row + 1).words())
            raise self.error(f"expected {shape}, found {found!r}", row)

    def ids(self, first: int, count: int, what: str = "vertex") -> Int32s:
        """The tokens as ids from zero, where the file numbers `count` things from `first`."""
        last = first + count - 1
        if len(self.value) and not first <= self.value.min() <= self.value.max() <= last:
            bad = (self.value < first) | (self.value > last)
            word = self.word(int(bad.argmax()))
            if not _INTEGER.fullmatch(word):
                self.refuse(bad, f"expected a {what} number, found {{}}")
            self.refuse(bad, f"{what} {word} is out of range: the header allows {first} to {last}")
        return np.subtract(self.value, first, dtype=np.int32, casting="unsafe")

    def counts(self, names: list[str]) -> list[int]:
        """A header's numbers."""
        for token, name in enumerate(names):
            value, word = int(self.value[token]), self.word(token)
            if value > MOST_IDS or (value == WORD and _INTEGER.fullmatch(word)):
                raise self.error(f"{word} {name} is over the limit of {MOST_IDS:,}")
            if value < 0:
                raise self.error(f"expected the number of {name}, found {word!r}")
        return self.value[: len(names)].tolist()

    def numbers(self, what: str, largest: float = LARGEST) -> Floats:
        if len(self.value) == 0 or -(2**53) < self.value.min() <= self.value.max() < 2**53:
            return self.value.astype(np.float64)
        return Notation(what).numbers(self.strings(), self.refuse, largest)


def whole_lines(source: Source) -> Iterator[bytes]:
    """The file in pieces that end with a line break."""
    rest: list[bytes] = []
    for number, block in enumerate(source.blocks()):
        # A CR that ends the block may be half of a CRLF.
        cut = block.rfind(b"\n") + 1 or block.rfind(b"\r", 0, -1) + 1
        if cut:
            yield b"".join([*rest, memoryview(block)[:cut]])
            rest = []
        rest.append(block[cut:])
        if sum(map(len, rest)) > LONGEST_LINE:
            line = 1 + sum(own.count(b"\n") for own in islice(source.blocks(), number))
            raise source.error(f"the line is over the limit of {LONGEST_LINE >> 20} MiB", line)
    if any(rest):
        yield b"".join([*rest, b"\n"])


_tokens_of_few = lru_cache(2)(Tokens)  # detection and the reader each begin several times


def read_rows(source: Source, dialect: Dialect = NUMBERS) -> Iterator[Rows]:
    line = 1
    for text in whole_lines(source):
        t = _tokens_of_few(text, dialect, line) if source.is_small else Tokens(text, dialect, line)
        if (null := text.find(b"\0")) >= 0:
            raise source.error(
                "a NUL byte: this is not a text file", line + text.count(b"\n", 0, null)
            )
        line, count = t.next_line, t.count
        tokens = t.value[:count], t.begin[:count], t.end[:count]
        rows = Rows(source, t.text, *tokens, t.start[: t.rows + 1], t.line[: t.rows])
        if len(text) > LONGEST_TOKEN:
            rows.refuse(rows.end - rows.begin > LONGEST_TOKEN, TOO_LONG)
        yield rows


class RowStream:
    """Takes a file's rows in sections: a header, so many edges, so many weights."""

    def __init__(self, source: Source, dialect: Dialect = NUMBERS) -> None:
        self.source = source
        self.last_line = 1
        self.blank_rows = 0  # skipped since the header
        self._batches = read_rows(source, dialect)
        self._rest: Rows | None = None

    def _next(self) -> Rows | None:
        rows, self._rest = self._rest, None
        while rows is None or len(rows) == 0:
            if (rows := next(self._batches, None)) is None:
                return None
        return rows

    def take(self, count: int = 2**62, blanks: bool = False) -> Iterator[Rows]:
        """Up to `count` more rows. Empty ones are skipped, unless `blanks` lets them count."""
        while count > 0 and (rows := self._next()) is not None:
            counted = np.arange(len(rows)) if blanks else np.flatnonzero(rows.sizes)
            if len(counted) >= count:
                cut = int(counted[count - 1]) + 1
                rows, self._rest = rows.part(0, cut), rows.part(cut)
            taken = rows if blanks else rows.filled()
            self.blank_rows += len(rows) - len(taken)
            count -= len(taken)
            if len(taken):
                self.last_line = int(taken.line[-1])
                yield taken

    def rest(self, promised: int, what: str) -> Iterator[Rows]:
        """The rows up to the file's end, which must be as many as the header promises."""
        found = 0
        for rows in self.take(promised):
            found += len(rows)
            yield rows
        if found < promised:
            raise self.truncated(found, promised, what)
        self.expect_end(f"{promised:,} {what}")

    def one(self) -> Rows | None:
        rows = self._rest = self._next()
        if rows is None or rows.start[1] == 0:
            return next(self.take(1), None)
        self._rest, self.last_line = rows.part(1), int(rows.line[0])
        return rows.part(0, 1)

    def header(self, keyword: str | None = None) -> Rows:
        """The first row that starts with a number or the keyword, past a short title."""
        first = rows = self.one()
        if first is None:
            raise self.source.error("the file is empty", 1)
        for _ in range(LONGEST_TITLE + 1):
            if rows is None:
                break
            if rows.word(0).lower() == keyword or _INTEGER.fullmatch(rows.word(0)):
                self.blank_rows = 0
                return rows
            # A line of a word and then numbers is a damaged header rather than a title.
            if len(rows.value) > 1 and (rows.value[1:] != WORD).all() and keyword is None:
                break
            rows = self.one()
        raise first.error(f"expected a header, found {' '.join(first.words())!r}")

    def expect_end(self, promised: str) -> None:
        if (extra := self.one()) is not None:
            raise extra.error(f"more lines than the {promised} that the header promises")

    def truncated(self, found: int, promised: int, what: str) -> InputError:
        cause = f"the file ends after {found:,} of the {promised:,} {what} that the header promises"
        return self.source.error(cause, self.last_line)

"""The one step from any table's cells to its data: what is no row goes, and notation is decided."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cache, cached_property
from itertools import chain, islice

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from kernelpipe.core.jit import Bools, Floats
from kernelpipe.storage.building.findings import Findings
from kernelpipe.storage.formats.options import ReadOptions
from kernelpipe.storage.formats.parsing.cells import Cells, Table, has_any
from kernelpipe.storage.formats.parsing.column_names import FLAGS
from kernelpipe.storage.formats.parsing.numbers import Notation, decimal_mark, matches
from kernelpipe.storage.formats.parsing.totals import lines_of_totals, may_have_totals

_WORDS = pa.array([word for word in FLAGS if word])


def matrix_of(cells: Cells, notation: Notation) -> Floats:
    """Flags are ones and zeros, and an empty cell is NaN."""
    types = {column.type for column in cells.columns}
    if all(pa.types.is_primitive(own) and not pa.types.is_temporal(own) for own in types):
        return np.column_stack([np.array(c.cast(pa.float64(), safe=False)) for c in cells.columns])
    text = pa.concat_arrays(
        [c if c.type == pa.string() else c.cast(pa.string()) for c in cells.columns]
    )
    coded = text.dictionary_encode()
    flags = pa.array(map(FLAGS.get, _WORDS.to_pylist())).take(
        pc.index_in(pc.utf8_lower(coded.dictionary), _WORDS)
    )
    if flags.null_count:
        text = pc.coalesce(flags.take(coded.indices), text)
        each = Cells(cells.source, [text], np.tile(cells.line, len(cells.columns)))
        numbers = each.numbers(0, notation, np.inf)
    else:
        numbers = np.array(flags.cast(pa.float64()).take(coded.indices))
    return numbers.reshape(len(cells.columns), -1).T


def _texts(columns: list[pa.Array]) -> list[pa.Array]:
    return [column for column in columns if column.type == pa.string()]


def _any(masks: list[Bools], count: int) -> Bools:
    return np.logical_or.reduce([np.zeros(count, np.bool_), *masks])


class Tidy:
    """`numbers` are the columns that totals would sum, in groups that share a notation."""

    def __init__(
        self,
        table: Table,
        found: Findings,
        options: ReadOptions,
        header: bool,
        labels: list[int],
        numbers: list[list[int]],
    ) -> None:
        self._table, self._found, self._options, self._header = table, found, options, header
        self._labels, self._numbers, self._names = labels, numbers, table.names(header)
        self._is_matrix = any(len(group) > 1 for group in numbers)
        # Every pass reads these, so that all passes drop the same rows.
        self._telling = list(dict.fromkeys([*labels, *islice(chain(*numbers), 2)]))
        self._named = sorted(i for i in self._telling if self._names[i] and i not in table.keys)
        self.table = replace(table, read=self._read, notation=cache(self._notation))
        found.heeded.add("na")

    def _notation(self, *columns: int) -> Notation:
        what = "value" if columns[1:] else self._names[columns[0]]

        def texts() -> Iterator[pa.Array]:
            if self._table.sample:  # which mostly decides, and saves reading
                yield pa.array(chain(*self._table.head([*columns[:20]])), pa.string())
            for cells in self._rows([*columns], False):
                text = pa.chunked_array(_texts(cells.columns), pa.string()).combine_chunks()
                yield from (text[:1000], text[1000:])

        def mark() -> str:
            found, example = decimal_mark(texts(), self._table.delimiter)
            if example and self._options.decimal:
                self._found.heeded.add("decimal")
                return self._options.decimal
            own, other = (",", ".") if "," in example else (".", ",")
            cure = f"give --decimal {own} if these are decimals, or --decimal {other} for thousands"
            self._found.ask(f"{what} has numbers such as {example}; {cure}", found is None)
            self._found.note(f"{what} has the decimal mark ','", found == ",")
            return found or "."

        return Notation(what, cache(mark))

    def _repeats_header(self, columns: list[pa.Array], count: int) -> Bools:
        same = np.full(count, self._header and len(columns) == len(_texts(columns)) > 1)
        for i, column in reversed(list(zip(self._named, columns, strict=True))):
            if same.any() and i == 0:  # files that were joined may each begin with a mark
                column = pc.utf8_ltrim(column, "\ufeff")
            if same.any():
                same &= np.array(pc.equal(column, self._names[i]).fill_null(False))
        self._found.note("rows that repeat the header are passed over", bool(same.any()))
        return same

    def _comments(self, cells: Cells, first: pa.Array, is_alone: Bools) -> Bools:
        """`#tag` and `# 2` are labels. `# a, b` may be a comment or a row."""
        if (
            self._options.comment is not None
            or first.type != pa.string()
            or not has_any(first, b"#%")
        ):
            return np.zeros(len(first), np.bool_)
        marked = matches(first, r"^([#%](\s|$)|##|%%)") & ~matches(first, r"^#\s*\d\S*$")
        for text in first.filter(marked & ~is_alone)[:1].to_pylist():
            cure = f"if such rows are comments, give --comment '{text[0]}', and else --comment ''"
            self._found.ask(
                f"line {cells.line[marked & ~is_alone][0]} begins with {text[:40]!r}; {cure}"
            )
        return marked

    def _rows(self, columns: list[int], ragged: bool) -> Iterator[Cells]:
        """Without what its spelling shows to be no row."""
        is_text = self._table.sample is not None
        asked = list(dict.fromkeys([*columns, *self._telling, *[0] * is_text]))
        place = {i: at for at, i in enumerate(asked)}
        for cells in self._table.read(asked, self._header, ragged):
            if words := self._options.na:
                cells = replace(cells, columns=[_without(own, words) for own in cells.columns])
            idle = self._repeats_header(
                [cells.columns[place[i]] for i in self._named], len(cells.line)
            )
            if is_text:
                others = [cells.given(place[i]) for i in (*self._telling, *columns)[:50] if i]
                is_alone = ~_any(others, len(idle))
                idle |= self._comments(cells, cells.columns[place[0]], is_alone)
                if not self._is_matrix:  # whose passes ask for different columns
                    idle |= is_alone & ~(cells.given(place[0]) & (0 in (*self._telling, *columns)))
            cells = cells.only(~idle)
            yield replace(cells, columns=[cells.columns[place[i]] for i in columns])

    def _with_numbers(self) -> Iterator[tuple[Cells, Floats]]:
        width = len(self._labels)
        for cells in self._rows([*self._labels, *chain(*self._numbers)], False):
            if count := len(cells.line):
                columns, blocks = iter(cells.columns[width:]), [np.empty((count, 0))]
                for group in self._numbers:
                    own = replace(cells, columns=list(islice(columns, len(group))))
                    blocks.append(matrix_of(own, self.table.notation(*group)))
                yield replace(cells, columns=cells.columns[:width]), np.hstack(blocks)

    @cached_property
    def _totals(self) -> dict[str, list[int]]:
        """This takes a pass, which few tables need."""
        return lines_of_totals(self._with_numbers(), self._is_matrix, self._found)

    def _read(self, columns: list[int], _: bool, ragged: bool) -> Iterator[Cells]:
        width, done = len(columns), 0
        skip, footer = self._options.skip or 0, self._options.footer
        for cells in self._rows(columns + self._labels, ragged):
            labels, count = cells.columns[width:], len(cells.line)
            cells = replace(cells, columns=cells.columns[:width])
            if (footer or skip) and self._table.sample is None:  # a text has lost those lines
                place = np.arange(done, done := done + count)
                cells = cells.only((skip <= place) & (place < self._count - (footer or 0)))
            elif footer is None and count and labels and may_have_totals(labels, self._is_matrix):
                cells = cells.only(~np.isin(cells.line, self._totals.get(cells.source, [])))
            yield cells

    @cached_property
    def _count(self) -> int:
        return sum(len(cells.line) for cells in self._rows(self._labels or [0], False))


def _without(column: pa.Array, words: str) -> pa.Array:
    if column.type != pa.string():
        return column
    return pc.if_else(pc.is_in(column, pa.array(words.split(","))), None, column)

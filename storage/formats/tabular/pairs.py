"""A table's rows as pairs of labels, whatever lists, types and conditions they come with."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from kernelpipe.core.errors import UsageError
from kernelpipe.core.jit import Int32s
from kernelpipe.storage.building.builder import Builder
from kernelpipe.storage.building.label_types import is_list, joined, list_sizes
from kernelpipe.storage.building.labels import Dictionary
from kernelpipe.storage.formats.options import ReadOptions, columns_of
from kernelpipe.storage.formats.parsing import column_names as names
from kernelpipe.storage.formats.parsing.cells import Cells, Table
from kernelpipe.storage.formats.parsing.conditions import count_failures
from kernelpipe.storage.formats.parsing.lists import exploded, split
from kernelpipe.storage.formats.parsing.numbers import is_number
from kernelpipe.storage.formats.parsing.review import review
from kernelpipe.storage.formats.tabular.layout import Layout, find_column


@dataclass(frozen=True)
class Pairs:
    """`cells` has the other columns that were asked for."""

    labels: list[pa.Array]
    cells: Cells
    facts: Counter[str]  # of all rows so far


class PairReader:
    """It may be read more than once, and on another thread, so it notes nothing until `finish`."""

    def __init__(self, table: Table, layout: Layout, options: ReadOptions, more: list[int]) -> None:
        self._table, self._layout, self._options, self._more = table, layout, options, more
        self._roles = layout.first + layout.second
        self._separator, self._divided = options.split or "", self._roles
        column, mark, separator = self._separator.partition("=")
        if mark and separator and column:
            at = find_column(table, column)
            if at not in self._roles and column not in columns_of(options.groups):
                raise UsageError(f"--split names {column!r}, which is no column of labels")
            self._separator, self._divided = separator, [] if at is None else [at]
        self._is_edges = layout.kind == "edges"
        self._first_row = self._doubt_of_first_row()
        self._first_mentions = 0
        self._ragged = not self._is_edges and len(table.first_row) - 1 in self._roles

    def _word(self, column: int) -> str:
        return self._layout.words(self._table, [column])[0]

    def _doubt_of_first_row(self) -> str:
        """It is asked if the labels of the first row of data turn out to occur nowhere else."""
        table, options, header = self._table, self._options, self._layout.header
        if not table.sample or table.named:
            return ""
        row, below = (
            (table.sample[0], table.sample[1:]) if header else (table.first_row, table.sample)
        )
        own = [i for i in self._roles if i < len(row) and i not in table.keys]
        cells = [row[i] for i in own]
        if cells != ["0", "1"] and (
            any(map(is_number, cells)) or names.is_like_data(row, own, below)
        ):
            return ""
        if not header and options.header is None:
            cure = "if it has the columns' names, give --header, and else --no-header"
            return f"the first row, {', '.join(cells)}, is unlike the others; {cure}"
        is_prose = any(" " in cell for cell in table.first_row)
        by_name = not all(map(str.isdecimal, options.column_names))
        if header and is_prose and options.skip is None and not by_name:
            cure = f"give --skip {table.first_line}, and else --skip {(table.first_line or 1) - 1}"
            return f"if {', '.join(table.first_row)[:60]!r} is a title above the names, {cure}"
        return ""

    def count_first(self, ids: Int32s, firsts: int) -> None:
        """The labels of the first row have the lowest ids."""
        if self._first_row:
            self._first_mentions += int(np.count_nonzero(ids < firsts))

    def _required(self) -> dict[int, str]:
        """In a typed table, a row with one of the two declares it; so does a choice in text."""
        first, second, options = self._layout.first, self._layout.second, self._options
        if self._is_edges and not options.na:
            return dict.fromkeys(first, "source") | dict.fromkeys(second, "target")
        if self._table.sample is not None and options.has_roles:
            return {i: self._word(i) for i in (first if options.aim.chooses_sets else second)}
        both = dict.fromkeys(first, "edge") | dict.fromkeys(second, "vertex")
        return {} if self._table.sample is None or options.na else both

    def _with_lists(self, cells: Cells, facts: Counter[str]) -> Cells:
        columns, required = list(cells.columns), self._required()
        for at, i in enumerate(self._roles):
            if is_list(columns[at].type):
                facts["ragged"] += self._table.sample is not None
            elif self._separator and i in self._divided and columns[at].type == pa.string():
                columns[at] = split(columns[at], self._separator)
                facts[f"split {i}"] += bool((list_sizes(columns[at]) > 1).any())
            elif i in required:
                cells.require(at, required[i])
            else:
                facts["alone"] += columns[at].null_count
        if self._is_edges and all(is_list(c.type) for c in cells.columns[: len(self._roles)]):
            raise self._table.error("both ends hold lists; give each part of a label a column")
        cells = replace(cells, columns=columns)
        for at in range(len(self._roles)):
            cells = exploded(cells, at)
        return cells

    def __call__(self) -> Iterator[Pairs]:
        facts, count = Counter[str](), len(self._layout.first)
        for cells in self._table.read(self._roles + self._more, self._layout.header, self._ragged):
            facts["failed"] += 0 if cells.kept is None else int(np.count_nonzero(~cells.kept))
            cells = self._with_lists(cells, facts)
            parts = list(map(cells.labels, range(len(self._roles))))
            rest = replace(cells, columns=cells.columns[len(parts) :])
            yield Pairs([joined(parts[:count]), joined(parts[count:])], rest, facts)

    def finish(self, builder: Builder, facts: Counter[str], *labels: Dictionary) -> None:
        if self._options.where is not None:
            count_failures(builder, "rows", facts["failed"])
        builder.ask(self._first_row, self._first_row and self._first_mentions == 2)
        last = self._word(len(self._table.first_row) - 1)
        builder.note(f"cells beyond the last name are more of {last}", bool(facts["ragged"]))
        builder.note("rows with one label, which join nothing", facts["alone"])
        divided = [self._word(i) for i in self._roles if facts[f"split {i}"]]
        if divided or self._options.split == "":
            builder.heeded.add("split")
        if len(divided) > 1 and self._separator == " ":
            cure = f"give --split '{divided[-1]}= ' for one of them"
            builder.ask(
                f"both {' and '.join(divided)} have blanks, at which they are split; {cure}"
            )
        for kind, known in enumerate(labels):
            columns = (self._layout.first, self._layout.second)[kind]
            word = "" if self._is_edges or columns[1:] else self._word(columns[0])
            review(known, builder, self._options, kind, word)

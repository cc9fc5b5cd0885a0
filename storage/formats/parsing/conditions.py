"""`--where`: a condition in SQL on a table's columns. It sees the rows and nothing else."""

import re
from collections.abc import Iterator
from contextlib import AbstractContextManager, suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from kernelpipe.core.errors import UsageError
from kernelpipe.core.jit import Bools
from kernelpipe.storage.building.dates import DATE, iso_dates, likely_orders
from kernelpipe.storage.building.findings import Findings
from kernelpipe.storage.formats.options import ReadOptions
from kernelpipe.storage.formats.parsing.cells import Cells, Table
from kernelpipe.storage.formats.parsing.numbers import MISSING, are_mostly_numbers, matches
from kernelpipe.storage.sources.urls import without_secrets

_SEALED: dict[str, str | bool | int | float | list[str]] = {
    "enable_external_access": False,
    "autoinstall_known_extensions": False,
    "autoload_known_extensions": False,
    "python_enable_replacements": False,
    "threads": 1,
}
_SAMPLE = 1000
_WITH_TEXT = r""""?\s*(=|==|!=|<>|(not\s+)?(in\s*\(|i?like))\s*[']"""
_AS_SPELLED = re.compile(r"(?i)\b(i?like|glob|similar|strptime|regexp_\w+|substr\w*|\w+_with)\b")
_LITERAL, _EARLY_HOUR = re.compile(r"'([^']*)'"), r"^(\d:\d\d)"


class Condition(AbstractContextManager["Condition"]):
    def __init__(self, text: str, names: list[str], ignores_case: bool = False) -> None:
        import duckdb

        self.text, self._names = text, names
        collation = {"default_collation": "nocase"} if ignores_case else {}
        self._database = duckdb.connect(config={**_SEALED, **collation})

    def __exit__(self, *_: object) -> None:
        self._database.close()

    def holds(self, columns: dict[str, Any]) -> Bools:
        import duckdb

        rows = pa.table(columns)
        try:
            query, test = self._database.from_arrow(rows), duckdb.SQLExpression(self.text)
            query.filter(test)  # refuses windows, which would see one batch and reorder it
            found: pa.Table = query.select(test).to_arrow_table()
        except duckdb.Error as error:
            cause = without_secrets(str(error), self.text).splitlines()[0]
            known = "the columns are " + ", ".join(filter(None, self._names[:50]))
            cure = "--query can have them" if "cannot contain" in cause else known
            raise UsageError(f"--where fails: {cause}; {cure}") from None
        if found.schema.types != [pa.bool_()] or len(found) != len(rows):
            raise UsageError("--where must be true or false for each row")
        return found.column(0).fill_null(False).to_numpy()


def count_failures(found: Findings, what: str, count: int) -> None:
    """Once all is read."""
    found.heeded.add("where")
    found.leave_out(f"{what} that fail the condition", count)
    found.note(f"--where holds for all {what}", not count)


def _mention(name: str) -> str:
    quoted = re.escape(name.replace('"', '""'))
    return rf"(?i)(?<!\w){quoted}(?!\w)"


def columns_in(condition: str | None, table: Table, header: bool) -> list[int]:
    if condition is None:
        return []
    names = (
        (i, n) for i, n in enumerate(table.names(header)) if n[:1].lower() in condition.lower()
    )
    return [
        i for i, name in names if name and re.search(_mention(name), _LITERAL.sub("''", condition))
    ]


class _Filter:
    """Text is taken for numbers or dates if most of it looks so, so that damage is an error."""

    def __init__(self, table: Table, found: Findings, options: ReadOptions, header: bool) -> None:
        self._table, self._found, self._options, self._header = table, found, options, header
        self._text, self._names = options.where or "", table.names(header)
        self._used = columns_in(self._text, table, header) or [0]
        self._literals = pa.array(_LITERAL.findall(self._text), pa.string())
        self._orders: dict[int, str] = {}  # of the columns of dates
        self._numeric: list[int] | None = None

    def _decide(self, own: dict[int, pa.Array], condition: Condition) -> None:
        heads = {i: c.drop_null()[:_SAMPLE] for i, c in own.items() if c.type == pa.string()}
        for i, head in heads.items():
            if 2 * matches(head, DATE).sum() > len(head) and not _AS_SPELLED.search(self._text):
                self._orders[i] = self._options.dates or self._order(i)
        self._numeric = [
            i
            for i, head in heads.items()
            if are_mostly_numbers(head.to_pylist()) and i not in self._orders
            if not re.search(_mention(self._names[i]) + _WITH_TEXT, self._text)
        ]
        if self._numeric and self._table.sample is None:  # a typed table's text stays, if it can
            with suppress(UsageError):
                condition.holds({self._names[i] or "_": column for i, column in own.items()})
                self._numeric = []

    def _order(self, i: int) -> str:
        batches = (
            cells.columns[0].unique() for cells in self._table.read([i], self._header, False)
        )
        orders = likely_orders(dates := pa.chunked_array(batches).unique().drop_null())
        cure = "give --dates dmy if the day comes first, or --dates mdy"
        self._found.ask(f"{self._names[i]} has dates such as {dates[0]}; {cure}", orders[1:])
        return orders[0]

    def _literal(self, found: re.Match[str]) -> str:
        order, text = next(iter(self._orders.values()), None), pa.array([found[1]])
        date = order and matches(text, DATE)[0] and iso_dates(text, order)[0].as_py()
        return f"'{date or re.sub(_EARLY_HOUR, lambda own: '0' + own[1], found[1])}'"

    def _typed(self, cells: Cells, at: int, i: int) -> pa.Array:
        column, name = cells.columns[at], self._names[i]
        if i in (self._numeric or ()):
            numbers = cells.numbers(at, notation := self._table.notation(i), np.inf)
            if "%" in notation.units and re.search(r"(?<![\w.])([2-9]|[1-9]\d)", self._text):
                raise UsageError(f"{name} has percentages; in --where, write 0.5 for 50%")
            return pa.array(numbers, from_pandas=True)
        if column.type != pa.string() or not len(self._literals):
            return column
        distinct = column.unique()
        spelled = pc.replace_substring_regex(distinct, _EARLY_HOUR, r"0\1")
        if i in self._orders:
            spelled = iso_dates(distinct, self._orders[i])
            gaps = pc.is_in(pc.utf8_lower(distinct.fill_null("")), pa.array(MISSING))
            bad = pc.is_in(column, distinct.filter(pc.and_not(spelled.is_null(), gaps)))
            cells.refuse(column, np.array(bad), f"expected a date as the {name}, found {{}}")
            if re.search(r"(?i)\b(date|timestamp)\s*'", self._text):
                spelled = pc.replace_substring_regex(spelled, r"(:\d\d[\d.]*)[Z+-].*", r"\1")
                spelled = spelled.cast(pa.timestamp("us"))
        elif self._options.labels is None and not re.search(r"(?i)lower|upper|ilike", self._text):
            alike = pc.is_in(pc.utf8_lower(distinct), pc.utf8_lower(self._literals))
            for other in distinct.filter(pc.and_not(alike, pc.is_in(distinct, self._literals)))[:1]:
                cure = "if case does not count, give --labels fold, and else --labels keep"
                self._found.ask(
                    f"{name} has {other.as_py()!r}, which --where spells otherwise; {cure}"
                )
        return column if spelled.equals(distinct) else spelled.take(pc.index_in(column, distinct))

    def read(self, columns: list[int], skip_first: bool, ragged: bool) -> Iterator[Cells]:
        with Condition(self._text, self._names, self._options.labels == "fold") as condition:
            places = list(enumerate(self._used, len(columns)))
            for cells in self._table.read(columns + self._used, skip_first, ragged):
                if self._numeric is None and len(cells.line):
                    self._decide({i: cells.columns[at] for at, i in places}, condition)
                if not len(cells.line):
                    continue
                condition.text = _LITERAL.sub(self._literal, self._text)
                own = {self._names[i] or "_": self._typed(cells, at, i) for at, i in places}
                kept = condition.holds(own)
                yield replace(cells, columns=cells.columns[: len(columns)], kept=kept)


def filtered(table: Table, found: Findings, options: ReadOptions, header: bool) -> Table:
    """The same table, whose cells say which rows are `kept`."""
    if options.where is None:
        return table
    return replace(table, read=_Filter(table, found, options, header).read)

"""`--where`: a condition in SQL on a table's columns. It sees the rows and nothing else."""

import re
from collections.abc import Iterator
from contextlib import AbstractContextManager
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from kernelpipe.core.errors import UsageError
from kernelpipe.core.jit import Bools
from kernelpipe.storage.building.builder import Builder
from kernelpipe.storage.formats.parsing.cells import Cells, Table
from kernelpipe.storage.formats.parsing.numbers import MISSING, are_mostly_numbers, parse_numbers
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


class Condition(AbstractContextManager["Condition"]):
    def __init__(self, text: str, names: list[str]) -> None:
        import duckdb

        self._text, self._names, self._database = text, names, duckdb.connect(config=_SEALED)

    def __exit__(self, *_: object) -> None:
        self._database.close()

    def holds(self, columns: dict[str, Any]) -> Bools:
        import duckdb

        rows = pa.table(columns)
        try:
            query = self._database.from_arrow(rows).select(duckdb.SQLExpression(self._text))
            found: pa.Table = query.to_arrow_table()
        except duckdb.Error as error:
            cause = without_secrets(str(error), self._text).splitlines()[0]
            known = ", ".join(filter(None, self._names))
            raise UsageError(f"--where fails: {cause}; the columns are {known}") from None
        if found.schema.types != [pa.bool_()] or len(found) != len(rows):
            raise UsageError("--where must be true or false for each row")
        return found.column(0).fill_null(False).to_numpy()


def count_failures(builder: Builder, what: str, count: int) -> None:
    """Once all is read."""
    builder.heeded.add("where")
    note = f"{what} that --where leaves out, but for their labels"
    builder.leave_out(f"{what} that fail the condition", note, count)
    builder.note(f"--where has no effect, as it holds for all {what}", not count)


def names_of(table: Table, header: bool) -> list[str]:
    return table.first_row if header else [f"column{i + 1}" for i in range(len(table.first_row))]


def _mention(name: str) -> str:
    quoted = re.escape(name.replace('"', '""'))
    return rf"(?i)(?<!\w){quoted}(?!\w)"


def columns_in(condition: str | None, table: Table, header: bool) -> list[int]:
    if condition is None:
        return []
    names = enumerate(names_of(table, header))
    return [i for i, name in names if name and re.search(_mention(name), condition)]


def _is_numeric(column: pa.Array) -> bool:
    """By most of its cells, so that a damaged number is an error and does not make it text."""
    return column.type == pa.string() and are_mostly_numbers(
        column.drop_null()[:_SAMPLE].to_pylist()
    )


def as_numbers(cells: Cells, text: pa.Array, name: str) -> pa.Array:
    missing = pc.is_in(pc.utf8_lower(text.fill_null("")), pa.array(MISSING))
    infinite = pc.replace_substring_regex(text, r"(?i)^([+-]?)inf(inity)?$", r"\11e300")
    numbers = parse_numbers(
        pc.if_else(missing, "0", infinite),
        name,
        lambda bad, cause: cells.refuse(text, bad, cause),
        cells.decimal_comma,
        np.inf,
    )
    return pa.array(numbers, mask=missing.to_numpy(zero_copy_only=False))


def filtered(table: Table, text: str, header: bool) -> Table:
    """The same table, whose cells say which rows are `kept`.

    Text is taken for numbers if it looks so and is not compared with text. In a typed table, that
    is only the last resort.
    """
    names, used = names_of(table, header), columns_in(text, table, header) or [0]

    def read(columns: list[int], skip_first: bool, ragged: bool) -> Iterator[Cells]:
        numeric: list[str] | None = None
        with Condition(text, names) as condition:
            for cells in table.read(columns + used, skip_first, ragged):
                own = {
                    names[i] or "_": cells.columns[at] for at, i in enumerate(used, len(columns))
                }
                if numeric is None:
                    unsure = (n for n in own if not re.search(_mention(n) + _WITH_TEXT, text))
                    numeric = [name for name in unsure if _is_numeric(own[name])]
                    if numeric and table.sample is None and _binds(condition, own):
                        numeric = []
                own |= {name: as_numbers(cells, own[name], name) for name in numeric}
                kept = condition.holds(own)
                yield replace(cells, columns=cells.columns[: len(columns)], kept=kept)

    return replace(table, read=read)


def _binds(condition: Condition, columns: dict[str, pa.Array]) -> bool:
    try:
        condition.holds(columns)
    except UsageError:
        return False
    return True

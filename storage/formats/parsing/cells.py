"""A table as batches of cells, whether it is CSV, Parquet or in memory."""

import json
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
import pyarrow.parquet as pq

from kernelpipe.core.errors import InputError
from kernelpipe.core.jit import Bools, Floats, Int64s
from kernelpipe.storage.building.label_types import UNTYPED, decoded, is_list, joined, spelled
from kernelpipe.storage.building.labels import text_of
from kernelpipe.storage.formats.parsing.numbers import LARGEST, Notation
from kernelpipe.storage.sources.source import Source

BATCH, _HEAD = 1 << 18, 200  # rows
MOST_COLUMNS = 100_000
LON_LAT = "OGC:CRS84"  # unless GeoJSON and GeoParquet say otherwise
_EXPORTED = ["edge", "vertex", "weight"]


def has_any(column: pa.Array, characters: bytes) -> bool:
    """Most columns have nothing odd, and this is far quicker than a regular expression."""
    text, start = text_of(column)
    data = text[start[0] : start[-1]].tobytes()
    return any(character in data for character in characters)


@dataclass(frozen=True)
class Cells:
    """Some rows of some columns. An empty cell is null."""

    source: str
    columns: list[pa.Array]
    line: Int64s  # the row number, where there are no lines
    kept: Bools | None = None  # the rows that meet a condition

    def refuse(self, column: pa.Array, bad: Bools, cause: str) -> None:
        if bad.any():
            row = int(bad.argmax())
            shown = repr(str(column[row].as_py())[:40])
            raise InputError(self.source, cause.replace("{}", shown), int(self.line[row]))

    def only(self, rows: Bools) -> "Cells":
        if rows.all():
            return self
        columns = [column.filter(rows) for column in self.columns]
        return Cells(self.source, columns, self.line[rows])

    def given(self, column: int) -> Bools:
        return self.columns[column].is_valid().to_numpy(zero_copy_only=False)

    def require(self, column: int, what: str) -> None:
        if self.columns[column].null_count:
            self.refuse(self.columns[column], ~self.given(column), f"the {what} is missing")

    def labels(self, column: int) -> pa.Array:
        try:
            text = spelled(self.columns[column])
        except pa.ArrowException:
            cause = f"values of the type {self.columns[column].type} are no labels"
            raise InputError(self.source, cause) from None
        if pa.types.is_integer(text.type):
            return text
        if not has_any(text, b"\r\n\0") and np.diff(text_of(text)[1]).all():
            return text
        broken = pc.match_substring_regex(text, r"[\r\n\x00]|^$").fill_null(False)
        cause = "the label {} is empty, or holds a line break or a NUL"
        self.refuse(text, broken.to_numpy(zero_copy_only=False), cause)
        return text

    def label(self, columns: Sequence[int], what: str) -> pa.Array:
        """One for each row, of columns that must all be given."""
        for column in columns:
            self.require(column, what)
        return joined(list(map(self.labels, columns)))

    def numbers(self, column: int, notation: Notation, largest: float = LARGEST) -> Floats:
        """NaN for an empty cell."""
        values, what = self.columns[column], notation.what
        if is_list(values.type) or values.type.num_fields or pa.types.is_temporal(values.type):
            raise InputError(self.source, f"expected a number as the {what}, found {values.type}")
        if values.type in (pa.float64(), pa.bool_()) or pa.types.is_integer(values.type):
            plain = np.array(values.cast(pa.float64(), safe=False))
            if not (np.abs(plain) >= largest).any():
                return plain
        text = values.cast(pa.string())
        notation = notation if values.type == pa.string() else Notation(what, lambda: ".")
        return notation.numbers(text, partial(self.refuse, text), largest)


@dataclass(frozen=True)
class Table:
    """`sample` is None if the names are certain.

    `read(columns, skip_first, ragged)` streams the rows. With `ragged`, cells beyond the last name
    make that column one of lists.
    """

    source: str
    first_row: list[str]
    first_line: int | None
    sample: list[list[str]] | None
    read: Callable[[list[int], bool, bool], Iterator[Cells]]
    rows: int = 0  # where that is known ahead
    named: bool = False  # the layout shows that the first row holds names
    edge_list: bool = False  # without names, the first two columns are the ends
    type_of: Callable[[int], pa.DataType] = lambda _: UNTYPED
    is_frame: bool = False  # any two columns of one kind are edges
    index: tuple[int, ...] = ()  # the columns that are a frame's index
    typed_names: pa.Array | None = None  # of the others, if they are not text
    keys: tuple[int, ...] = ()  # the columns that folders give; they have names in any case
    is_exact: bool = False  # a program has written each label as it is meant
    ignored: tuple[int, ...] = ()
    delimiter: str | None = None
    crs: Any = None  # of its geometries, as pyproj takes one
    notation: Callable[..., Notation] = lambda *_: Notation("number")  # of these columns

    def error(self, cause: str) -> InputError:
        return InputError(self.source, cause, self.first_line)

    def names(self, header: bool) -> list[str]:
        own = enumerate(self.first_row)
        return [name if header or i in self.keys else f"column{i + 1}" for i, name in own]

    def head(self, columns: list[int]) -> list[list[str]]:
        """The first cells below the names, as text, by column. Lists and the like have none."""
        if self.sample is not None or not columns:
            return [[row[i] for row in self.sample or [] if len(row) > i] for i in columns]
        try:
            found = next(self.read(columns, True, False)).columns
            return [c[:_HEAD].cast(pa.string()).fill_null("").to_pylist() for c in found]
        except (StopIteration, InputError, pa.ArrowException):
            return [[] for _ in columns]


def typed_table(
    source: str,
    names: list[str],
    type_of: Callable[[int], pa.DataType],
    batches: Callable[[list[int]], Iterable[list[pa.Array]]],
    rows: int,
) -> Table:
    """`batches` is asked for the columns that are used, and the others may hold anything."""

    def read(columns: list[int], *_: bool) -> Iterator[Cells]:
        row = 1
        try:
            for batch in batches(columns):
                yield Cells(source, list(map(decoded, batch)), np.arange(row, row + len(batch[0])))
                row += len(batch[0])
        except (pa.ArrowException, OSError) as error:
            raise InputError(source, f"cannot be read as a table of labels: {error}") from None

    return Table(source, names, None, None, read, rows, type_of=type_of)


def lazy_table(source: str, names: list[str], convert: Callable[[int], Any], rows: int) -> Table:
    """Of columns in memory, which become Arrow's only if they are looked at."""

    @cache
    def column(i: int) -> Any:
        try:
            return convert(i)
        except (pa.ArrowException, TypeError, ValueError, OverflowError) as error:
            raise InputError(source, f"the column {names[i]} cannot be read: {error}") from None

    def type_of(i: int) -> pa.DataType:
        try:
            return column(i).type
        except InputError:
            return UNTYPED

    def batches(columns: list[int]) -> Iterator[list[pa.Array]]:
        data = pa.table(list(map(column, columns)), [""] * len(columns))
        return (batch.columns for batch in data.to_batches(BATCH))

    return typed_table(source, names, type_of, batches, rows)


def arrow_table(source: str, data: pa.Table) -> Table:
    return lazy_table(source, data.column_names, data.column, len(data))


def columns_table(source: str, columns: Mapping[str, Any]) -> Table:
    lists = list(columns.values())
    return lazy_table(source, list(columns), lambda i: pa.array(lists[i]), len(lists[0]))


def parquet_table(source: Source) -> Table:
    try:
        file = pq.ParquetFile(
            pa.OSFile(bytes(source.path)), pre_buffer=False, page_checksum_verification=True
        )
        names, types = file.schema_arrow.names, file.schema_arrow.types
    except (pa.ArrowException, OSError, UnicodeError) as error:
        raise source.error(f"not a readable Parquet file: {error}") from None

    def batches(columns: list[int]) -> Iterator[list[pa.Array]]:
        used = sorted(set(columns)) if len(set(names)) == len(names) else None
        for batch in file.iter_batches(BATCH, columns=used and [names[i] for i in used]):
            yield [batch.column(names[i] if used else i) for i in columns]

    if names == _EXPORTED:  # the lake's labels have lost their types
        types = [UNTYPED if kind == pa.string() else kind for kind in types]
    table = typed_table(source.name, names, types.__getitem__, batches, file.metadata.num_rows)
    table = replace(table, is_exact=names == _EXPORTED)
    with suppress(LookupError, TypeError, ValueError, AttributeError):
        geo = json.loads(file.schema_arrow.metadata[b"geo"])
        return replace(table, crs=geo["columns"][geo["primary_column"]].get("crs", LON_LAT))
    return table

"""Several tables with the same columns as one, with more columns that are constant in each."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache

import pyarrow as pa

from kernelpipe.core.errors import InputError
from kernelpipe.storage.building.label_types import UNTYPED, in_type, is_list, value_type
from kernelpipe.storage.formats.parsing.cells import Cells, Table

_SAMPLE_ROWS = 200


@dataclass(frozen=True)
class Part:
    open: Callable[[], Table]  # anew each time, as there may be more than can be open at once
    keys: Mapping[str, str | None] = field(default_factory=dict)


def _differ(table: Table, own: Sequence[str], first: Table, usual: Sequence[str]) -> InputError:
    lacks, has = ([n for n in a if n not in b] for a, b in [(usual, own), (own, usual)])
    ways = [f"it {how} {', '.join(n)}" for how, n in [("lacks", lacks), ("also has", has)] if n]
    return table.error(
        f"its columns differ from those of {first.source}: {' and '.join(ways) or 'in number'}; "
        "if the files are separate instances, give --no-dataset"
    )


def _plain(kind: pa.DataType) -> pa.DataType:
    """As `decoded` leaves a column."""
    if is_list(kind):
        return pa.large_list(_plain(kind.value_type))
    return value_type(kind)


def _common(name: str, holders: dict[pa.DataType, str]) -> pa.DataType:
    """`holders` names a part for each type that the column has."""
    common, first = UNTYPED, ""
    for kind, source in holders.items():
        both = [pa.schema([("", common)]), pa.schema([("", kind)])]
        try:
            common = pa.unify_schemas(both, promote_options="permissive").types[0]
        except pa.ArrowException:
            cause = f"the column {name} holds {kind} here, but {common} in {first}"
            raise InputError(source, cause) from None
        first = first or source * (kind != UNTYPED)
    return common


def _as(kind: pa.DataType, column: pa.Array, source: str) -> pa.Array:
    if kind in (UNTYPED, column.type, pa.large_list(UNTYPED)):
        return column
    try:
        return (
            pa.nulls(len(column), kind) if column.null_count == len(column) else column.cast(kind)
        )
    except pa.ArrowException as error:
        raise InputError(source, f"a column cannot have the other parts' type: {error}") from None


def _key_column(values: list[str | None], typed: bool) -> pa.Array:
    text = pa.array(values, pa.string())
    try:
        return in_type(text, UNTYPED) if typed else text
    except pa.ArrowException:
        return text


def table_of_parts(source: str, parts: Sequence[Part], header: bool | None = None) -> Table:
    first, rows = parts[0].open(), 0
    names, typed, width = first.first_row, first.sample is None, len(first.first_row)
    keys = [key for key in parts[0].keys if key not in names]
    holders, alike = defaultdict[str, dict[pa.DataType, str]](dict), True
    sample: list[list[str]] = []
    for part in parts:
        table = part.open()
        own = [key for key in part.keys if key not in table.first_row]
        if (table.sample is None) != typed:
            raise table.error(f"it is not of the same format as {first.source}")
        same = sorted(table.first_row) == sorted(names)
        if (typed and not same) or len(table.first_row) != width or sorted(own) != sorted(keys):
            raise _differ(table, table.first_row + own, first, names + keys)
        for i, name in enumerate(table.first_row if typed else ()):
            holders[name].setdefault(_plain(table.type_of(i)), table.source)
        rows, alike, values = rows + table.rows, alike and same, [part.keys[k] or "" for k in keys]
        if len(sample) < _SAMPLE_ROWS and (table.first_row == names or not same):
            sample += [row + values for row in (table.sample or [])[: _SAMPLE_ROWS - len(sample)]]
    constants = [_key_column([part.keys[key] for part in parts], typed) for key in keys]

    @cache
    def type_of(i: int) -> pa.DataType:
        if not typed:
            return UNTYPED
        return constants[i - width].type if i >= width else _common(names[i], holders[names[i]])

    def read(columns: list[int], skip_first: bool, ragged: bool) -> Iterator[Cells]:
        stored = [i for i in columns if i < width] or [0]
        if alike and len(parts) > 1 and not (typed or skip_first) and header is None:
            raise first.error("all parts begin with this row; give --header or --no-header")
        for number, part in enumerate(parts):
            table, places = part.open(), stored
            if (typed or skip_first) and table.first_row != names:
                if sorted(table.first_row) != sorted(names):
                    raise _differ(table, table.first_row, first, names)
                places = [table.first_row.index(names[i]) for i in stored]
            for cells in table.read(places, skip_first, ragged and not keys):
                found = dict(zip(stored, cells.columns, strict=True))
                yield replace(
                    cells,
                    columns=[
                        _as(type_of(i), found[i], table.source)
                        if i < width
                        else pa.repeat(constants[i - width][number], len(cells.line))
                        for i in columns
                    ],
                )

    whole = replace(first, source=source, first_row=names + keys, read=read, rows=rows)
    whole = replace(whole, type_of=type_of, keys=tuple(range(width, width + len(keys))))
    return replace(whole, first_line=None, sample=None if typed else sample)

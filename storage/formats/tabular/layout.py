"""Which columns of a table hold what: as the user says, or as their names and cells show."""

from dataclasses import dataclass, field, replace
from itertools import chain, compress, repeat

import pyarrow as pa

from kernelpipe.core.errors import UsageError
from kernelpipe.core.option import flag
from kernelpipe.storage.building.label_types import is_list, is_numeric, value_type
from kernelpipe.storage.building.spellings import are_totals
from kernelpipe.storage.formats.options import AXES, Amount, Columns, ReadOptions, columns_of
from kernelpipe.storage.formats.parsing import column_names as names
from kernelpipe.storage.formats.parsing.cells import Table
from kernelpipe.storage.formats.parsing.conditions import columns_in
from kernelpipe.storage.formats.parsing.numbers import is_missing, is_number

HOW = "give --choose with --cover or --uses; for a graph, --source-column and --target-column"
_SHOWN = 12  # columns


@dataclass(frozen=True)
class Layout:
    """Each role has one column, or several that make one label."""

    kind: str  # edges, incidences or wide
    first: list[int]  # the source, the edge, or the labels of a wide table's rows
    second: list[int]  # the target, the vertex, or a wide table's values
    header: bool = True
    guess: str = ""  # if no name supports it
    weight: list[int] = field(default_factory=list)  # the column that weighs what is chosen
    rows_chosen: bool | None = None  # of a wide table
    value: list[int] = field(default_factory=list)  # the column that weighs what is covered

    def words(self, table: Table, columns: list[int]) -> list[str]:
        named = range(len(table.first_row)) if self.header else table.keys
        return [(i in named and table.first_row[i]) or str(i + 1) for i in columns]


def shown(table: Table) -> str:
    return ", ".join(filter(None, table.first_row[:_SHOWN])) + ", …" * (
        len(table.first_row) > _SHOWN
    )


def find_column(table: Table, column: str) -> int | None:
    if column in table.first_row and not (column.isdecimal() and table.sample is not None):
        return table.first_row.index(column)
    if column.isdecimal() and 1 <= int(column) <= len(table.first_row):
        return int(column) - 1
    found = names.find(table.first_row, (names.plain(column),)) if names.plain(column) else None
    return table.index[0] if found is None and column == "index" and table.index else found


def positions(table: Table, given: Columns) -> list[int]:
    """Text that names no column may list several, with commas."""
    found = []
    for text in filter(None, columns_of(given)):
        for column in [text] if find_column(table, text) is not None else text.split(","):
            if (at := find_column(table, column.strip())) is None:
                raise table.error(f"no column {column!r} among {shown(table)}")
            found.append(at)
    return found


def has_columns(table: Table, given: Columns) -> bool:
    """As `positions` would find them."""
    return all(
        find_column(table, text) is not None
        or all(find_column(table, column.strip()) is not None for column in text.split(","))
        for text in columns_of(given)
    )


def own_columns(table: Table) -> list[int]:
    """Without the row numbers of pandas and R."""
    plain = enumerate(names.plain(name) or name for name in table.first_row)
    return [i for i, name in plain if name not in names.INDEXES and i not in table.ignored]


def has_header(table: Table, options: ReadOptions, *given: Columns) -> bool:
    if table.sample is None or table.named:
        return True
    if options.header is not None:
        return options.header
    keys, width = [table.first_row[i] for i in table.keys], len(table.first_row) - len(table.keys)
    columns = (column for role in given for column in columns_of(role))
    if not all(column.replace(",", "").isdecimal() or column in keys for column in columns):
        return True
    return names.words_above_numbers(table.first_row[:width], table.sample)


def column_of(table: Table, amount: Amount) -> list[int]:
    """The table's own column with these numbers."""
    if (name := amount.own_column) is None:
        if isinstance(amount.table, str) and amount.table in table.first_row:
            cause = f"{amount.table!r} is both a file and a column"
            raise table.error(f"{cause}; write ./{amount.table}, or the column's position")
        return []
    if (at := find_column(table, name)) is None:
        cause = f"no file and no column {name!r} among {shown(table)}"
        raise table.error(f"for {flag(amount.role)}, {cause}")
    return [at]


def are_words(cells: list[str]) -> bool:
    """Mostly neither numbers nor flags."""
    given = [cell.lower() for cell in cells if not is_missing(cell)]
    return 2 * sum(c in names.FLAGS or c == "inf" or is_number(c) for c in given) < len(given)


def _are_labels(name: str, cells: list[str], others: list[list[str]]) -> bool:
    """Of numbers in the first column of a matrix."""
    if not all(map(str.isdecimal, cells)) or len(set(cells)) < len(cells) or is_number(name):
        return False
    numbers = list(map(int, cells))
    is_apart = min(map(len, cells), default=0) > max(map(len, chain(*others)), default=0)
    counts = len(numbers) > 2 and numbers == list(range(numbers[0], numbers[0] + len(numbers)))
    is_named = names.plain(name).endswith(("id", "name", "label"))
    return not set(numbers) <= {0, 1} and (
        is_named or is_apart or counts or names.are_flags(others)
    )


def _wide(table: Table, labels: list[int], weight: list[int]) -> Layout:
    """Unless they are named, the rows' labels are the first column, or else the index."""
    everything, own = range(len(table.first_row)), {*own_columns(table), *table.ignored}
    index = [i for i in everything if i in table.index or i not in own]
    taken = {*weight, *labels, *index, *table.ignored}
    rest = [i for i in everything if i not in taken]
    if rest and not (labels or own.intersection(index)):
        heads = dict(zip(ends := sorted({*rest[:_SHOWN], rest[-1]}), table.head(ends), strict=True))
        labels = [i for i, cells in heads.items() if are_words(cells)][:1]
        numbered = all(cell.isdecimal() for column in table.head(index) for cell in column)
        cells, *others = heads.values()
        if not all(
            is_number(c) or is_missing(c) or c.lower() in (*names.FLAGS, "inf") for c in cells
        ):
            labels = rest[:1]
        if not labels and numbered and _are_labels(table.first_row[rest[0]], cells, others):
            labels = rest[:1]
        rest = [i for i in rest if [i] != labels]
    return Layout("wide", labels or index, rest, weight=weight)


def plain_cells(table: Table, wide: Layout) -> dict[int, list[str]]:
    """The first cells of its columns, without those that may be totals."""
    labels = (table.head(wide.first[:1]) or [[]])[0]
    rows, columns = (
        are_totals(pa.array(own, pa.string())).tolist()
        for own in (labels, [table.first_row[i] for i in wide.second])
    )
    kept = [not is_total for is_total in rows] if any(rows) else repeat(True)
    cells = zip(wide.second, table.head(wide.second), columns, strict=True)
    return {i: list(compress(own, kept)) for i, own, is_total in cells if not is_total}


def _has_flags(table: Table, wide: Layout) -> bool:
    return names.are_flags(
        list(plain_cells(table, replace(wide, second=wide.second[:200])).values())
    )


def _with_named_flags(table: Table, roles: list[list[int]], weight: list[int]) -> Layout | None:
    """Several columns of flags are as many things, and not the parts of one label."""
    for flags, labels in roles, roles[::-1]:
        if len(flags) > 1 and _has_flags(table, wide := Layout("wide", labels, flags)):
            others = replace(table, ignored=(*table.ignored, *flags))
            first = _wide(others, labels, weight).first
            return replace(wide, first=first, weight=weight, rows_chosen=flags is roles[1])
    return None


def _by_roles(table: Table, options: ReadOptions, weight: list[int]) -> Layout:
    given = options.choose, options.members
    axes = [columns_of(role) in ([a] for a in AXES if a not in table.first_row) for role in given]
    chosen, members = (
        [] if axis else positions(table, role) for role, axis in zip(given, axes, strict=True)
    )
    if any(axes):
        return replace(_wide(table, chosen + members, weight), rows_chosen=options.chooses_rows)
    header = has_header(
        table, options, *given, options.aim.weights.own_column, options.aim.values.own_column
    )
    if header and (flags := _with_named_flags(table, [chosen, members], weight)):
        return flags
    if not (chosen and members):
        taken = chosen + members + weight + columns_in(options.where, table, header)
        spare = [i for i in own_columns(table) if i not in taken]
        wide = _wide(table, chosen + members, weight)
        by_value = options.asks_matrix and not columns_in(options.where, table, header)
        if len(spare) > 1 and (by_value or _has_flags(table, wide)):
            return replace(wide, rows_chosen=bool(chosen))
        if len(spare) != 1:
            missing = "--cover or --uses" if chosen else "--choose"
            raise table.error(f"give {missing} too; the columns are {shown(table)}")
        chosen, members = chosen or spare, members or spare
    if set(chosen) == set(members):
        raise UsageError(f"--choose and --{options.aim.members_role} name the same column")
    edge, vertex = (chosen, members) if options.aim.chooses_sets else (members, chosen)
    return Layout("incidences", edge, vertex, header, weight=weight)


def _by_columns(table: Table, options: ReadOptions) -> Layout | None:
    ends = options.source_column, options.target_column
    pins = options.edge_column, options.vertex_column
    has_ends, has_pins = (any(c not in (None, "") for c in given) for given in (ends, pins))
    if has_ends and has_pins:
        raise UsageError("a table holds either edges (source, target) or incidences (edge, vertex)")
    kind, given, known = (
        ("edges", ends, (names.SOURCES, names.TARGETS))
        if has_ends
        else ("incidences", pins, (names.EDGES, names.VERTICES))
    )
    first, second = (
        positions(table, role) or [i for i in [names.find(table.first_row, usual)] if i is not None]
        for role, usual in zip(given, known, strict=True)
    )
    if has_ends and first and second and len(first) != len(second):
        raise UsageError("give as many source columns as target columns")
    by_name = ["name" if role is None else role for role in given]
    return (
        Layout(kind, first, second, has_header(table, options, *by_name))
        if first and second
        else None
    )


def _by_types(table: Table, own: list[int]) -> Layout | None:
    """Two columns: a name and its list, or in a frame, two of one kind."""
    if len(own) != 2:
        return None
    types, (a, b) = [table.type_of(i) for i in own], (table.first_row[i] for i in own)
    if (lists := list(map(is_list, types))).count(True) == 1:
        (a, b), own = (b, a) if lists[0] else (a, b), own[::-1] if lists[0] else own
        guess = f"each row is read as a set with the name {a} and the members {b}"
        return Layout("incidences", own[:1], own[1:], guess=guess)
    numeric = {is_numeric(value_type(kind)) for kind in types}
    if table.is_frame and len(numeric) == 1 and pa.null() not in types and not any(lists):
        guess = f"each row is read as an edge between {a} and {b}"
        return Layout("edges", own[:1], own[1:], guess=guess)
    return None


def _by_shape(table: Table, options: ReadOptions, own: list[int]) -> Layout | None:
    """Without telling names: just two columns, or two labels and then a value."""
    first, sample = table.first_row, table.sample or []
    width = len(first) - len(table.ignored)
    if [first[i] for i in own] == ["0", "1"] and (len(own) < len(first) or table.sample is None):
        return Layout("edges", own[:1], own[1:])
    if options.header and (len(own) == 2 or table.edge_list):
        return Layout("edges", own[:1], own[1:2])
    if has_header(table, options):
        return _by_types(table, own)
    valued = len(first) == 3 and all(
        len(row) == 3 and (row[2][:1] == "{" or (is_number(row[2]) and not is_number(row[0])))
        for row in [first, *sample]
    )
    third = set(columns_in(options.where, table, False)) - {0, 1}
    pairs = width == 2 or valued or third or table.edge_list
    return Layout("edges", [0], [1], False) if pairs else None


def _unasked(table: Table, options: ReadOptions, weight: list[int]) -> Layout | None:
    first, own = table.first_row, [i for i in own_columns(table) if i not in weight]
    known = None if options.header is False else names.known_columns(first, table.sample)
    told = known and names.plain(first[known[1][0]]) in (*names.SOURCES, *names.EDGES)
    if not told and options.header is not False and len(first) > 2:
        wide = _wide(table, [], weight)
        by_value = options.asks_matrix and not columns_in(options.where, table, True)
        words = table.sample is None or table.named or not names.are_flags([first[1:]] * 2)
        if by_value or (words and len(wide.second) < len(first) and _has_flags(table, wide)):
            return wide
    return Layout(known[0], known[1][:1], known[1][1:]) if known else _by_shape(table, options, own)


def layout_of(table: Table, options: ReadOptions) -> Layout:
    weight, value = column_of(table, options.aim.weights), column_of(table, options.aim.values)
    found: Layout | None
    if options.has_roles:
        found = _by_roles(table, options, weight + value)
    elif options.names_columns:
        found = _by_columns(table, options)
    else:
        found = _unasked(table, options, weight + value)
    if table.crs is not None and not (options.has_roles or options.names_columns):
        raise table.error("it holds geometries; give the distance that joins them, as --within")
    if found is None:
        raise table.error(f"cannot tell what the columns {shown(table)} of this table hold; {HOW}")
    return replace(found, weight=weight, value=value)

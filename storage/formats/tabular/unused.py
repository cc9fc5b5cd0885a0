"""The columns that have no role. Most are harmless, but some would change the question."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import chain

import pyarrow as pa
import pyarrow.compute as pc

from kernelpipe.storage.building.builder import Builder
from kernelpipe.storage.building.label_types import UNTYPED, is_list, is_numeric, value_type
from kernelpipe.storage.formats.options import ReadOptions
from kernelpipe.storage.formats.parsing import column_names as names
from kernelpipe.storage.formats.parsing.cells import Cells, Table
from kernelpipe.storage.formats.parsing.numbers import are_mostly_numbers, is_missing
from kernelpipe.storage.formats.tabular.layout import own_columns
from kernelpipe.storage.lake.accounts import SETS, VERTEX_WEIGHTS

_SHOWN, _LOOKED_AT = 8, 30
_COSTS = {*names.WEIGHTS, "costs", "price", "weights"}
_COUNTS = {"hits", "count", "covered", "covers", "present", "executed", "qty", "quantity", "flag"}
_ZEROS = ["0", "0.0", "0,0", "0.00", "false", "False", "FALSE", "no", "No", "NO", "n", "N"]
_FAILURES = ["missed", "uncovered", "absent", "inactive"]


def _follows(cells: list[str], keys: list[tuple[str, ...]]) -> bool:
    """Whether each key has one value."""
    pairs = {pair for pair in zip(keys, cells, strict=False) if not is_missing(pair[1])}
    return len(pairs) == len(dict(pairs))


def _has_zeros(column: pa.Array) -> bool:
    if column.type == pa.string():
        return bool(pc.is_in(column, pa.array(_ZEROS + _FAILURES)).true_count)
    return (
        not is_list(column.type) and pc.equal(column.cast(pa.float64(), safe=False), 0).true_count
    )


def _watched(table: Table, builder: Builder, questions: dict[int, str]) -> Table:
    """The same table. While it is read, a zero in one of these columns raises its question."""

    def read(columns: list[int], skip_first: bool, ragged: bool) -> Iterator[Cells]:
        for cells in table.read([*columns, *questions], skip_first, ragged):
            for question, column in zip(
                questions.values(), cells.columns[len(columns) :], strict=True
            ):
                builder.ask(question, _has_zeros(column))
            yield replace(cells, columns=cells.columns[: len(columns)])

    return replace(table, read=read) if questions else table


def _review(
    name: str, cells: list[str], builder: Builder, keys: Mapping[str, list[tuple[str, ...]]]
) -> tuple[bool, bool]:
    """Whether it holds numbers, and whether it may say that a row does not count."""
    words, given = set(names.words(name)), [cell for cell in cells if not is_missing(cell)]
    is_flag = names.are_flags([given, given]) or not set(_FAILURES).isdisjoint(given)
    if not (given and (is_flag or are_mostly_numbers(given))):
        return False, False
    owners = [side for side, own in keys.items() if _follows(cells, own)]
    for side in owners if words & _COSTS and len(set(given)) > 1 else ():
        if side not in builder.roles:
            cure = f"give --cost {name!r} or --value {name!r}, or else --ignore {name!r}"
            builder.doubt(
                f"nothing uses its {name}; {cure}", SETS if side == "edges" else VERTEX_WEIGHTS
            )
    is_attribute = any(len(set(keys[side])) < len(keys[side]) for side in owners)
    are_counts = all(map(str.isdecimal, given)) and 2 * len(set(given)) < len(given)
    has_zeros = 10 * sum(map(_ZEROS.__contains__, given)) > len(given)
    looks_so = len(given) > 2 and not is_attribute and (is_flag or (are_counts and has_zeros))
    return len(set(given)) > 1 and not is_attribute, looks_so


def _may_hold_numbers(table: Table, i: int) -> bool:
    kind, words = table.type_of(i), set(names.words(table.first_row[i]))
    if value_type(kind) == pa.string() and not is_list(kind):
        return bool(words & (_COSTS | _COUNTS))
    return kind in (UNTYPED, pa.bool_()) or is_numeric(kind)


def _cure(table: Table, header: bool, columns: list[int]) -> str:
    words = ",".join(table.first_row[i] if header else str(i + 1) for i in columns)
    return f"say which rows count with --where, or give --ignore {words!r}"


def review_unused(
    table: Table,
    builder: Builder,
    options: ReadOptions,
    header: bool,
    used: list[int],
    sides: Mapping[str, list[int]],
) -> Table:
    """`sides` has the columns that name the "edges" and the "vertices"."""
    titles = table.names(header)
    own = own_columns(table) if header else set(range(len(titles))) - set(table.ignored)
    if not (unused := sorted(set(own) - set(used))):
        return table
    words = ", ".join(titles[i] for i in unused[:_SHOWN]) + (", …" if unused[_SHOWN:] else "")
    builder.leave_out(f"the column{'s' if unused[1:] else ''} {words}")
    numeric = [i for i in unused[:_LOOKED_AT] if _may_hold_numbers(table, i)]
    if not numeric:
        return table
    wanted = list(dict.fromkeys([*numeric, *chain(*sides.values())]))
    heads = dict(zip(wanted, table.head(wanted), strict=True))
    if not any(heads.values()):  # labels in lists have no head
        heads |= dict(zip(numeric, table.head(numeric), strict=True))
    keys = {side: list(zip(*(heads[i] for i in own), strict=False)) for side, own in sides.items()}
    questions, varying = {}, []
    for i in numeric:
        is_of_pairs, may_exclude = _review(titles[i], heads[i], builder, keys)
        is_toy = titles[i] in names.WEIGHTS and len(heads[i]) <= 3
        varying += [i] if is_of_pairs and not is_toy else []
        is_named_so = not _COUNTS.isdisjoint(names.words(titles[i]))
        if options.within is None and (is_named_so or (may_exclude and options.where is None)):
            cure = _cure(table, header, [i])
            questions[i] = f"its {titles[i]} is zero or false in some rows; {cure}"
    if varying:
        words = " and ".join(titles[i] for i in varying)
        builder.spare = f"its {words}"
        if options.where is None and options.within is None:
            cure = _cure(table, header, varying)
            builder.if_all_pairs = f"it lists nearly all pairs, with their {words}; {cure}"
    return _watched(table, builder, questions)

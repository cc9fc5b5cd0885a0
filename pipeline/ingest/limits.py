"""Groups and conflicts: limits on the things that are chosen."""

import os
from collections.abc import Iterable, Mapping
from itertools import chain

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from kernelpipe.core.errors import InputError
from kernelpipe.core.graphs.hypergraph import ids, offsets
from kernelpipe.core.jit import Floats, Int64s
from kernelpipe.pipeline.ingest.matching import Matcher
from kernelpipe.storage.building.attributes import GROUPS, THINGS, Attribute, places_among
from kernelpipe.storage.building.spellings import ONE_OR_TWO, folded, tidied, without_point
from kernelpipe.storage.formats.frames import is_table_object
from kernelpipe.storage.formats.opening import table_beside
from kernelpipe.storage.formats.options import columns_of
from kernelpipe.storage.formats.parsing.lists import exploded, separator_within
from kernelpipe.storage.formats.parsing.review import ask_about_gaps
from kernelpipe.storage.formats.tabular.layout import own_columns
from kernelpipe.storage.lake import schemas

_LOW_WORD = 2**32 - 1


def _table(
    kind: str, labels: pa.Array, capacity: Floats | float, pins: Int64s, amount: Floats | float
) -> pa.Table:
    """A pin has its limit in the high word, and its member in the low."""
    limit, member = (pins >> 32).astype(np.int32), (pins & _LOW_WORD).astype(np.int32)
    capacity = np.broadcast_to(capacity, len(labels))[limit]
    columns = limit, pa.repeat(kind, len(pins)), labels.take(limit), capacity, member
    return pa.table([*columns, np.broadcast_to(amount, len(pins)) * 1.0], schema=schemas.LIMITS)


def _memberships(found: Matcher) -> Attribute:
    given = found.options.groups
    if isinstance(given, Mapping):
        lists = [
            own if isinstance(own, list | set | frozenset) else [own] for own in given.values()
        ]
        owners = np.arange(len(lists)).repeat([*map(len, lists)])
        things = found.text(THINGS, list(given)).take(owners)
        groups = pa.array([own if own is None else str(own) for own in chain(*lists)], pa.string())
        return Attribute("the groups", {THINGS: things, GROUPS: groups})
    for own in found.builder.attributes.get("uses", []):
        if THINGS in own.labels:
            return own
    cause = "is no column beside what is chosen, in its own table or in that of its costs"
    raise InputError(found.builder.source, f"--uses {','.join(columns_of(given))} {cause}")


def _distinct_groups(found: Matcher, text: pa.Array) -> pa.Array:
    builder, options = found.builder, found.options
    text = text.drop_null().unique()
    keys = folded(text) if options.labels == "fold" else without_point(tidied(text))
    if options.labels != "keep":
        text = text.take(np.unique(pc.index_in(keys, keys)))
    kin = np.array(pc.index_in(keys := folded(text), keys))
    if options.labels is None and len(later := ids(kin != np.arange(len(kin)))):
        one, other = text.take([kin[later[0]], later[0]]).to_pylist()
        builder.ask(f"it has the groups {one[:40]!r} and {other[:40]!r}; {ONE_OR_TWO}")
    if options.na is None and len(text):
        ask_about_gaps(text, builder)
    if options.split is None and len(text) and (lists := separator_within(text)):
        cure = f"give --split '{columns_of(options.groups)[-1]}={lists[0]}', and else --split ''"
        builder.ask(f"it has groups such as {lists[1][:40]!r}; if they are lists, {cure}")
    return text


def groups(found: Matcher) -> pa.Table:
    options, given = found.options, _memberships(found)
    found.groups = labels = _distinct_groups(found, given.labels[GROUPS])
    group, thing = found.places(given, GROUPS), found.places(given, THINGS)
    pins = np.unique((group << 32 | thing)[(group >= 0) & (thing >= 0)])
    has_amounts, capacity = options.amount_is_of_groups, found.of_each("capacity", GROUPS)
    found.check_counts("capacity", GROUPS, capacity, not has_amounts)
    amount: Floats | float = 1.0
    if has_amounts:
        wanted = {GROUPS: pins >> 32, THINGS: pins & _LOW_WORD}
        amount = found.numbers("amount", wanted, (THINGS, GROUPS), (THINGS,))
    word = "group" if isinstance(options.groups, Mapping) else ":".join(columns_of(options.groups))
    named = pc.binary_join_element_wise(word, labels, " ")
    return _table("uses", named, 1.0 if capacity is None else capacity, pins, amount)


def _listed(found: Matcher, given: Iterable[Iterable[object]]) -> tuple[Attribute, Int64s]:
    try:
        if {str, bytes} & set(map(type, rows := list(given))):
            raise TypeError
        lists = list(map(list, rows))
        labels = found.text(THINGS, list(chain(*lists)))
    except TypeError:
        raise InputError("the conflicts", "expected a file, a table, or sets of labels") from None
    row = np.arange(len(lists)).repeat([*map(len, lists)])
    return Attribute("the conflicts", {THINGS: labels}), row


def _tabled(found: Matcher, given: object) -> tuple[Attribute, Int64s]:
    """A first row that names nothing of the instance has the columns' names."""
    builder, options = found.builder, found.options
    table = table_beside(given, "the conflicts", builder.folder / "conflicts", builder, options)
    first = places_among(pa.array(table.first_row), found.known(THINGS), options.labels == "fold")
    header = table.sample is None or bool((first < 0).all())
    columns = own_columns(table) if header else list(range(len(first)))
    labels, lines = [pa.array([], pa.string())], [np.empty(0, np.int64)]
    for cells in table.read(columns, header, True):
        for at in range(len(columns)):
            own = exploded(cells, at)
            labels.append(own.labels(at).cast(pa.string()))
            lines.append(own.line)
    line = np.concatenate(lines)
    return Attribute(table.source, {THINGS: pa.concat_arrays(labels)}, None, line), line


def conflicts(found: Matcher) -> pa.Table:
    given = found.options.conflicts
    is_table = isinstance(given, str | os.PathLike) or is_table_object(given)
    listed, row = _tabled(found, given) if is_table else _listed(found, given)
    thing = found.places(listed, THINGS)
    pins = np.unique((row << 32 | thing)[thing >= 0])
    _, limit, sizes = np.unique(pins >> 32, return_inverse=True, return_counts=True)
    members = found.known(THINGS).take(pins & _LOW_WORD)
    names = pc.binary_join(pa.ListArray.from_arrays(offsets(sizes).astype(np.int32), members), ", ")
    labels = pc.binary_join_element_wise("conflict", pc.utf8_slice_codeunits(names, 0, 100), " ")
    return _table("conflicts", labels, 1.0, limit << 32 | pins & _LOW_WORD, 1.0)


def limits(found: Matcher) -> pa.Table:
    """The groups, and then the conflicts."""
    table = schemas.LIMITS.empty_table() if found.options.groups is None else groups(found)
    if found.options.conflicts is None:
        return table
    more, first = conflicts(found), len(table["id"].unique())
    more = more.set_column(0, schemas.LIMITS[0], pc.add(more["id"], pa.scalar(first, pa.int32())))
    return pa.concat_tables([table, more])

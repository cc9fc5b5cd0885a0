"""HIF, the Hypergraph Interchange Format (JSON), checked against its schema as it streams.

ijson builds the records, and `map` and `set` take them apart a batch at a time.
"""

from collections.abc import Iterator
from contextlib import suppress
from decimal import Decimal
from itertools import accumulate, compress, islice, tee
from operator import itemgetter, methodcaller
from typing import Any

import ijson
import numpy as np
import pyarrow as pa

from kernelpipe.core.errors import InputError
from kernelpipe.core.jit import Floats, Int32s
from kernelpipe.core.structures.growth import grown
from kernelpipe.storage.building.builder import Builder
from kernelpipe.storage.building.labels import Labels
from kernelpipe.storage.formats.options import ReadOptions
from kernelpipe.storage.formats.parsing.numbers import LARGEST
from kernelpipe.storage.lake.tables import Tables
from kernelpipe.storage.sources.source import Source

_BATCH = 1 << 16
_DEEPEST = 200
_TOP = {
    "network-type": "string",
    "metadata": "start_map",
    "nodes": "start_array",
    "edges": "start_array",
    "incidences": "start_array",
}
_KINDS = {"string": "text", "start_map": "an object", "start_array": "an array"}
_ID: set[type] = {str, int}
_COMMON: dict[str, set[type]] = {"weight": {int, Decimal}, "attrs": {dict}}
_FIELDS: dict[str, dict[str, set[type]]] = {
    "nodes": {"node": _ID} | _COMMON,
    "edges": {"edge": _ID} | _COMMON,
    "incidences": {"edge": _ID, "node": _ID, "direction": {str}, **_COMMON},
}
_ABSENT = ...

Records = list[dict[str, Any]]


def _error(source: Source, cause: str, prefix: str | None = None, index: int = 0) -> InputError:
    """Finds the line of the index-th value at a prefix, or of the first syntax error."""
    events, line = ijson.sendable_list(), 1
    parser = ijson.parse_coro(events)
    with source.open() as file, suppress(ijson.JSONError, UnicodeError):
        while piece := file.readline(1 << 16):
            parser.send(piece)
            index -= sum(
                at == prefix and event[:3] not in ("end", "map") for at, event, _ in events
            )
            if index < 0:
                break
            events.clear()
            line += piece.endswith(b"\n")
    return source.error(cause, line)


def _check_top(source: Source) -> set[str]:
    """Check the fields of the outer object, and return their names."""
    with source.open() as file:
        events, copy = tee(ijson.parse(file))
        outer = compress(events, map({"", *_TOP}.__contains__, map(itemgetter(0), copy)))
        if next(outer)[1] != "start_map":
            raise source.error("expected a JSON object with 'incidences'", 1)
        found = set()
        for prefix, event, name in outer:
            if prefix or event != "map_key":
                continue
            if name not in _TOP:
                raise _error(source, f"HIF has no field {name!r}", name)
            _, kind, value = next(outer)
            if kind != _TOP[name]:
                raise _error(source, f"{name!r} must be {_KINDS[_TOP[name]]}", name)
            if name == "network-type" and value not in ("undirected", "directed", "asc"):
                raise _error(source, f"{value!r} is not a network type of HIF", name)
            found.add(name)
    if "incidences" not in found:
        raise source.error("the field 'incidences' is missing", 1)
    return found


def _column(records: Records, field: str, default: object = _ABSENT) -> list[Any]:
    return list(map(methodcaller("get", field, default), records))


def _fault(records: Records, fields: dict[str, set[type]]) -> str | None:
    if set(map(type, records)) != {dict}:
        return "must be an object"
    present = set().union(*records)
    if unknown := present - set(fields):
        return f"has a field {min(unknown)!r}, which HIF does not allow"
    for field, allowed in fields.items():
        if field in present or allowed is _ID:
            found = set(map(type, _column(records, field)))
            if allowed is _ID and type(_ABSENT) in found:
                return f"lacks the field {field!r}"
            if found - allowed - {type(_ABSENT)}:
                return f"has the wrong type of value for {field!r}"
    if not set(_column(records, "direction", "head")) <= {"head", "tail"}:
        return "has a direction other than 'head' or 'tail'"
    if "weight" in present and max(map(abs, _column(records, "weight", 0))) >= LARGEST:
        return "has a weight over the limit of 1e100"
    labels = list(map(str, _column(records, "node", "-")))
    if "" in labels or not set("\r\n").isdisjoint("".join(labels)):
        return "has a label that is empty or holds a line break"
    return None


def _batches(source: Source, section: str) -> Iterator[Records]:
    with source.open() as file:
        records, done = ijson.items(file, f"{section}.item"), 0
        while batch := list(islice(records, _BATCH)):
            if _fault(batch, _FIELDS[section]):
                faults = (_fault([record], _FIELDS[section]) for record in batch)
                index, fault = next(filter(itemgetter(1), enumerate(faults, done)))
                raise _error(source, f"{section}[{index}] {fault}", f"{section}.item", index)
            done += len(batch)
            yield batch


class _Ids:
    """HIF's ids are integers or text, and labels are only text."""

    def __init__(self, source: Source, field: str) -> None:
        self.source, self.field, self.labels = source, field, Labels()
        self._kinds = np.zeros(0, np.uint8)

    def encode(self, records: Records) -> Int32s:
        given = _column(records, self.field)
        ids = self.labels.encode(pa.array(list(map(str, given)), pa.string()))
        self._kinds = grown(self._kinds, 1 << self.labels.count.bit_length())
        is_text = np.fromiter(map(str.__instancecheck__, given), np.uint8, len(given))
        np.bitwise_or.at(self._kinds, ids, is_text + np.uint8(1))
        if (both := self._kinds[ids] == 3).any():
            shown = given[both.argmax()]
            cause = f'the {self.field} ids {shown} and "{shown}" differ only in type; rename one'
            raise self.source.error(cause)
        return ids


def _declared(source: Source, section: str, known: _Ids) -> list[tuple[Int32s, Floats]]:
    return [
        (known.encode(batch), np.array(_column(batch, "weight", np.nan), float))
        for batch in _batches(source, section)
    ]


def _check_depth(source: Source) -> None:
    """ijson's memory is quadratic in the depth of nesting."""
    with source.open() as file:
        steps = {"start_map": 1, "start_array": 1, "end_map": -1, "end_array": -1}
        depths = accumulate(
            filter(None, map(steps.get, map(itemgetter(0), ijson.basic_parse(file))))
        )
        if _DEEPEST + 1 in depths:
            raise source.error(f"the JSON is nested deeper than the limit of {_DEEPEST}", 1)


def _scatter(count: int, given: list[tuple[Int32s, Floats]]) -> Floats | None:
    """Values for some ids as a vector over all; None if there are none."""
    if not any(len(ids) for ids, _ in given):
        return None
    values = np.full(count, np.nan)
    for ids, numbers in given:
        values[ids] = numbers
    return values


def read(source: Source, builder: Builder, options: ReadOptions) -> Tables:
    vertices, edges = _Ids(source, "node"), _Ids(source, "edge")
    try:
        _check_depth(source)
        found = _check_top(source)
        vertex_weights = _declared(source, "nodes", vertices) if "nodes" in found else []
        edge_weights = _declared(source, "edges", edges) if "edges" in found else []
        for batch in _batches(source, "incidences"):
            builder.add_incidences(edges.encode(batch), vertices.encode(batch))
    except (ijson.JSONError, UnicodeError, ArithmeticError) as error:
        cause = str(error).splitlines()[0].split("\\n")[0].removeprefix("b'")
        raise _error(source, f"not valid JSON: {cause}") from None
    count, labels = edges.labels.count, vertices.labels
    builder.name_sets(edges.labels.batches())
    builder.end_incidences(count, _scatter(count, edge_weights))
    return builder.finish_labelled(labels, _scatter(labels.count, vertex_weights))

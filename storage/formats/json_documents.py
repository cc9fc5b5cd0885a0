"""JSON other than HIF: node-link graphs, and records or sets in an array or on lines."""

import json
import re
from dataclasses import replace
from itertools import chain
from operator import itemgetter, methodcaller
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.json

from kernelpipe.core.graphs.hypergraph import offsets
from kernelpipe.storage.building.builder import Builder
from kernelpipe.storage.formats.listing import Listing, Vertices, as_labels
from kernelpipe.storage.formats.named_lists import NamedLists, is_table
from kernelpipe.storage.formats.options import ReadOptions
from kernelpipe.storage.formats.parsing.cells import (
    LON_LAT,
    Table,
    columns_table,
    lazy_table,
    typed_table,
)
from kernelpipe.storage.formats.table import read_table
from kernelpipe.storage.lake.tables import Tables
from kernelpipe.storage.sources.source import Source

_OTHER = (
    "this JSON is neither HIF, which has 'incidences', nor node-link, with 'nodes' and 'edges', "
    "nor an object of lists"
)
_SAMPLE_BYTES = 1 << 20
_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,17}")


def _parsed(text: str, source: Source) -> Any:
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        raise source.error(f"not valid JSON: {error.msg}", error.lineno) from None
    except (RecursionError, ValueError):
        raise source.error("the JSON is nested too deeply, or has too long a number", 1) from None


def _hashable(node: Any) -> Any:
    return tuple(map(_hashable, node)) if isinstance(node, list) else node


def _keys_of(nodes: list[Any], ends: set[Any]) -> list[Any] | None:
    """The values of the attribute by which edges name nodes that have no `id`."""
    for key in sorted(nodes[0], key="name".__ne__):
        values = list(map(_hashable, map(methodcaller("get", key), nodes)))
        plain = set(map(type, values)) <= {int, str, tuple}
        by_name = key == "name" or not ends <= set(range(len(nodes)))
        if plain and by_name and len(set(values)) == len(nodes) and ends <= set(values):
            return values
    return None


def _node_link(document: dict[str, Any], weight: str) -> Listing:
    nodes, links = document["nodes"], document["links" if "links" in document else "edges"]
    listing = Listing(directed=bool(document["directed"]) if "directed" in document else None)
    listing.sources, listing.targets = (
        list(map(_hashable, map(itemgetter(end), links))) for end in ("source", "target")
    )
    ids = list(map(_hashable, map(methodcaller("get", "id"), nodes)))
    ends = set(chain(listing.sources, listing.targets))
    if None in ids and (keys := _keys_of(nodes, ends)):
        ids = keys
    elif None in ids or (not ends & set(ids) and ends <= set(range(len(nodes)))):  # as D3 has it
        listing.names = ids if None not in ids else list(map(methodcaller("get", "name"), nodes))
        ids = list(range(len(nodes)))
    listing.nodes, listing.weights = ids, list(map(methodcaller("get", weight), nodes))
    listing.penalties = list(map(methodcaller("get", "penalty"), links))
    listing.attributes = {**nodes[0], "id": None} if nodes else {}
    return listing


def _sets(sets: list[Any], builder: Builder, more: list[Any]) -> Tables:
    """`more` may name vertices that are in no set."""
    members = list(map(_hashable, chain.from_iterable(sets)))
    if not set(map(type, members)) <= {int, str, tuple} or set(map(type, sets)) - {list}:
        raise TypeError("a set must be an array of integers or text")
    if min(map(len, sets), default=0) > 2 and set(members) <= {0, 1}:
        raise TypeError("these are the rows of a 0/1 matrix; save it as text, .npy or .mtx")
    vertices, builder.variant = Vertices(members + list(map(_hashable, more))), "sets"
    builder.add_sets(offsets(np.fromiter(map(len, sets), np.int64)), vertices.ids(members))
    return builder.finish(len(vertices.labels), as_labels(vertices.labels))


def _is_wrapped(value: Any) -> bool:
    """Sets or records under a key that only says what they are."""
    return isinstance(value, list) and set(map(type, value)) in ({list}, {dict})


def _holds_lists(document: dict[str, Any]) -> bool:
    """At the first level or the second, or scores at the second."""
    values = list(document.values())
    if set(map(type, values)) == {dict}:
        inner = set(map(type, chain.from_iterable(map(dict.values, values))))
        by_column = len(set(map(tuple, values))) == 1 and "0" in values[0]  # as pandas writes
        return inner == {list} or (inner <= {int, float, bool} and not by_column)
    return set(map(type, values)) == {list}


def _named_lists(document: dict[str, Any], builder: Builder, options: ReadOptions) -> Tables:
    if set(map(type, document.values())) == {list}:
        numbers = set(map(type, chain.from_iterable(document.values()))) == {int}
        if numbers and all(map(_INTEGER.fullmatch, document)):  # JSON's keys are always text
            document = dict(zip(map(int, document), document.values(), strict=True))  # type: ignore[arg-type]
        document = dict(zip(document, map(_hashable, document.values()), strict=True))
    named = NamedLists(document, builder, options)
    if (graph := named.as_graph()) is not None:
        builder.variant = "neighbours"
        return graph.build(builder)
    builder.name_sets([as_labels(list(document))])
    return _sets(list(named.lists.values()), builder, named.members)


def _records(records: list[Any], source: Source) -> Table:
    """A field that is not used may hold anything."""
    names = list(dict.fromkeys(chain.from_iterable(map(dict.keys, records))))

    def column(i: int) -> pa.Array:
        return pa.array(list(map(methodcaller("get", names[i]), records)))

    return lazy_table(source.name, names, column, len(records))


def _features(document: dict[str, Any], source: Source) -> Table:
    """Of GeoJSON. Before RFC 7946, a file could name another coordinate system."""
    features = document["features"]
    shapes = [feature["geometry"] or {} for feature in features]
    if other := set(map(methodcaller("get", "type", "Point"), shapes)) - {"Point"}:
        raise source.error(f"expected points, found a {min(other)}; take the centroids of shapes")
    records = [
        {
            "id": feature.get("id"),
            **(feature.get("properties") or {}),
            "geometry": shape.get("coordinates"),
        }
        for feature, shape in zip(features, shapes, strict=True)
    ]
    crs = (document.get("crs") or {}).get("properties", {}).get("name", LON_LAT)
    return replace(_records(records, source), crs=LON_LAT if crs.endswith("CRS84") else crs)


def _built(document: Any, source: Source, builder: Builder, options: ReadOptions) -> Tables:
    try:
        if (
            isinstance(document, dict)
            and "nodes" in document
            and {"links", "edges"} & set(document)
        ):
            builder.variant = "node-link"
            return _node_link(document, options.aim.weights.own_column or "weight").build(builder)
        if isinstance(document, dict) and len(document) == 1 and _is_wrapped(*document.values()):
            (document,) = document.values()
        if isinstance(document, dict) and document.get("type") == "FeatureCollection":
            table = _features(document, source)
        elif isinstance(document, dict) and is_table(document, options):
            table = columns_table(source.name, document)
        elif isinstance(document, dict) and _holds_lists(document):
            return _named_lists(document, builder, options)
        elif not isinstance(document, list) or not document:
            raise source.error(_OTHER, 1)
        elif isinstance(document[0], list):
            return _sets(document, builder, [])
        else:
            table = _records(document, source)
    except KeyError as error:
        raise source.error(f"an edge or a feature in this JSON lacks its {error}", 1) from None
    except (
        TypeError,
        AttributeError,
        OverflowError,
        UnicodeError,
        RecursionError,
        pa.ArrowException,
    ) as error:
        raise source.error(
            f"this JSON cannot be read as a graph, table or sets: {error}", 1
        ) from None
    return read_table(table, builder, options)


def read(source: Source, builder: Builder, options: ReadOptions) -> Tables:
    return _built(_parsed(source.text(), source), source, builder, options)


def _as_array(text: str, source: Source) -> list[Any]:
    """Line breaks stay, so that errors name the right line."""
    return _parsed("[" + re.sub(r"(?<=\S)(?=[^\S\n]*\n\s*\S)", ",", text) + "]", source)


def _is_long_table(source: Source) -> bool:
    is_long = source.path.stat().st_size > _SAMPLE_BYTES
    return is_long and source.head(64).strip(b"\xef\xbb\xbf \r\n")[:1] == b"{"


def _lines(source: Source) -> list[Any]:
    return _as_array(re.sub(r"\r\n?", "\n", source.text()), source)


def read_lines(source: Source, builder: Builder, options: ReadOptions) -> Tables:
    if _is_long_table(source):
        return read_table(_streamed(source), builder, options)
    return _built(_lines(source), source, builder, options)


def records_table(source: Source) -> Table:
    """Of JSON Lines, of one array of records, or of GeoJSON."""
    if b'"FeatureCollection"' in source.head(4096):
        try:
            return _features(_parsed(source.text(), source), source)
        except (KeyError, TypeError, AttributeError) as error:
            raise source.error(f"not valid GeoJSON: {error}", 1) from None
    if _is_long_table(source):
        return _streamed(source)
    is_array = source.head(64).strip(b"\xef\xbb\xbf \r\n")[:1] == b"["
    records = _parsed(source.text(), source) if is_array else _lines(source)
    if set(map(type, records)) != {dict}:
        raise source.error("expected a table, with a JSON object for each row", 1)
    return _records(records, source)


def _streamed(source: Source) -> Table:
    """With the types of the first records: Arrow would take some labels for dates."""
    head = source.head(_SAMPLE_BYTES).rpartition(b"\n")[0].decode("utf-8-sig")
    try:
        schema = pa.schema(pa.array(_as_array(head, source)).type)
    except (TypeError, OverflowError, pa.ArrowException) as error:
        raise source.error(f"these JSON Lines are no table: {error}", 1) from None
    parsing = pyarrow.json.ParseOptions(schema, unexpected_field_behavior="ignore")

    def batches(columns: list[int]) -> Any:
        for batch in pyarrow.json.open_json(pa.OSFile(bytes(source.path)), parse_options=parsing):
            yield list(map(batch.column, columns))

    return typed_table(source.name, schema.names, schema.types.__getitem__, batches, 0)

"""JSON other than HIF: node-link graphs, and records or sets in an array or on lines."""

import re
from itertools import chain
from operator import itemgetter, methodcaller
from typing import Any

import numpy as np
import pyarrow as pa

from kernelpipe.core.graphs.hypergraph import offsets
from kernelpipe.storage.building.builder import Builder
from kernelpipe.storage.formats.listing import Listing, Vertices, as_labels
from kernelpipe.storage.formats.named_lists import NamedLists, is_table
from kernelpipe.storage.formats.options import ReadOptions
from kernelpipe.storage.formats.parsing.cells import columns_table
from kernelpipe.storage.formats.parsing.records import (
    is_long_table,
    parsed,
    parsed_lines,
    streamed_table,
    table_of_features,
    table_of_records,
)
from kernelpipe.storage.formats.table import read_table
from kernelpipe.storage.lake.tables import Tables
from kernelpipe.storage.sources.source import Source

_OTHER = (
    "this JSON is neither HIF, which has 'incidences', nor node-link, with 'nodes' and 'edges', "
    "nor an object of lists"
)
_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,17}")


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
            table = table_of_features(document, source)
        elif isinstance(document, dict) and is_table(document, options):
            table = columns_table(source.name, document)
        elif isinstance(document, dict) and _holds_lists(document):
            return _named_lists(document, builder, options)
        elif not isinstance(document, list) or not document:
            raise source.error(_OTHER, 1)
        elif isinstance(document[0], list):
            return _sets(document, builder, [])
        else:
            table = table_of_records(document, source)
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
    return _built(parsed(source.text(), source), source, builder, options)


def read_lines(source: Source, builder: Builder, options: ReadOptions) -> Tables:
    if is_long_table(source):
        return read_table(streamed_table(source), builder, options)
    return _built(parsed_lines(source), source, builder, options)

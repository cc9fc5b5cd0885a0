"""A graph as a list of nodes and a list of edges, as documents and graph objects hold it."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from itertools import accumulate, chain, repeat
from numbers import Real
from operator import contains, itemgetter, methodcaller
from typing import Any

import numpy as np
import pyarrow as pa

from kernelpipe.core.errors import InputError
from kernelpipe.core.jit import Floats, Int32s
from kernelpipe.storage.building.builder import Builder
from kernelpipe.storage.formats.parsing.numbers import LARGEST
from kernelpipe.storage.lake.tables import Tables

_SHORT_TEXT = 1 << 28  # letters


def numbers(builder: Builder, values: Iterable[Any], what: str) -> Floats:
    """None becomes NaN."""
    try:
        found = np.array(list(values), np.float64)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(builder.source, f"a {what} is not a number: {error}") from None
    if found.ndim != 1 or (np.abs(found) >= LARGEST).any():
        raise InputError(builder.source, f"a {what} is not a number below the limit of 1e100")
    return found


def _absent(values: Sequence[Any]) -> int:
    return list(map(type, values)).count(type(None))


def vertex_weights(builder: Builder, values: Sequence[Any]) -> Floats | None:
    """None stands for a vertex without a weight."""
    if (absent := _absent(values)) == len(values):
        return None
    builder.heeded.add(builder.roles.get("vertices", ""))
    weight = numbers(builder, values, "weight")
    if np.count_nonzero(np.isnan(weight)) > absent:
        raise InputError(builder.source, "a weight is not a number")
    return weight


def as_labels(objects: Sequence[Hashable]) -> pa.Array:
    text = list(map(str, objects))
    if len(set(text)) < len(text) or "" in text or not (whole := "".join(text)).isprintable():
        whole = "".join(text := list(map(repr, objects)))  # 1 and "1" must stay apart in the lake
    if len(whole) >= _SHORT_TEXT or not whole.isascii():
        return pa.array(text, pa.string() if len(whole) < _SHORT_TEXT else pa.large_string())
    ends = np.fromiter(accumulate(map(len, text), initial=0), np.int32, len(text) + 1)
    return pa.StringArray.from_buffers(len(text), pa.py_buffer(ends), pa.py_buffer(whole.encode()))


class Vertices:
    """Any hashable objects as vertices."""

    def __init__(self, labels: Iterable[Hashable]) -> None:
        self.labels = list(dict.fromkeys(labels))
        self._id = dict(zip(self.labels, range(len(self.labels)), strict=True))

    def ids(self, labels: Iterable[Hashable]) -> Int32s:
        return np.fromiter(map(self._id.__getitem__, labels), np.int32)


@dataclass
class Listing:
    """`names` and `weights` go with `nodes`, and the rest with the edges. None is not given."""

    nodes: list[Any] = field(default_factory=list)
    names: list[Any] = field(default_factory=list)
    weights: list[Any] = field(default_factory=list)
    sources: list[Any] = field(default_factory=list)
    targets: list[Any] = field(default_factory=list)
    penalties: list[Any] = field(default_factory=list)
    directed: list[bool] | bool | None = None
    both_ways: bool = False  # an edge may stand at each of its ends
    keeps_loops: bool = True  # unless the reader is told otherwise
    attributes: Any = ()  # of a node, by name

    def add_node(self, node: Any, name: Any = None) -> None:
        self.nodes.append(node)
        self.names.append(name)
        self.weights.append(None)

    @cached_property
    def _numbered(self) -> tuple[Vertices, Int32s, Int32s]:
        """Once all is listed."""
        with suppress(KeyError):  # mostly the nodes are all there
            vertices = Vertices(self.nodes)
            return vertices, vertices.ids(self.sources), vertices.ids(self.targets)
        vertices = Vertices(chain(self.nodes, self.sources, self.targets))
        return vertices, vertices.ids(self.sources), vertices.ids(self.targets)

    def labels(self) -> list[Any]:
        """The names, if each node has one of its own, and else the ids."""
        vertices = self._numbered[0].labels
        named = None not in self.names and len(set(self.names)) == len(self.names) == len(vertices)
        return self.names if named else vertices

    def build(self, builder: Builder) -> Tables:
        vertices, u, v = self._numbered
        if len(set(self.nodes)) < len(self.nodes):
            raise InputError(builder.source, "two nodes have the same id")
        undeclared = len(vertices.labels) - len(self.nodes)
        builder.note("nodes that only edges name, added", undeclared * bool(self.nodes))
        penalty = None
        if _absent(self.penalties) < len(self.penalties):
            penalty = numbers(builder, self.penalties, "penalty")
        mixed = isinstance(self.directed, list)
        builder.directed = any(self.directed) if isinstance(self.directed, list) else self.directed
        builder.add_pairs(u, v, penalty)
        if mixed and builder.directed and builder.follows_arcs:
            two_way = ~np.array(self.directed, np.bool_)
            builder.add_pairs(v[two_way], u[two_way])
        builder.end_pairs(penalties=True)
        if self.both_ways:
            builder.left_out.pop("repeated edges", None)
        given = self.weights + [None] * (len(vertices.labels) - len(self.weights))
        labels = as_labels(self.labels())
        problem = "mis" if penalty is None or np.isnan(penalty).all() else "gis"
        for name, value in dict(self.attributes).items():
            builder.spare = f"the attribute {name}" if isinstance(value, Real) else builder.spare
        return builder.finish(len(labels), labels, vertex_weights(builder, given), problem)


def of_neighbours(lists: Mapping[Any, Any], directed: bool | None) -> Listing:
    targets = list(map(list, lists.values()))
    sources = chain.from_iterable(map(repeat, lists, map(len, targets)))
    return Listing(list(lists), [], [], list(sources), list(chain(*targets)), [], directed, True)


def _of_plain_networkx(graph: Any, weights: list[Any], penalties: bool) -> Listing | None:
    """Without a step of Python for each edge, unless one has a penalty."""
    adjacency = dict(graph.adjacency())
    nodes, around = list(adjacency), list(adjacency.values())
    attributes = filter(None, chain.from_iterable(map(methodcaller("values"), around)))
    if nodes != list(graph) or (penalties and any(map(contains, attributes, repeat("penalty")))):
        return None
    listing, vertices = Listing(nodes, [], weights, directed=graph.is_directed()), Vertices(nodes)
    u = np.arange(len(nodes), dtype=np.int32).repeat(list(map(len, around)))
    ends = chain.from_iterable(around)
    are_ids = set(map(type, nodes)) == {int} and nodes == list(range(len(nodes)))
    v = np.fromiter(ends, np.int32, len(u)) if are_ids else vertices.ids(ends)
    once = slice(None) if listing.directed else u <= v
    listing._numbered = vertices, u[once], v[once]
    return listing


def of_networkx(graph: Any, weight: str | None, penalties: bool = True) -> Listing:
    weights = list(map(methodcaller("get", weight), map(itemgetter(1), graph.nodes.data())))
    plain = not (penalties and graph.is_multigraph())
    if not (plain and (listing := _of_plain_networkx(graph, weights, penalties))):
        edges = list(graph.edges(data="penalty"))
        sources, targets, given = map(list, zip(*edges, strict=True)) if edges else ([], [], [])
        ends = sources, targets, given * penalties
        listing = Listing(list(graph), [], weights, *ends, graph.is_directed())
    listing.attributes = next(iter(graph.nodes.values()), ())
    return listing

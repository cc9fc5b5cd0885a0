"""Graphs and hypergraphs of other libraries, known by their classes' names: none is imported."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from operator import itemgetter
from typing import Any

from kernelpipe.storage.formats.listing import Listing, of_networkx


@dataclass(frozen=True)
class SetSystem:
    sets: Any
    nodes: Any = ()  # with those in no set
    weights: Mapping[Any, Any] | None = None
    names: Any = None  # of the sets


def library_of(data: Any) -> set[str]:
    return {kind.__module__.partition(".")[0] for kind in type(data).__mro__}


def of_pairs(edges: list[Any], directed: bool | None = None) -> Listing:
    """Each may end with a dict of attributes."""
    sources, targets = (list(map(itemgetter(end), edges)) for end in (0, 1))
    penalties = _attribute(list(map(itemgetter(-1), edges)), "penalty")
    return Listing(sources=sources, targets=targets, penalties=penalties, directed=directed)


def _attribute(payloads: list[Any], name: str) -> list[Any]:
    return [payload.get(name) if isinstance(payload, Mapping) else None for payload in payloads]


def _of_igraph(graph: Any, weight: str) -> Listing:
    def values(sequence: Any, name: str) -> list[Any]:
        return sequence[name] if name in sequence.attributes() else []

    listing = of_pairs(graph.get_edgelist(), graph.is_directed())
    listing.nodes, listing.names = list(range(graph.vcount())), values(graph.vs, "name")
    listing.weights, listing.penalties = values(graph.vs, weight), values(graph.es, "penalty")
    return listing


def _of_rustworkx(graph: Any, weight: str) -> Listing:
    listing = of_pairs(list(graph.weighted_edge_list()), hasattr(graph, "in_degree"))
    listing.nodes, listing.weights = list(graph.node_indices()), _attribute(graph.nodes(), weight)
    return listing


def _of_hypernetx(hypergraph: Any, weight: str) -> SetSystem:
    frame = hypergraph.nodes.to_dataframe
    weights = frame[weight].to_dict() if weight in frame else None
    sets = hypergraph.incidence_dict
    return SetSystem(list(sets.values()), list(hypergraph.nodes), weights, sets)


def _of_xgi(hypergraph: Any, weight: str) -> SetSystem:
    weights = hypergraph.nodes.attrs(weight).asdict()
    return SetSystem(hypergraph.edges.members(), list(hypergraph.nodes), weights, hypergraph.edges)


_READERS: dict[str, Callable[[Any, str], Listing | SetSystem]] = {
    "igraph": _of_igraph,
    "rustworkx": _of_rustworkx,
    "xgi": _of_xgi,
    "hypernetx": _of_hypernetx,
}


def recognised(data: Any, weight: str) -> Listing | SetSystem | None:
    if isinstance(data, Listing):
        return data
    if hasattr(data, "is_multigraph"):
        return of_networkx(data, weight)
    libraries, name = library_of(data), type(data).__name__
    if "networkx" in libraries and "Edge" in name:
        return of_pairs(list(data), name.startswith(("Out", "In")))
    for library, read in _READERS.items():
        if library in libraries and name.endswith(("Graph", "graph", "Complex", "DAG")):
            return read(data, weight)
    return None

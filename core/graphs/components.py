"""Connected components."""

import numpy as np

from kernelpipe.core.graphs.hypergraph import Hypergraph, row
from kernelpipe.core.jit import Bools, Int32s, compiled, entry


def roots(h: Hypergraph) -> Int32s:
    """For each vertex, the smallest one of its component."""
    root = np.arange(h.vertices, dtype=np.int32)
    _join(h, root)
    _flatten(root)
    return root


def in_pair_components(h: Hypergraph) -> Bools:
    """Which edges, none of them empty, lie in a component that has only pairs."""
    is_pair = h.sizes == 2
    if is_pair.all() or not is_pair.any():
        return is_pair
    root, mixed = roots(h)[h.pins[h.start[:-1]]], np.zeros(h.vertices, np.bool_)
    mixed[root[~is_pair]] = True
    return ~mixed[root]


@compiled
def find_root(parent: Int32s, v: int) -> int:
    while parent[v] != v:
        parent[v] = parent[parent[v]]
        v = parent[v]
    return v


@compiled
def unite(parent: Int32s, u: int, v: int) -> None:
    a, b = find_root(parent, u), find_root(parent, v)
    parent[max(a, b)] = min(a, b)


@entry
def _join(h: Hypergraph, parent: Int32s) -> None:
    for e in range(h.edges):
        pins = row(h, e)
        for i in range(1, len(pins)):
            unite(parent, pins[0], pins[i])


@entry
def _flatten(parent: Int32s) -> None:
    for v in range(len(parent)):
        parent[v] = parent[parent[v]]

"""The state of the search, and its frames.

A frame numbers some vertices afresh, in the order that suits them. A node with many branches makes
one of its free vertices, so that its subtree has shorter sets and better bounds.
"""

import numpy as np

from kernelpipe.core.graphs.hypergraph import Hypergraph, row
from kernelpipe.core.jit import Bools, Int32s, Int64s, State, compiled, lowest_bit, popcount

FRAMES, _MANY_BRANCHES = 8, 22


class Bitsets(State):
    weight: Int64s  # in the caller's graph, and above zero
    weighted: bool

    frame: int  # 0 has the caller's order, and 1 is the root's
    size: int
    words: int
    stride: int  # the words of the root's frame
    base: int  # where this frame's conflicts begin
    conflicts: Int64s  # a set for each vertex of each frame
    name: Int32s  # of each vertex of each frame, in the caller's graph
    many_branches: int  # from here on a frame pays
    frame_depth: Int32s
    frame_size: Int32s
    place: Int32s  # per vertex of the caller's graph; -1 between loads
    key: Int64s

    depth: int  # -1 once the search is over
    free: Int64s  # a set for each depth: the vertices that may still be added
    branches: Int64s  # and those among them that are yet to be tried
    path: Int32s
    gained: Int64s  # per depth
    best: Int32s
    best_size: int
    best_value: int  # what must be beaten
    improved: bool
    nodes: int
    slices: int  # if above zero, only one of so many branches at the root is searched
    skip: int  # counts down to the next
    work: int

    cliques: Int64s  # a set for each
    clique_of: Int32s
    total: Int32s  # per clique
    left: Int32s  # per clique, during propagation: vertices not yet ruled out
    spent: Bools  # per clique: whether a conflict has used it
    blame: Int32s  # per vertex: the clique whose last vertex ruled it out
    queue: Int32s
    unpaid: Int64s  # per vertex
    scratch: Int64s  # four sets

    def __init__(self, most: int, weight: Int64s, weighted: bool) -> None:
        self.weight, self.weighted = weight, weighted
        self.gained, self.unpaid = np.zeros((2, most + 2), np.int64)
        room = (most + 2) * (most // 64 + 1)
        self.free, self.branches, self.cliques = np.zeros((3, room), np.int64)
        self.conflicts = np.zeros(FRAMES * room, np.int64)
        self.name = np.zeros(FRAMES * (most + 1), np.int32)
        self.frame_depth, self.frame_size = np.zeros((2, FRAMES), np.int32)
        self.path, self.best, self.clique_of, self.total = np.zeros((4, most + 1), np.int32)
        self.left, self.blame, self.queue = np.zeros((3, most + 1), np.int32)
        self.place, self.key = np.full(len(weight), -1, np.int32), np.zeros(most, np.int64)
        self.spent = np.zeros(most + 1, np.bool_)
        self.scratch = np.zeros(4 * (most // 64 + 1), np.int64)
        self.depth, self.many_branches = -1, _MANY_BRANCHES


@compiled
def set_at(s: Bitsets, sets: Int64s, i: int) -> Int64s:
    return sets[i * s.stride : i * s.stride + s.words]


@compiled
def conflicts_of(s: Bitsets, v: int) -> Int64s:
    return s.conflicts[s.base + v * s.words : s.base + (v + 1) * s.words]


@compiled
def name_of(s: Bitsets, v: int) -> int:
    return s.name[s.frame * len(s.path) + v]


@compiled
def flip_bit(bits: Int64s, v: int) -> None:
    bits[v >> 6] ^= 1 << (v & 63)


@compiled
def _has(bits: Int64s, v: int) -> bool:
    return bits[v >> 6] >> (v & 63) & 1 != 0


@compiled
def copy_bits(source: Int64s, target: Int64s) -> None:
    for i in range(len(target)):
        target[i] = source[i]


@compiled
def enter_frame(s: Bitsets, frame: int) -> None:
    s.frame, s.size, s.base = frame, s.frame_size[frame], frame * len(s.free)
    s.words = (s.size + 63) >> 6


@compiled
def _free_all(s: Bitsets) -> None:
    free = set_at(s, s.free, s.depth)
    for w in range(s.words):
        free[w] = -1 if 64 * w + 64 <= s.size else (1 << (s.size & 63)) - 1


@compiled
def _ordered(s: Bitsets, free: Int64s) -> Int32s:
    """Last comes the vertex with the most conflicts, and so on among the rest."""
    members, number, rest, count = s.left, s.blame, set_at(s, s.scratch, 0), 0
    copy_bits(free, rest)
    for w in range(s.words):
        bits = free[w]
        while bits:
            v, degree = w << 6 | lowest_bit(bits), 0
            bits &= bits - 1
            for i, word in enumerate(conflicts_of(s, v)):
                degree += popcount(word & free[i])
            members[count], number[v], s.key[count] = v, count, degree << 32 | degree << 16 | count
            count += 1
    for at in range(count - 1, -1, -1):
        top = 0
        for key in s.key[:count]:
            top = max(top, key)
        v = members[top & 0xFFFF]
        s.queue[at], s.key[top & 0xFFFF] = v, -1
        flip_bit(rest, v)
        for w, word in enumerate(conflicts_of(s, v)):
            bits = word & rest[w]
            while bits:
                s.key[number[w << 6 | lowest_bit(bits)]] -= 1 << 32
                bits &= bits - 1
    return s.queue[:count]


@compiled
def new_frame(s: Bitsets) -> None:
    """Of the current node's free vertices."""
    free = set_at(s, s.free, s.depth)
    order, number = _ordered(s, free), s.blame
    words, base = (len(order) + 63) >> 6, s.base + len(s.free)
    for i, v in enumerate(order):
        number[v], s.name[(s.frame + 1) * len(s.path) + i] = i, name_of(s, v)
    for i, v in enumerate(order):
        new = s.conflicts[base + i * words : base + (i + 1) * words]
        for w in range(words):
            new[w] = 0
        for w, word in enumerate(conflicts_of(s, v)):
            bits = word & free[w]
            while bits:
                flip_bit(new, number[w << 6 | lowest_bit(bits)])
                bits &= bits - 1
    s.frame_depth[s.frame + 1], s.frame_size[s.frame + 1] = s.depth, len(order)
    enter_frame(s, s.frame + 1)
    _free_all(s)
    s.work += len(order) * len(order)


@compiled
def arrange(s: Bitsets, graph: Hypergraph, vertices: Int32s, complement: bool) -> None:
    """Make the root of these vertices. An edge may be listed at one end only."""
    s.frame_size[0], s.depth, s.stride = len(vertices), 0, (len(vertices) + 63) >> 6
    enter_frame(s, 0)
    _free_all(s)
    for i, v in enumerate(vertices):
        s.place[v], s.name[i] = i, v
        for w in range(s.words):
            conflicts_of(s, i)[w] = s.free[w] if complement else 0
        if complement:
            flip_bit(conflicts_of(s, i), i)
    for i, v in enumerate(vertices):
        for u in row(graph, v):
            if s.place[u] >= 0 and _has(conflicts_of(s, i), s.place[u]) == complement:
                flip_bit(conflicts_of(s, i), s.place[u])
                flip_bit(conflicts_of(s, s.place[u]), i)
        s.work += len(row(graph, v))
    for v in vertices:
        s.place[v] = -1
    new_frame(s)

"""Sets as a few words of bits, which rule out most inclusions at a glance (Bloom 1970).

Nothing here gains a member, so a sketch that is out of date only has bits to spare.
"""

import numpy as np

from kernelpipe.core.graphs.hypergraph import Hypergraph, row
from kernelpipe.core.jit import (
    Bools,
    Int32s,
    Int64s,
    State,
    compiled,
    entry,
    multiply_add,
    popcount,
)

_WORDS = 4


class Sketches(State):
    of_edges: Int64s  # a word for each: its pins
    within: Int64s  # the same, in some words for each
    around: Int64s  # some words for each vertex: its closed neighbourhood
    shares_bit: Bools  # per vertex: with a neighbour
    is_exact: Bools  # per vertex, but for what is waiting on the agenda
    own: Int64s  # the set in hand

    def __init__(self, h: Hypergraph) -> None:
        self.of_edges, self.own = np.empty(h.edges, np.int64), np.zeros(_WORDS, np.int64)
        self.within = np.empty(_WORDS * h.edges, np.int64)
        self.around = np.zeros(_WORDS * h.vertices, np.int64)
        self.is_exact, self.shares_bit = np.zeros((2, h.vertices), np.bool_)
        _draw(self, h)


@compiled
def _place(v: int) -> int:
    return multiply_add(v, -0x61C8864680B583EB, 0) >> 56 & 255


@compiled
def as_word(vertices: Int32s) -> int:
    word = 0
    for v in vertices:
        word |= 1 << (_place(v) & 63)
    return word


@compiled
def begin_sketch(s: Sketches) -> None:
    own = s.own
    for k in range(_WORDS):
        own[k] = 0


@compiled
def add_to_sketch(s: Sketches, vertices: Int32s) -> None:
    own = s.own
    for v in vertices:
        own[_place(v) >> 6] |= 1 << (_place(v) & 63)


@compiled
def words_of(sketches: Int64s, i: int) -> tuple[int, int, int, int]:
    at = _WORDS * i
    return sketches[at], sketches[at + 1], sketches[at + 2], sketches[at + 3]


@compiled
def set_words(sketches: Int64s, i: int, a: int, b: int, c: int, d: int) -> None:
    at = _WORDS * i
    sketches[at], sketches[at + 1], sketches[at + 2], sketches[at + 3] = a, b, c, d


@compiled
def bits_in(a: int, b: int, c: int, d: int) -> int:
    return popcount(a) + popcount(b) + popcount(c) + popcount(d)


@compiled
def draw_edge(s: Sketches, e: int, pins: Int32s) -> None:
    within = s.within
    set_words(within, e, 0, 0, 0, 0)
    for v in pins:
        within[_WORDS * e + (_place(v) >> 6)] |= 1 << (_place(v) & 63)


@compiled
def take_sketch(s: Sketches, sketches: Int64s, i: int) -> None:
    """It becomes the set in hand."""
    a, b, c, d = words_of(sketches, i)
    set_words(s.own, 0, a, b, c, d)


@compiled
def add_around(s: Sketches, v: int) -> None:
    a, b, c, d = words_of(s.own, 0)
    p, q, r, t = words_of(s.around, v)
    set_words(s.own, 0, a | p, b | q, c | r, d | t)


@compiled
def least_neighbours(s: Sketches, v: int) -> int:
    a, b, c, d = words_of(s.around, v)
    return (bits_in(a, b, c, d) - 1) * s.is_exact[v]


@compiled
def keep_sketch(s: Sketches, v: int) -> None:
    """The set in hand is N[v]."""
    own, around = s.own, s.around
    for k in range(_WORDS):
        around[_WORDS * v + k] = own[k]
    s.is_exact[v] = True


@compiled
def may_lie_around(s: Sketches, u: int) -> bool:
    """Whether the set in hand may lie within N[u]."""
    own, around, missing = s.own, s.around, 0
    for k in range(_WORDS):
        missing |= own[k] & ~around[_WORDS * u + k]
    return missing == 0


@compiled
def beyond_sketch(s: Sketches, u: int) -> int:
    """At least so many of N[u] lie outside the set in hand."""
    own, around, count = s.own, s.around, 0
    for k in range(_WORDS):
        count += popcount(around[_WORDS * u + k] & ~own[k])
    return count * s.is_exact[u]


@compiled
def _note_shared_bits(s: Sketches, pins: Int32s) -> None:
    """Each pin is compared with those before it, and then with those after it."""
    own = s.own
    for backwards in range(2):
        begin_sketch(s)
        for at in range(len(pins)):
            v = pins[len(pins) - 1 - at if backwards else at]
            word, bit = _place(v) >> 6, 1 << (_place(v) & 63)
            s.shares_bit[v] |= own[word] & bit != 0
            own[word] |= bit


@entry
def _draw(s: Sketches, h: Hypergraph) -> None:
    around = s.around
    for e in range(h.edges):
        draw_edge(s, e, row(h, e))
        a, b, c, d = words_of(s.within, e)
        s.of_edges[e] = a | b | c | d
        if bits_in(a, b, c, d) < len(row(h, e)):
            _note_shared_bits(s, row(h, e))
        for v in row(h, e):
            p, q, r, t = words_of(around, v)
            set_words(around, v, a | p, b | q, c | r, d | t)

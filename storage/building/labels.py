"""Numbers for labels, in order of first appearance, from tables that live across batches."""

from collections.abc import Iterable, Iterator
from typing import Any, Protocol

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from kernelpipe.core.jit import (
    Bytes,
    Int32s,
    Int64s,
    State,
    compiled,
    entry,
    multiply_add,
    prefetch,
)
from kernelpipe.core.structures.growth import grown
from kernelpipe.core.structures.hashing import mix

_AHEAD = 12  # tokens between the steps of a look-up, each of which would wait for memory
_LOW_WORD = 2**32 - 1
_BATCH, _RUN = 1 << 20, 8


class Dictionary(Protocol):
    @property
    def count(self) -> int: ...

    def encode(self, labels: pa.Array) -> Int32s: ...

    def batches(self) -> Iterable[pa.Array]:
        """The labels in the order of their numbers."""


def text_of(labels: pa.Array) -> tuple[Bytes, Int32s]:
    """The bytes of an array of strings, and where each begins."""
    _, ends, text = labels.buffers()
    start = np.frombuffer(ends, np.int32, len(labels) + 1, 4 * labels.offset)
    return np.frombuffer(text or b"", np.uint8), start


class Labels(State):
    text: Bytes
    start: Int64s
    slots: Int64s  # half a hash above one more than the number; zero if free
    count: int

    def __init__(self) -> None:
        self.text, self.start = np.empty(0, np.uint8), np.zeros(1, np.int64)
        self.slots = np.zeros(16, np.int64)

    @property
    def memory(self) -> int:
        return int(self.start[self.count]) + 8 * self.count + self.slots.nbytes

    def encode_tokens(self, text: Bytes, begin: Int32s, end: Int32s) -> Int32s:
        most = self.count + len(begin)
        if most >= len(self.start):
            self.start = grown(self.start[: self.count + 1], 2 * most)
        if (size := self.start[self.count] + len(text)) > len(self.text):
            self.text = grown(self.text[: self.start[self.count]], 2 * size)
        if 3 * most > 2 * len(self.slots):
            old, self.slots = self.slots, np.zeros(1 << (2 * most).bit_length(), np.int64)
            _refile(old, self.slots)
        ids = np.empty(len(begin), np.int32)
        _encode(self, text, begin, end, np.zeros(len(begin) + 3 * _AHEAD, np.int64), ids)
        return ids

    def encode(self, labels: pa.Array) -> Int32s:
        labels = labels.cast(pa.string())
        if len(labels) > _RUN and labels[0] == labels[_RUN // 2] == labels[_RUN]:  # it is grouped
            runs = pc.run_end_encode(labels)
            text, start = text_of(runs.values)
            ids = self.encode_tokens(text, start[:-1], start[1:])
            return ids.repeat(np.diff(runs.run_ends.to_numpy(), prepend=0))
        text, start = text_of(labels)
        return self.encode_tokens(text, start[:-1], start[1:])

    def array(self) -> pa.Array:
        buffers = [None, pa.py_buffer(self.start), pa.py_buffer(self.text)]
        return pa.Array.from_buffers(pa.large_string(), self.count, buffers)

    def batches(self) -> Iterator[pa.Array]:
        labels = self.array()
        return (labels[first : first + _BATCH] for first in range(0, self.count, _BATCH))


class Merged:
    """A dictionary whose spellings of one label share a number, as an earlier reading has found."""

    def __init__(self, known: Any, first: Int32s) -> None:
        """`first` has for each spelling the first of its kind."""
        self._known, self._kept = known, first == np.arange(len(first))
        self._ids = (np.cumsum(self._kept, dtype=np.int32) - 1)[first]
        self.count, self.memory = int(self._kept.sum()), 0

    def encode(self, labels: pa.Array) -> Int32s:
        return self._ids[self._known.encode(labels)]

    def encode_tokens(self, text: Bytes, begin: Int32s, end: Int32s) -> Int32s:
        return self._ids[self._known.encode_tokens(text, begin, end)]

    def batches(self) -> Iterator[pa.Array]:
        done = 0
        for labels in self._known.batches():
            yield labels.filter(self._kept[done : (done := done + len(labels))])


@entry
def _refile(old: Int64s, slots: Int64s) -> None:
    mask = len(slots) - 1
    for word in old:
        if word != 0:
            slot = word >> 32 & mask
            while slots[slot] != 0:
                slot = (slot + 1) & mask
            slots[slot] = word


@compiled
def _spelled(labels: Labels, i: int, word: Bytes) -> bool:
    known = labels.text[labels.start[i] : labels.start[i + 1]]
    if len(known) != len(word):
        return False
    for at in range(len(word)):
        if known[at] != word[at]:
            return False
    return True


@compiled
def _slot(labels: Labels, code: int, first: int) -> int:
    """From the first on, one that is free or has this hash."""
    mask = len(labels.slots) - 1
    slot = first & mask
    while labels.slots[slot] != 0 and labels.slots[slot] >> 32 != code:
        slot = (slot + 1) & mask
    return slot


@compiled
def _likely(labels: Labels, code: int) -> int:
    return max(0, (labels.slots[_slot(labels, code, code)] & _LOW_WORD) - 1)


@entry
def _encode(
    labels: Labels, text: Bytes, begin: Int32s, end: Int32s, codes: Int64s, ids: Int32s
) -> None:
    for token in range(len(begin)):
        code = 0
        for byte in text[begin[token] : end[token]]:
            code = multiply_add(code, 0x100000001B3, byte + 1)
        codes[token] = mix(code) >> 32
    for token in range(len(begin)):
        prefetch(labels.slots, codes[token + 3 * _AHEAD] & len(labels.slots) - 1)
        prefetch(labels.start, _likely(labels, codes[token + 2 * _AHEAD]))
        prefetch(labels.text, labels.start[_likely(labels, codes[token + _AHEAD])])
        word, code = text[begin[token] : end[token]], codes[token]
        slot = _slot(labels, code, code)
        i = (labels.slots[slot] & _LOW_WORD) - 1
        while i >= 0 and not _spelled(labels, i, word):
            slot = _slot(labels, code, slot + 1)
            i = (labels.slots[slot] & _LOW_WORD) - 1
        if i < 0:
            i = labels.count
            labels.count += 1
            labels.slots[slot], labels.start[i + 1] = (
                code << 32 | i + 1,
                labels.start[i] + len(word),
            )
            for at, byte in enumerate(word):
                labels.text[labels.start[i] + at] = byte
        ids[token] = i

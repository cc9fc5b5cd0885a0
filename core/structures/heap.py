"""A binary min-heap of ids whose keys can change."""

import numpy as np

from kernelpipe.core.jit import Floats, Int32s, State, compiled
from kernelpipe.core.structures.growth import grown


class Heap(State):
    items: Int32s
    keys: Floats  # beside `items`, which spares a lookup per comparison
    place: Int32s  # per id; -1 when absent
    size: int

    def __init__(self, ids: int) -> None:
        self.items = np.empty(ids, np.int32)
        self.keys = np.empty(ids, np.float64)
        self.place = np.full(ids, -1, np.int32)

    def resize(self, ids: int) -> None:
        self.items, self.keys = grown(self.items, ids), grown(self.keys, ids)
        self.place = grown(self.place, ids, -1)


@compiled
def _put(heap: Heap, at: int, item: int, key: float) -> None:
    heap.items[at] = item
    heap.keys[at] = key
    heap.place[item] = at


@compiled
def _settle(heap: Heap, at: int, item: int, key: float) -> None:
    while at > 0 and heap.keys[(at - 1) >> 1] > key:
        parent = (at - 1) >> 1
        _put(heap, at, heap.items[parent], heap.keys[parent])
        at = parent
    size = heap.size
    while 2 * at + 1 < size:
        child = 2 * at + 1
        if child + 1 < size and heap.keys[child + 1] < heap.keys[child]:
            child += 1
        if heap.keys[child] >= key:
            break
        _put(heap, at, heap.items[child], heap.keys[child])
        at = child
    _put(heap, at, item, key)


@compiled
def set_key(heap: Heap, item: int, key: float) -> None:
    """Insert the item, or move it."""
    at = heap.place[item]
    if at < 0:
        at = heap.size
        heap.size += 1
    _settle(heap, at, item, key)


@compiled
def discard(heap: Heap, item: int) -> None:
    at = heap.place[item]
    if at < 0:
        return
    heap.place[item] = -1
    heap.size -= 1
    if at < heap.size:
        _settle(heap, at, heap.items[heap.size], heap.keys[heap.size])


@compiled
def pop_min(heap: Heap) -> int:
    item = heap.items[0]
    discard(heap, item)
    return item

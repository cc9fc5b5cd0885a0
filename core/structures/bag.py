"""A set of ids with constant-time insertion, removal and random choice."""

import numpy as np

from kernelpipe.core.jit import Int32s, State, compiled


class Bag(State):
    items: Int32s
    place: Int32s  # per id; -1 when absent
    size: int

    def __init__(self, ids: int, full: bool = False) -> None:
        self.items, self.size = np.arange(ids, dtype=np.int32), ids * full
        self.place = self.items.copy() if full else np.full(ids, -1, np.int32)


@compiled
def has(bag: Bag, item: int) -> bool:
    return bag.place[item] >= 0


@compiled
def put(bag: Bag, item: int) -> None:
    """The item must be absent."""
    bag.items[bag.size], bag.place[item] = item, bag.size
    bag.size += 1


@compiled
def drop(bag: Bag, item: int) -> None:
    """The item must be present."""
    bag.size -= 1
    last, at = bag.items[bag.size], bag.place[item]
    bag.items[at], bag.place[last] = last, at
    bag.place[item] = -1

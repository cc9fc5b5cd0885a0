"""Hashes of sets, and a table that nominates items with equal hashes."""

import numpy as np

from kernelpipe.core.jit import Int32s, Int64s, State, compiled, multiply_add, shift_right

_PROBES = 16


@compiled
def mix(x: int) -> int:
    """The x-th output of SplitMix64 (Steele, Lea and Flood 2014). A set hashes to the XOR."""
    x = multiply_add(x, -0x61C8864680B583EB, -0x61C8864680B583EB)
    x = multiply_add(x ^ shift_right(x, 30), -0x40A7B892E31B1A47, 0)
    x = multiply_add(x ^ shift_right(x, 27), -0x6B2FB644ECCEEE15, 0)
    return x ^ shift_right(x, 31)


class Lookalikes(State):
    """Items filed under a key that may change. Slots of outdated items are reused."""

    key: Int64s  # per item; zero for one that is not filed
    slots: Int32s

    def __init__(self, items: int) -> None:
        self.key = np.zeros(items, np.int64)
        self.slots = np.full(1 << (2 * items + _PROBES).bit_length(), -1, np.int32)


@compiled
def file_under(table: Lookalikes, item: int, key: int) -> int:
    """Another item that has this key, or -1 after filing `item` as the first."""
    mask = len(table.slots) - 1
    table.key[item] = key
    free = -1
    for probe in range(_PROBES):
        slot = ((key & mask) + probe) & mask
        other = table.slots[slot]
        if other < 0:
            free = slot if free < 0 else free
            break
        if other != item and table.key[other] == key:
            return other
        outdated = table.key[other] == 0 or (slot - (table.key[other] & mask)) & mask >= _PROBES
        if free < 0 and (other == item or outdated):
            free = slot
    table.slots[free if free >= 0 else key & mask] = item
    return -1


@compiled
def lookalike(table: Lookalikes, item: int, keys: Int64s) -> int:
    """The same for an item under its own of these keys. One whose key has changed is unfiled."""
    other = file_under(table, item, keys[item])
    while other >= 0 and keys[other] != keys[item]:
        table.key[other] = 0
        other = file_under(table, item, keys[item])
    return other

"""Tests on ascending lists of ids."""

from kernelpipe.core.jit import Int32s, compiled

STRIDE = 2**31 - 1
"""A prime, so a walk by it visits a whole list; neighbours in one are often alike."""


@compiled
def holds(items: Int32s, item: int) -> bool:
    at, count = 0, len(items)
    while count > 1:
        at += count // 2 * (items[at + count // 2] <= item)
        count -= count // 2
    return count > 0 and items[at] == item


@compiled
def lies_within(part: Int32s, whole: Int32s) -> bool:
    at = 0
    for _ in range(len(part) * (len(part) <= len(whole))):
        at = (at + STRIDE) % len(part)
        if not holds(whole, part[at]):
            return False
    return len(part) <= len(whole)

"""Sorting without allocation."""

from kernelpipe.core.jit import Int32s, compiled

_SHORT = 48


@compiled
def _is_ascending(values: Int32s) -> bool:
    for i in range(1, len(values)):
        if values[i] < values[i - 1]:
            return False
    return True


@compiled
def sort(values: Int32s) -> None:
    """Shell sort, which is plain insertion for the short lists that dominate."""
    size = len(values)
    if size > _SHORT and _is_ascending(values):
        return
    gap = 1
    while size > _SHORT and gap < size // 4:
        gap = gap * 9 // 4 + 1
    while gap > 0:
        for i in range(gap, size):
            value, j = values[i], i
            while j >= gap and values[j - gap] > value:
                values[j] = values[j - gap]
                j -= gap
            values[j] = value
        gap = 0 if gap == 1 else max(1, gap * 4 // 9)


@compiled
def position(ascending: Int32s, value: int) -> int:
    """Where the value stands, or -1."""
    low, size = 0, len(ascending)
    while size > 1:
        half = size >> 1
        low += half if ascending[low + half] <= value else 0
        size -= half
    return low if size > 0 and ascending[low] == value else -1

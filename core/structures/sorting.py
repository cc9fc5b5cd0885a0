"""Sorting without allocation."""

from kernelpipe.core.jit import Int32s, compiled

_SHORT = 48


@compiled
def sort(values: Int32s) -> None:
    """Shell sort, which is plain insertion for the short lists that dominate."""
    size = len(values)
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
def holds(ascending: Int32s, value: int) -> bool:
    low, high = 0, len(ascending)
    while low < high:
        middle = (low + high) >> 1
        if ascending[middle] < value:
            low = middle + 1
        else:
            high = middle
    return low < len(ascending) and ascending[low] == value

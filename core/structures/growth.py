"""Compiled code cannot allocate: it returns to Python, which grows its arrays."""

from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

A = TypeVar("A", bound=NDArray[Any])


def grown(array: A, size: int, fill: int = 0) -> A:
    """The array itself if it has `size` entries, else a longer copy."""
    if size <= len(array):
        return array
    longer: Any = np.zeros(size, array.dtype) if fill == 0 else np.full(size, fill, array.dtype)
    longer[: len(array)] = array
    return longer


def with_room(array: A, size: int) -> A:
    """A copy with `size` entries, of which the new ones are not even set to zero."""
    longer: Any = np.empty(size, array.dtype)
    longer[: len(array)] = array
    return longer

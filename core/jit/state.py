"""Named arrays and counters that Python owns and compiled code reaches through one pointer."""

from typing import TYPE_CHECKING, Any, ClassVar, get_type_hints

import numpy as np
from numpy.typing import NDArray

Bools = NDArray[np.bool_]
Bytes = NDArray[np.uint8]
Int32s = NDArray[np.int32]
Int64s = NDArray[np.int64]
Floats = NDArray[np.float64]

ELEMENTS: dict[object, np.dtype[Any]] = {
    Bools: np.dtype(np.bool_),
    Bytes: np.dtype(np.uint8),
    Int32s: np.dtype(np.int32),
    Int64s: np.dtype(np.int64),
    Floats: np.dtype(np.float64),
}


def check_array(array: Any, annotation: object, name: str) -> None:
    """Compiled code trusts what it is given, so a wrong array must stop here."""
    dtype = ELEMENTS[annotation]
    if array.dtype != dtype or array.ndim != 1 or not array.flags.c_contiguous:
        raise TypeError(f"{name} must be a contiguous {dtype} vector, not {array.dtype}")


class State:
    """A record whose annotated fields are arrays, numbers or other states.

    Numbers start at zero and may be assigned on both sides. Arrays and nested states are
    assigned by Python only, between compiled calls; that is how an array grows.
    """

    layout: ClassVar[dict[str, tuple[int, Any]]]  # field: (word, annotation)
    word_count: ClassVar[int]
    _words: Int64s
    _address: int

    def __init_subclass__(cls) -> None:
        cls.layout, cls.word_count = {}, 0
        for name, annotation in get_type_hints(cls).items():
            if name not in State.__annotations__:
                cls.layout[name] = (cls.word_count, annotation)
                cls.word_count += 2 if annotation in ELEMENTS else 1

    def __new__(cls, *args: Any, **kwargs: Any) -> Any:
        self = super().__new__(cls)
        self._words = np.zeros(cls.word_count, np.int64)
        self._address = self._words.ctypes.data
        return self

    if not TYPE_CHECKING:  # hidden, so that mypy still reports a mistyped field

        def __setattr__(self, name, value):
            if name in self.layout:
                word, annotation = self.layout[name]
                if annotation in (int, bool, float):
                    words = self._words.view(np.float64) if annotation is float else self._words
                    words[word] = value
                    return
                if annotation in ELEMENTS:
                    check_array(value, annotation, name)
                    self._words[word : word + 2] = value.ctypes.data, len(value)
                else:
                    self._words[word] = value._address
            super().__setattr__(name, value)

        def __getattr__(self, name):
            word, annotation = self.layout.get(name, (0, None))
            if annotation is float:
                return float(self._words.view(np.float64)[word])
            if annotation in (int, bool):
                return annotation(self._words[word])
            raise AttributeError(name)

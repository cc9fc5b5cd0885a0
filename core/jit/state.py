"""Named arrays and counters that Python owns and compiled code reaches through one pointer."""

import ctypes
from inspect import get_annotations
from typing import Any, ClassVar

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


_DATA = object.__basicsize__  # in NumPy's C interface, the address follows the object's header
_word_at, _Array = ctypes.c_ssize_t.from_address, np.ndarray


def span(array: Any, dtype: np.dtype[Any], name: str) -> tuple[int, int]:
    """The address and the length. Compiled code trusts them, so a wrong array must stop here."""
    if not isinstance(array, _Array):
        raise TypeError(f"{name} must be an array, not {type(array).__name__}")
    usual = array.dtype is dtype and array.strides == (dtype.itemsize,)
    if not usual and (array.dtype != dtype or array.ndim != 1 or not array.flags.c_contiguous):
        raise TypeError(f"{name} must be a contiguous {dtype} vector, not {array.dtype}")
    return _word_at(id(array) + _DATA).value, len(array)  # a fifth of the time of `array.ctypes`


def _number(word: int, kind: type) -> property:
    """A field that lives in the state's words alone."""

    def put(state: "State", value: Any) -> None:
        state._words[word] = int(value)

    def double(state: "State") -> ctypes.c_double:
        return ctypes.c_double.from_buffer(state._words, 8 * word)

    if kind is float:
        return property(lambda s: double(s).value, lambda s, x: setattr(double(s), "value", x))
    return property(
        (lambda s: s._words[word] != 0) if kind is bool else lambda s: s._words[word], put
    )


class _Reference:
    """An array or a state. With no `__get__`, reading finds it in the state's dictionary."""

    def __init__(self, word: int, name: str, dtype: np.dtype[Any] | None) -> None:
        self.word, self.name, self.dtype = word, name, dtype

    def __set__(self, state: "State", value: Any) -> None:
        words, word = state._words, self.word
        if self.dtype is None:
            words[word] = value._address
        else:
            words[word], words[word + 1] = span(value, self.dtype, self.name)
        state.__dict__[self.name] = value


class State:
    """A record whose annotated fields are arrays, numbers or other states.

    Numbers start at zero and may be assigned on both sides. Arrays and nested states are
    assigned by Python only, between compiled calls; that is how an array grows.
    """

    kinds: ClassVar[set[type]] = set()
    layout: ClassVar[dict[str, tuple[int, Any]]] = {}  # field: (word, annotation)
    word_count: ClassVar[int] = 0
    _words_type: ClassVar[Any]
    _words: Any
    _address: int

    def __init_subclass__(cls) -> None:
        State.kinds.add(cls)
        cls.layout = dict(cls.layout)
        for name, annotation in get_annotations(cls, eval_str=True).items():
            word, dtype = cls.word_count, ELEMENTS.get(annotation)
            number = annotation in (int, bool, float)
            setattr(
                cls, name, _number(word, annotation) if number else _Reference(word, name, dtype)
            )
            cls.layout[name], cls.word_count = (word, annotation), word + 1 + (dtype is not None)
        cls._words_type = ctypes.c_int64 * cls.word_count

    def __new__(cls, *args: Any, **kwargs: Any) -> Any:
        self = object.__new__(cls)
        words = self._words = cls._words_type()
        self._address = ctypes.addressof(words)
        return self

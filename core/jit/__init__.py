"""The conventions of compiled code; docs/architecture.md gives the reasons.

A compiled function has one signature, taken from its annotations. It holds no GIL, counts no
references and cannot allocate: it works on one-dimensional arrays and on `State` objects that
Python has filled. Every integer that it reads is an int64. A negative index is an error, and so
is an overflow: hashes use `multiply_add`.
"""

from kernelpipe.core.jit.functions import compiled, entry, entry_for, switch, work_clock
from kernelpipe.core.jit.primitives import (
    clock_ns,
    lowest_bit,
    multiply_add,
    popcount,
    prefetch,
    shift_right,
)
from kernelpipe.core.jit.state import Bools, Bytes, Floats, Int32s, Int64s, State

__all__ = [
    "Bools",
    "Bytes",
    "Floats",
    "Int32s",
    "Int64s",
    "State",
    "clock_ns",
    "compiled",
    "entry",
    "entry_for",
    "lowest_bit",
    "multiply_add",
    "popcount",
    "prefetch",
    "shift_right",
    "switch",
    "work_clock",
]

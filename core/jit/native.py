"""Machine code in this process. It needs LLVM's linker, and nothing of numba."""

import ctypes
import os
import struct
from collections.abc import Callable
from functools import cache
from typing import Any, get_args

from kernelpipe.core.jit.state import ELEMENTS

BOUNDS_CHECKED = os.environ.get("NUMBA_BOUNDSCHECK", "0") not in ("", "0")

_WORD = ctypes.c_int64
_NUMBERS = {int: _WORD, float: ctypes.c_double, bool: ctypes.c_bool}
_CODES = {int: "q", float: "d", bool: "?"}
_RETURNED = 0, -2  # numba's statuses for a value and for None


@cache
def cpu() -> tuple[str, str]:
    """The name and the features of the CPU to compile for."""
    from llvmlite import binding

    name, features = map(os.environ.get, ("NUMBA_CPU_NAME", "NUMBA_CPU_FEATURES"))
    if features is None:
        try:
            features = "" if name == "generic" else binding.get_host_cpu_features().flatten()
        except RuntimeError:  # LLVM cannot tell on every system
            features = ""
    return name or binding.get_host_cpu_name(), features


def machine() -> Any:
    from llvmlite import binding

    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    target = binding.Target.from_triple(binding.get_process_triple())
    relocation = "static" if target.name.startswith("x86") else "default"
    return target.create_target_machine(*cpu(), 3, relocation, "jitdefault", jit=True)


@cache
def _linker() -> Any:
    from llvmlite import binding

    return binding.create_mcjit_compiler(binding.parse_assembly(""), machine())


def link(code: bytes, symbol: str, parameters: list[Any], returns: Any) -> Callable[..., Any]:
    """An object file's function, which takes an array as its address and its length.

    numba's functions return a status, and take first where to put the result and an exception.
    """
    from llvmlite import binding

    _linker().add_object_file(binding.ObjectFileRef.from_data(code))
    _linker().finalize_object()
    kinds: list[Any] = [ctypes.c_void_p] * 2
    for annotation in parameters:
        kinds += [_WORD] * 2 if annotation in ELEMENTS else [_NUMBERS.get(annotation, _WORD)]
    function = ctypes.CFUNCTYPE(ctypes.c_int32, *kinds)(_linker().get_function_address(symbol))
    parts = get_args(returns) or [returns] * (returns in _CODES)
    unpack, several = struct.Struct("".join(map(_CODES.__getitem__, parts))).unpack_from, parts[1:]
    room = _WORD * (len(parts) + 1)

    def call(*values: Any) -> Any:
        result = room()  # an exception is not read, so it may share the place
        if function(result, result, *values) not in _RETURNED:
            raise IndexError(f"an index is out of bounds in {symbol}")
        return unpack(result) if several else unpack(result)[0] if parts else None

    return call

"""What the processes that we own do before they load any library."""

import ctypes
import os
import resource
import sys
from contextlib import suppress

from kernelpipe.core.process import owned

_M_ARENA_MAX = -8  # of glibc's mallopt


class _WithoutPandas:
    def find_spec(self, name: str, *_: object) -> None:
        if name == "pandas":
            raise ModuleNotFoundError("kernelpipe's own processes do without pandas", name=name)


def prepare_process() -> None:
    owned.set()
    # pyarrow imports pandas wherever it finds it, which would cost every command 0.3 s.
    sys.meta_path.insert(0, _WithoutPandas())
    # NumPy would start a thread for each core, for linear algebra that we never ask of it.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if resource.getrlimit(resource.RLIMIT_AS)[0] != resource.RLIM_INFINITY:
        # Allocators reserve gigabytes that they never touch, and `ulimit -v` counts them.
        os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
        with suppress(AttributeError):
            ctypes.CDLL(None).mallopt(_M_ARENA_MAX, 2)


def serve_tasks(descriptor: int) -> None:
    prepare_process()
    from kernelpipe.pipeline.batch.worker import serve

    serve(descriptor)

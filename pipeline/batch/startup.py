"""What the processes that we own do before they load any library."""

import ctypes
import gc
import os
import resource
import sys
from contextlib import suppress

from kernelpipe.core.process import owned

_M_ARENA_MAX = -8  # of glibc's mallopt
_OBJECTS_BETWEEN_COLLECTIONS = 400_000  # imports make many objects, and hardly any garbage


class _WithoutPandas:
    def find_spec(self, name: str, *_: object) -> None:
        if name == "pandas":
            raise ModuleNotFoundError("kernelpipe's own processes do without pandas", name=name)


def prepare_process(with_pandas: bool = False) -> None:
    owned.set()
    # pyarrow imports pandas wherever it finds it, which would cost every command 0.3 s.
    sys.meta_path[:0] = [] if with_pandas else [_WithoutPandas()]
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    # NumPy would start a thread for each core, for linear algebra that we never ask of it.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if resource.getrlimit(resource.RLIMIT_AS)[0] != resource.RLIM_INFINITY:
        # Allocators reserve gigabytes that they never touch, and `ulimit -v` counts them.
        os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
        with suppress(AttributeError):
            ctypes.CDLL(None).mallopt(_M_ARENA_MAX, 2)


def serve_tasks(descriptor: int, with_pandas: bool) -> None:
    prepare_process(with_pandas)
    import kernelpipe.pipeline.batch.task  # noqa: F401 - no task should pay for its libraries
    from kernelpipe.pipeline.batch.worker import serve

    serve(descriptor)

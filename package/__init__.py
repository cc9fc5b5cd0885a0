"""The public API. Everything else in kernelpipe is private, and may change."""

import sys
from importlib import import_module
from typing import TYPE_CHECKING, Any

from kernelpipe.core import VERSION as __version__
from kernelpipe.core.process import require_posix

if "networkx" not in sys.modules:  # which imports all its backends, and must go on working
    require_posix()

if TYPE_CHECKING:
    from kernelpipe.core.errors import (
        InputError,
        InvalidSolutionError,
        KernelpipeError,
        LakeError,
        ResourceError,
        UsageError,
    )
    from kernelpipe.pipeline.api.calls import Lake, curve, kernelize, solutions, solve
    from kernelpipe.pipeline.api.many import kernelize_many, solve_many
    from kernelpipe.pipeline.api.results import Curve, Kernel, Result, Solutions
    from kernelpipe.storage.formats.options import ReadOptions
    from kernelpipe.storage.lake.store import Reading

__all__ = [
    "Curve",
    "InputError",
    "InvalidSolutionError",
    "Kernel",
    "KernelpipeError",
    "Lake",
    "LakeError",
    "ReadOptions",
    "Reading",
    "ResourceError",
    "Result",
    "Solutions",
    "UsageError",
    "__version__",
    "curve",
    "kernelize",
    "kernelize_many",
    "solutions",
    "solve",
    "solve_many",
]


# The command imports this package too, and `pipe --help` must not wait for DuckDB.
_MODULES = {
    "core.errors": [name for name in __all__ if name.endswith("Error")],
    "pipeline.api.calls": ["Lake", "curve", "kernelize", "solutions", "solve"],
    "pipeline.api.many": ["kernelize_many", "solve_many"],
    "pipeline.api.results": ["Curve", "Kernel", "Result", "Solutions"],
    "storage.formats.options": ["ReadOptions"],
    "storage.lake.store": ["Reading"],
}


def __getattr__(name: str) -> Any:
    for module, names in _MODULES.items():
        if name in names:
            require_posix()
            return globals().setdefault(name, getattr(import_module(f"kernelpipe.{module}"), name))
    raise AttributeError(f"module 'kernelpipe' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__


def _describe_backend() -> dict[str, Any]:
    """Every `import networkx` calls this, so it must load nothing."""
    limit = {"time_limit : float": "Seconds, after which the best solution found is returned."}
    heuristic = {
        "additional_docs": "Returns an optimal solution if it finds one within `time_limit`.",
        "additional_parameters": limit,
    }
    return {
        "backend_name": "kernelpipe",
        "project": "kernelpipe",
        "package": "kernelpipe",
        "short_summary": "Exact reductions and compiled solvers for hard set problems.",
        "functions": {
            "max_weight_clique": {"additional_parameters": limit},
            "max_clique": heuristic,
            "maximum_independent_set": heuristic,
            "min_weighted_dominating_set": heuristic,
            "min_weighted_vertex_cover": heuristic,
        },
    }

"""The columnar stage beside the core."""

from benchmarks.harness import kernelize
from benchmarks.results import line, table
from benchmarks.tiles import tiled

_MODES = "off", "auto", "on"


def redundant() -> None:
    """A table in which every edge stands eight times and every vertex twice, with `fast`."""
    name = tiled(4, redundant=True)
    table("", "`--columnar`", "kernel", "s", "MB")
    runs = [kernelize(name, "--preset", "fast", "--columnar", m) for m in _MODES]
    for mode, run in zip(_MODES, runs, strict=True):
        line(mode, run["kernel_vertices"], run["kernel_seconds"], run["mb"])

"""CaDiCaL, within a child of a server. In our own process it would hold the GIL for seconds."""

from collections.abc import Callable
from itertools import pairwise

from pysat.solvers import Cadical195


def cadical(request: dict[str, bytes], report: Callable[[str, object], None]) -> None:
    """Only whether there is a solution."""
    literals = memoryview(request["literals"]).cast("i").tolist()
    start = memoryview(request["start"]).cast("q")
    solver = Cadical195(literals[first:last] for first, last in pairwise(start))
    if solver.solve():
        report("solution", bytes(literal > 0 for literal in solver.get_model()))

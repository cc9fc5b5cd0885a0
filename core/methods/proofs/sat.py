"""A SAT solver of PySAT that works in slices. Its literals count from one."""

import weakref
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from itertools import pairwise
from typing import Any

import numpy as np

from kernelpipe.core.graphs.hypergraph import Hypergraph
from kernelpipe.core.jit import Bools
from kernelpipe.core.jit.functions import off_the_clock
from kernelpipe.core.model.program import Program
from kernelpipe.core.search.method import Steps

_PINS_AT_ONCE, _POLL_SECONDS = 20_000, 0.005
_SOLVER = "minisat22"  # the quickest at many short calls


def as_lists(h: Hypergraph) -> list[list[int]]:
    literals, start = (h.pins + (h.pins >= 0)).tolist(), h.start.tolist()
    return list(map(literals.__getitem__, map(slice, start, start[1:])))


class Sat:
    def __init__(self) -> None:
        with off_the_clock():  # like every library
            from pysat.solvers import Solver

        self.solver: Any = Solver(_SOLVER)

    def load(self, program: Program) -> Steps:
        clauses, self.variables = program.as_clauses()
        cuts = np.searchsorted(clauses.start, np.arange(0, clauses.pin_count, _PINS_AT_ONCE))
        for first, last in pairwise([*cuts, clauses.edges]):
            self.solver.append_formula(as_lists(clauses.slice(first, last)))
            yield
        self.solver.add_clause([self.variables, -self.variables])  # so that all are known

    def new_variable(self) -> int:
        self.variables += 1
        return self.variables

    def solve(self, assumptions: list[int], propagations: int) -> bool | None:
        """None if it gave up. Other threads run meanwhile."""
        self.solver.prop_budget(propagations)
        return self.solver.solve_limited(assumptions, expect_interrupt=True)

    def solve_until(
        self, assumptions: list[int], propagations: int, stop: Callable[[], bool]
    ) -> bool | None:
        """On a thread of its own, so that this one can still take signals."""
        with ThreadPoolExecutor(1) as pool:
            call = pool.submit(self.solve, assumptions, propagations)
            try:
                while not (wait([call], _POLL_SECONDS).done or stop()):
                    pass
            finally:
                self.solver.interrupt()
        self.solver.clear_interrupt()
        return call.result()

    def values(self, count: int) -> Bools:
        return np.array(self.solver.get_model()[:count]) > 0


class Totalizer:
    """`more_than[k]` follows if more than k of the literals hold.

    PySAT's own class would trap SIGINT on the main thread, and then jump out of any thread.
    """

    def __init__(self, sat: Sat, literals: list[int]) -> None:
        import pycard

        self._sat, self._pycard, self.size = sat, pycard, len(literals)
        self._tree, *made = pycard.itot_new(literals, 1, sat.variables, False)
        weakref.finalize(self, pycard.itot_del, self._tree)
        self._add(*made)

    def _add(self, clauses: list[list[int]], more_than: list[int], last: int) -> None:
        self._sat.solver.append_formula(clauses)
        self.more_than, self._sat.variables = more_than, max(self._sat.variables, last)

    def count_to(self, most: int) -> None:
        if most >= len(self.more_than):
            self._add(*self._pycard.itot_inc(self._tree, most, self._sat.variables, False))

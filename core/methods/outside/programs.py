"""A part, or a piece of one, on a general solver."""

from collections.abc import Callable, Generator
from contextlib import closing
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from kernelpipe.core.graphs.as_text import format_rows
from kernelpipe.core.graphs.hypergraph import offsets
from kernelpipe.core.graphs.ranged import UNLIMITED, Ranged
from kernelpipe.core.jit import Bools
from kernelpipe.core.methods.outside.helper import Helper
from kernelpipe.core.models.model import Model
from kernelpipe.core.models.program import Program
from kernelpipe.core.search.job import Job
from kernelpipe.core.search.method import MethodError, Steps

# CP-SAT's default portfolio has no worker with a full LP until there are many cores, and the LP
# over cliques is what proves packings. Sparse coverings fall to unsatisfiable cores instead.
BY_LP = "linearization_level:2 add_lp_constraints_lazily:false root_lp_iterations:100000"
_BY_CORES = "optimize_with_core:true linearization_level:0"
_PORTFOLIO = 'subsolvers:["max_lp","core","reduced_costs","pseudo_costs","quick_restart_max_lp"]'
_LARGEST_LOAD = 2**24  # a unit of it is then still above what solvers take for zero
_CHEAP_RESTART = 0.1  # of the time that is left


def _load(program: Program) -> bytes:
    if program.load is None:
        return b""
    lists = f"vars:{list(range(len(program.load)))} coeffs:{program.load.tolist()}"
    return f"constraints{{linear{{{lists} domain:[{-(2**60)},{program.capacity}]}}}}".encode()


def _ranges(h: Ranged | None) -> bytes:
    """Edges with the same range are written together."""
    if h is None:
        return b""
    kinds, kind = np.unique(
        h.low << 32 | np.where(h.capped, h.high, UNLIMITED), return_inverse=True
    )
    order, start, text = np.argsort(kind), offsets(np.bincount(kind)), []
    for own, first, last in zip(kinds.tolist(), start, start[1:], strict=False):
        end = f" coeffs:1 domain:[{own >> 32},{own & UNLIMITED}]}}}}"
        words = "constraints{linear{vars:", " coeffs:1 vars:", end
        text.append(format_rows(h.with_edges(order[first:last]), 0, *words))
    return b"".join(text)


def _rows(solver: str, program: Program) -> dict[str, bytes]:
    if solver == "cpsat":
        cliques = format_rows(program.cliques, 0, "constraints{at_most_one{literals:[", ",", "]}}")
        clauses = format_rows(program.clauses, 0, "constraints{bool_or{literals:[", ",", "]}}")
        return {"rows": cliques + clauses + _load(program) + _ranges(program.ranged)}
    if program.load is not None:
        unit = 1 << (int(np.abs(program.load).max(initial=0)) // _LARGEST_LOAD).bit_length()
        program = replace(program, load=program.load / unit, capacity=program.capacity / unit)
    rows, coefficient, limit = program.linear()
    row = np.repeat(np.arange(rows.edges, dtype=np.int32), rows.sizes)
    order = np.argsort(row.astype(np.int64) << 32 | rows.pins, stable=True)
    arrays: dict[str, Any] = {"row": row, "column": rows.pins[order], "limit": limit}
    return {name: a.tobytes() for name, a in (arrays | {"coefficient": coefficient[order]}).items()}


def solving(
    job: Job,
    solver: str,
    settings: str,
    model: Model,
    hint: Bools,
    on_solution: Callable[[Bools], object],
    on_bound: Callable[[float], object],
) -> Steps:
    """Until it has proven the optimum. What it calls a solution is checked."""
    program, best = model.program(), model.value(hint)
    solved = best > model.floor
    request = {
        "weight": program.weight.tobytes(),
        "hint": program.completed(hint).tobytes() * solved,
    }

    def report(kind: str, content: Any) -> bool:
        nonlocal best
        if kind == "solution":
            chosen = np.frombuffer(content, np.bool_, model.vertices)
            if model.is_valid(chosen):
                best = max(best, model.value(chosen))
                on_solution(chosen)
        elif kind == "bound" and content < best and best > model.floor:
            raise MethodError("its arithmetic has failed: a solution beats its bound")
        elif kind == "bound":
            on_bound(content)
        return not job.part.closed

    request |= _rows(solver, program)
    own = {"settings": settings, "seed": job.seed(), "alone": job.alone}
    with closing(Helper(solver, own | request)) as helper:
        del request, program
        while not helper.ended:
            helper.listen(job.turn, report)
            job.memory = max(job.memory, helper.memory())
            yield


def _attempt(solver: str, settings: str, job: Job) -> Generator[None, None, bool]:
    """True if it should begin again: it cannot be told of a better solution that others find.

    What reduced costs leave holds the best solution and all better ones, so its bound holds.
    """
    part, whole, began = job.part, job.part.made.get("cliques", job.model), job.seconds
    start, lp = part.chosen, part.made.get("lp")
    known = whole.value(start)
    useful = start | lp.best.useful(known + 1) if lp else np.ones_like(start)
    vertices, model = whole.given(np.zeros_like(start), useful)

    def on_solution(found: Bools) -> None:
        nonlocal known
        known = max(known, model.value(found))
        job.offer(whole.mask(vertices[found]))

    def on_bound(bound: float) -> None:
        if bound < part.first_bound or _BY_CORES in settings:  # the others wait for their LP
            job.tighten(max(bound, known))

    if isinstance(model.h, Ranged) and model.h.impossible.any():
        on_bound(known)
        return False

    steps = solving(job, solver, settings, model, start[vertices], on_solution, on_bound)
    with closing(steps):
        for _ in steps:
            yield
            cheap = job.seconds - began < _CHEAP_RESTART * job.search.budget.remaining()
            if cheap and part.value - known > part.bound - part.value:
                return True
    return False


def _prove(solver: str, settings: str, job: Job) -> Steps:
    while (yield from _attempt(solver, settings, job)):
        pass


def cpsat(job: Job) -> Steps:
    settings = BY_LP if job.threads == 1 else _PORTFOLIO
    return _prove("cpsat", f"{settings} num_workers:{job.threads}", job)


cpsat_cores = partial(_prove, "cpsat", f"{_BY_CORES} num_workers:1")
highs, scip = partial(_prove, "highs", ""), partial(_prove, "scip", "")

"""A part, or a piece of one, on a general solver."""

from collections.abc import Callable, Generator
from contextlib import closing
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from kernelpipe.core.graphs.as_text import format_rows
from kernelpipe.core.graphs.hypergraph import offsets
from kernelpipe.core.jit import Bools
from kernelpipe.core.methods.external.helper import Helper
from kernelpipe.core.methods.proofs.narrowing import narrowed
from kernelpipe.core.model.bundles import Bundles
from kernelpipe.core.model.fixing import merged
from kernelpipe.core.model.model import Model
from kernelpipe.core.model.program import Linear, Program, bundled, to_mip, with_soft_edges
from kernelpipe.core.search.job import Job
from kernelpipe.core.search.method import MethodError, Steps

# CP-SAT's default portfolio has no worker with a full LP until there are many cores, and the LP
# over cliques is what proves packings. Sparse coverings fall to unsatisfiable cores instead.
_BY_LP = "linearization_level:2 add_lp_constraints_lazily:false root_lp_iterations:100000"
_BY_CORES = "optimize_with_core:true linearization_level:0"
_PORTFOLIO = 'subsolvers:["max_lp","core","reduced_costs","pseudo_costs","quick_restart_max_lp"]'
_LARGEST_LOAD = 2**10  # with more, a row's price may be under what solvers take for zero
_ENDLESS = 2**60
_CHEAP_RESTART = 0.1  # of the time that is left


def _as_text(rows: Linear) -> bytes:
    """For CP-SAT. Rows of ones are written together, if they have the same range."""
    h = rows.h
    sides = np.clip([rows.low, rows.high], -_ENDLESS, _ENDLESS).astype(np.int64).T
    if rows.coefficient is not None:
        lists = (np.split(own, h.start[1:-1]) for own in (h.pins, rows.coefficient))
        words = "constraints{{linear{{vars:{} coeffs:{} domain:{}}}}}".format
        columns = (map(np.ndarray.tolist, own) for own in lists)
        return "".join(map(words, *columns, sides.tolist())).encode()
    text = []
    ranges, kind = np.unique(sides, axis=0, return_inverse=True)
    order, start = np.argsort(kind.ravel()), offsets(np.bincount(kind.ravel()))
    for (low, high), first, last in zip(ranges.tolist(), start, start[1:], strict=False):
        parts = (
            "constraints{linear{vars:",
            " coeffs:1 vars:",
            f" coeffs:1 domain:[{low},{high}]}}}}",
        )
        text.append(format_rows(h.with_edges(order[first:last]), 0, *parts))
    return b"".join(text)


def _scaled(rows: Linear) -> Linear:
    if rows.coefficient is None:
        return rows
    largest = rows.h.reduced(np.maximum, np.abs(rows.coefficient), 1)
    unit = 2.0 ** np.ceil(np.log2(largest // _LARGEST_LOAD + 1))
    scaled = rows.coefficient / np.repeat(unit, rows.h.sizes)
    return Linear(rows.h, scaled, rows.low / unit, rows.high / unit)


def _rows(solver: str, program: Program) -> dict[str, bytes]:
    if solver == "cpsat":
        cliques = format_rows(program.cliques, 0, "constraints{at_most_one{literals:[", ",", "]}}")
        clauses = format_rows(program.clauses, 0, "constraints{bool_or{literals:[", ",", "]}}")
        return {"rows": b"".join([cliques, clauses, *map(_as_text, program.rows)])}
    h, coefficient, low, high = replace(program, rows=tuple(map(_scaled, program.rows))).linear()
    assert coefficient is not None
    row = np.repeat(np.arange(h.edges, dtype=np.int32), h.sizes)
    order = np.argsort(row.astype(np.int64) << 32 | h.pins, stable=True)
    arrays = {"row": row, "column": h.pins[order], "coefficient": coefficient[order]}
    return {name: own.tobytes() for name, own in (arrays | {"low": low, "high": high}).items()}


def _solving(
    job: Job,
    solver: str,
    settings: str,
    model: Model,
    hint: Bools,
    on_solution: Callable[[Bools], object],
    on_bound: Callable[[float], object],
) -> Steps:
    """Until it has proven the optimum. What it calls a solution is checked."""
    bundles, best = Bundles.of(model), model.objective(hint)
    program, solved = bundled(to_mip(model), bundles), best > model.floor
    start = bundles.counts(hint) if bundles else with_soft_edges(model, hint)
    request = {
        "weight": program.profit.tobytes(),
        "most": (bundles.most if bundles else np.ones(len(start))).astype(np.uint8).tobytes(),
        "hint": start.astype(np.uint8).tobytes() * solved,
    }

    def report(kind: str, content: Any) -> bool:
        nonlocal best
        if kind == "solution":
            counts = np.frombuffer(content, np.uint8, len(bundles.first))
            chosen = bundles.flags(counts.astype(np.int64))
            if model.is_valid(chosen):
                best = max(best, model.objective(chosen))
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
    part, start, began = job.part, job.part.chosen, job.seconds
    known, rest = part.restated.objective(start), narrowed(part, start)
    model = merged(rest.model)[0] if rest.model.has_limit else rest.model

    def on_solution(found: Bools) -> None:
        nonlocal known
        known = max(known, model.objective(found) + rest.offset)
        job.offer(rest.lift(found))

    def on_bound(bound: float) -> None:
        bound += rest.offset
        if bound < part.first_bound or _BY_CORES in settings:  # the others wait for their LP
            job.tighten(max(bound, known))

    if model.is_refuted or not model.vertices:
        on_bound(known - rest.offset)
        return False

    steps = _solving(job, solver, settings, model, start[rest.vertices], on_solution, on_bound)
    with closing(steps):
        for _ in steps:
            yield
            cheap = job.seconds - began < _CHEAP_RESTART * job.search.deadline.remaining()
            if cheap and part.value - known > part.bound - part.value:
                return True
    return False


def _prove(solver: str, settings: str, job: Job) -> Steps:
    while (yield from _attempt(solver, settings, job)):
        pass


def cpsat(job: Job) -> Steps:
    settings = _BY_LP if job.threads == 1 else _PORTFOLIO
    return _prove("cpsat", f"{settings} num_workers:{job.threads}", job)


cpsat_cores = partial(_prove, "cpsat", f"{_BY_CORES} num_workers:1")
highs, scip = partial(_prove, "highs", ""), partial(_prove, "scip", "")

"""CP-SAT on 0/1 models, built from arrays as text and stopped from outside."""

import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from kernelpipe.core.budget import Budget
from kernelpipe.core.hypergraph import Hypergraph
from kernelpipe.core.jit import Bools, Int64s
from kernelpipe.core.search import Part, Search
from kernelpipe.core.text import format_rows

MOST_PINS = 600_000
"""`auto` leaves larger models alone: CP-SAT would not get through their first LP."""

_POLL_SECONDS = 0.02

# The default portfolio has no worker with a full LP until there are many cores, and the LP over
# the cliques is what proves these models.
_ONE_WORKER = "num_workers:1 linearization_level:2"
_SUBSOLVERS = 'subsolvers:["max_lp","core","reduced_costs","pseudo_costs","quick_restart_max_lp"]'


@dataclass(frozen=True)
class Model:
    """Maximise the weight of the chosen variables."""

    weight: Int64s
    constraints: bytes


def at_most_one(h: Hypergraph) -> bytes:
    return format_rows(h, 0, "constraints{at_most_one{literals:[", ",", "]}}")


def at_least_one(h: Hypergraph) -> bytes:
    return format_rows(h, 0, "constraints{bool_or{literals:[", ",", "]}}")


def maximise(
    model: Model,
    hint: Bools,
    budget: Budget,
    *,
    on_solution: Callable[[Bools], object],
    on_bound: Callable[[int], object],
    done: Callable[[], bool],
    must_leave: Callable[[], bool],
    seed: int = 0,
    workers: int = 1,
    parameters: str = "",
) -> None:
    """Report solutions and upper bounds until the optimum is proven, `done()` or out of time.

    CP-SAT can take seconds to heed a stop. Once `must_leave()`, it is left to end by itself.
    """
    from ortools.sat.python import cp_model_helper as sat

    proto = sat.CpModelProto()
    size = len(model.weight)
    proto.parse_text_format("variables{domain:[0,1]}" * size + model.constraints.decode())
    proto.objective.vars.extend(range(size))
    proto.objective.coeffs.extend((-model.weight).tolist())
    proto.solution_hint.vars.extend(range(size))
    proto.solution_hint.values.extend(hint.astype(np.int64).tolist())
    if budget.spent():
        return

    settings = sat.SatParameters()
    search = _ONE_WORKER if workers == 1 else f"num_workers:{workers} {_SUBSOLVERS}"
    settings.parse_text_format(f"{search} catch_sigint_signal:false random_seed:{seed % 2**31}")
    settings.merge_text_format(parameters)
    settings.max_time_in_seconds = budget.remaining()

    def report_solution(response: Any) -> None:
        on_solution(np.fromiter(response.solution, np.bool_, size))

    def report_bound(negated: float) -> None:
        if math.isfinite(negated):
            on_bound(math.floor(1e-6 - negated))

    class Listener(sat.SolutionCallback):  # type: ignore[misc]
        def OnSolutionCallback(self) -> None:
            report_solution(self.Response())

    solver, listener = sat.SolveWrapper(), Listener()
    solver.set_parameters(settings)
    solver.add_solution_callback(listener)
    solver.add_best_bound_callback(report_bound)
    pool = ThreadPoolExecutor(1)
    running = pool.submit(lambda: (solver.solve(proto), listener)[0])
    pool.shutdown(wait=False)
    try:
        while not wait([running], _POLL_SECONDS).done:
            if budget.spent() or done():
                solver.stop_search()
            if must_leave():
                return
    finally:
        solver.stop_search()
    response = running.result()
    if response.status in (sat.OPTIMAL, sat.FEASIBLE):
        report_solution(response)
        report_bound(response.best_objective_bound)


def close_part(search: Search, part: Part, model: Model, budget: Budget, workers: int) -> None:
    """Work on a part whose vertices are the model's variables."""
    maximise(
        model,
        part.chosen,
        budget,
        on_solution=partial(search.offer, part, source="cpsat"),
        on_bound=partial(search.tighten, part, source="cpsat"),
        done=lambda: part.closed,
        must_leave=search.over,
        seed=search.seed,
        workers=workers,
    )

"""CP-SAT on 0/1 models, built from arrays as text and stopped from outside."""

import math
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np

from kernelpipe.core.budget import Budget
from kernelpipe.core.graphs.as_text import format_rows
from kernelpipe.core.graphs.hypergraph import Hypergraph
from kernelpipe.core.jit import Bools, Int32s
from kernelpipe.core.search.model import Model
from kernelpipe.core.search.parts import Part, Search

_MOST_PINS = 600_000  # CP-SAT would not get through the first LP of a larger model
_BYTES_PER_PIN, _FREE_PINS = 2500, 10_000
_POLL_SECONDS = 0.02

# The default portfolio has no worker with a full LP until there are many cores, and the LP over
# cliques is what proves packings. Sparse coverings fall to unsatisfiable cores instead.
BY_LP = "linearization_level:2 add_lp_constraints_lazily:false root_lp_iterations:100000"
BY_CORES = "optimize_with_core:true linearization_level:0"
_PORTFOLIO = 'subsolvers:["max_lp","core","reduced_costs","pseudo_costs","quick_restart_max_lp"]'


def suits_cpsat(search: Search, h: Hypergraph) -> bool:
    """Whether `auto` should give it a model of these constraints."""
    return h.pin_count <= min(_MOST_PINS, _FREE_PINS + search.memory // _BYTES_PER_PIN)


def _as_text(model: Model) -> str:
    cliques = format_rows(model.cliques, 0, "constraints{at_most_one{literals:[", ",", "]}}")
    clauses = format_rows(model.clauses, 0, "constraints{bool_or{literals:[", ",", "]}}")
    return "variables{domain:[0,1]}" * len(model.weight) + (cliques + clauses).decode()


def maximise(
    model: Model,
    hint: Bools,
    budget: Budget,
    parameters: str,
    *,
    on_solution: Callable[[Bools], object],
    on_bound: Callable[[int], object],
    done: Callable[[], bool],
    must_leave: Callable[[], bool],
) -> None:
    """Report solutions and upper bounds until the optimum is proven, `done()` or out of time.

    CP-SAT can take seconds to heed a stop. Once `must_leave()`, it is left to end by itself.
    """
    from ortools.sat.python import cp_model_helper as sat

    proto = sat.CpModelProto()
    size = len(model.weight)
    proto.parse_text_format(_as_text(model))
    proto.objective.vars.extend(range(size))
    proto.objective.coeffs.extend((-model.weight).tolist())
    proto.solution_hint.vars.extend(range(size))
    proto.solution_hint.values.extend(model.complete(hint).astype(np.int64).tolist())
    if budget.spent():
        return

    settings = sat.SatParameters()
    settings.parse_text_format(f"{parameters} catch_sigint_signal:false absolute_gap_limit:0")
    settings.max_time_in_seconds = budget.remaining()

    slack = Fraction(int(np.abs(model.weight).sum()), 2**48)

    def report_solution(response: Any) -> None:
        on_solution(np.fromiter(response.solution, np.bool_, len(hint)))

    def report_bound(negated: float) -> None:
        """Only the final bound comes as an integer. These have been through some roundings."""
        if math.isfinite(negated):
            on_bound(math.floor(Fraction(-negated) + slack))

    class Listener(sat.SolutionCallback):  # type: ignore[misc]
        def OnSolutionCallback(self) -> None:
            self.report(self.Response())

    solver, listener = sat.SolveWrapper(), Listener()
    listener.report = report_solution  # in the class, which is a cycle, it would keep the search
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
        on_bound(-response.inner_objective_lower_bound)


def close_part(
    search: Search,
    part: Part,
    model: Model,
    budget: Budget,
    workers: int,
    plan: Sequence[tuple[str, float]],
    only: Int32s | None = None,
    give_up: Callable[[], bool] = lambda: False,
) -> None:
    """Work on a part whose vertices, or `only` these, are the model's first variables.

    One worker follows the plan: parameters, each with its share of the time that is left.
    """
    variables = slice(None) if only is None else only

    def offer(values: Bools) -> None:
        chosen = np.zeros_like(part.chosen)
        chosen[variables] = values
        search.offer(part, chosen, "cpsat")

    for parameters, share in plan if workers == 1 else [(_PORTFOLIO, 1.0)]:
        if not (part.closed or budget.spent() or give_up()):
            maximise(
                model,
                part.chosen[variables],
                budget.within(share * budget.remaining()),
                f"{parameters} num_workers:{workers} random_seed:{search.seed % 2**31}",
                on_solution=offer,
                on_bound=partial(search.tighten, part, source="cpsat"),
                done=lambda: part.closed or give_up(),
                must_leave=search.over,
            )

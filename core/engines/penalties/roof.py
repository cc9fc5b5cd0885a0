"""Roof duality (Hammer, Hansen and Simeone 1984), by a minimum cut."""

import logging
from functools import cache
from typing import Any

import numpy as np

from kernelpipe.core.jit import Bools
from kernelpipe.core.jit.functions import off_the_clock
from kernelpipe.core.model.model import PERMANENT, Model

MOST_EDGES = 1_000_000
"""The flow cannot be interrupted, so larger graphs go without."""


@cache
def _flow_solver() -> Any:
    try:
        with off_the_clock():  # like every library
            from ortools.graph.python.max_flow import SimpleMaxFlow
    except ImportError as error:
        logging.getLogger("kernelpipe").warning(
            "the rules go on without roof duality, as OR-Tools does not load (%s); "
            "it clashes with highspy 1.15, so upgrade that to 1.16 if it is imported",
            error,
        )
        return None
    return SimpleMaxFlow


def roof_duality(model: Model) -> tuple[Bools, Bools]:
    """Fix the vertices that the LP relaxation decides (Hammer, Hansen and Simeone 1984).

    Node v stands for "v is taken" and node n + v for "it is not". Those that the source still
    reaches after a maximum flow hold in some optimum.
    """
    if (solver := _flow_solver()) is None:
        return np.zeros(model.vertices, np.bool_), np.zeros(model.vertices, np.bool_)
    n, u, v = model.vertices, model.h.pins[0::2], model.h.pins[1::2]
    penalty = model.penalty
    source, sink, attracts, weight = 2 * n, 2 * n + 1, penalty < 0, model.profit.copy()
    np.subtract.at(weight, u[attracts], penalty[attracts])
    capacity = np.where(penalty == PERMANENT, np.abs(weight).sum() + 1, np.abs(penalty))
    implied, own = np.where(attracts, v, n + v), np.arange(n)
    wanted = np.where(weight > 0, own, n + own)
    tails = [u, (implied + n) % (2 * n), np.full(n, source), (wanted + n) % (2 * n)]
    heads = [implied, n + u, wanted, np.full(n, sink)]
    flow = solver()
    flow.add_arcs_with_capacity(
        np.concatenate(tails),
        np.concatenate(heads),
        np.concatenate([capacity, capacity, abs(weight), abs(weight)]),
    )
    reached = np.zeros(2 * n + 2, np.bool_)
    if flow.solve(source, sink) == flow.OPTIMAL:
        reached[flow.get_source_side_min_cut()] = True
    return reached[:n], reached[n : 2 * n]

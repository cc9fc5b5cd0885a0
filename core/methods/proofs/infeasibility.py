"""The edges at fault, in an instance that is known to have no solution (Chinneck 1991)."""

from dataclasses import replace

import numpy as np

from kernelpipe.core.deadline import Deadline
from kernelpipe.core.graphs.hypergraph import ids
from kernelpipe.core.jit import Int32s
from kernelpipe.core.methods.proofs.short import better
from kernelpipe.core.model.fixing import binding
from kernelpipe.core.model.model import Model

_WORK, _FEW = 3e7, 100


def _is_refuted(model: Model, deadline: Deadline) -> bool:
    steps = better(model, -1, _WORK, np.random.default_rng(0), deadline)
    try:
        while not deadline.has_passed():
            next(steps)
    except StopIteration as end:
        return end.value[0] is None and bool(end.value[1])
    return False


def at_fault(model: Model, deadline: Deadline) -> Int32s:
    """Each that is impossible by itself; or else some that are so together; or none if too many.

    Ever shorter runs of edges are left out, while a short search refutes the rest.
    """
    if model.impossible.any():
        return ids(model.impossible)
    model = replace(model, profits=np.zeros_like(model.profit))
    edges = ids(binding(model)[1])
    all_, run = len(edges), len(edges)
    while run > 1 and not deadline.has_passed():
        run, at = (min(run, len(edges)) + 1) // 2, 0
        while at < len(edges) and not deadline.has_passed():
            rest = np.delete(edges, np.s_[at : at + run])
            if _is_refuted(model.with_edges(rest), deadline):
                edges = rest
            else:
                at += run
    return edges if len(edges) <= max(_FEW, all_ // 2) else edges[:0]

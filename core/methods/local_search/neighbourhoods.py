"""Frees a ball of vertices, kernelizes it, and has CP-SAT solve it with the rest held fixed."""

from collections.abc import Generator

import numpy as np

from kernelpipe.core.engines.engine import engine_for
from kernelpipe.core.graphs.clique_cover import clique_cover
from kernelpipe.core.graphs.hypergraph import Hypergraph, row
from kernelpipe.core.jit import Bools, Int32s, entry
from kernelpipe.core.methods.external.programs import BY_LP, solving
from kernelpipe.core.methods.local_search.recombination import merge
from kernelpipe.core.model.fixing import fix
from kernelpipe.core.model.model import Model
from kernelpipe.core.reduction.descent import crush, repair
from kernelpipe.core.search.job import Job
from kernelpipe.core.search.method import Steps

_AGREEMENTS = (0.001, 0.02, 0.1)
_FIRST_SIZE, _LEAST_SECONDS = 150, 0.2


@entry
def _ball(h: Hypergraph, dual: Hypergraph, centre: int, inside: Bools, queue: Int32s) -> None:
    """Mark as many vertices as fit the queue, breadth first."""
    queue[0], inside[centre], size, at = centre, True, 1, 0
    while at < size:
        for e in row(dual, queue[at]):
            for v in row(h, e)[: min(len(row(h, e)), 64)]:
                if not inside[v] and size < len(queue):
                    queue[size], inside[v] = v, True
                    size += 1
        at += 1


def _best_of(job: Job, rest: Model, start: Bools, seconds: float) -> Generator[None, None, Bools]:
    until, deadline, engine = job.seconds + seconds, job.search.deadline, engine_for(rest.traits)
    plan = engine.plan("strong", job.search.memory, "blow_up")
    reduction = engine.reduce(rest, plan, deadline.within(seconds))
    kernel, found = reduction.kernel, [crush(reduction, start)]
    repair(kernel, found[0])
    if kernel.h.is_graph and kernel.packs:
        kernel = kernel.with_hard(clique_cover(kernel.conflicts, kernel.hard, deadline))
    if kernel.vertices:
        settings = f"{BY_LP} num_workers:1 cp_model_presolve:false"
        for _ in solving(job, "cpsat", settings, kernel, found[0], found.append, lambda _: None):
            if job.seconds > until:
                break
            yield
    return reduction.lift(max(found, key=kernel.objective))


def neighbourhoods(job: Job) -> Steps:
    """Balls grow while they are solved in half of their time, and that grows too."""
    model, relaxation, rng = job.part.made.cliques, job.part.made.relaxation, job.rng
    size = dict.fromkeys([False, True], _FIRST_SIZE)  # without and with the LP's guidance
    while True:
        began, chosen, free = job.seconds, job.part.chosen, np.zeros(model.vertices, np.bool_)
        guided, seconds = bool(rng.integers(2)), max(_LEAST_SECONDS, job.round_seconds() / 2)
        centre = int(rng.integers(model.vertices))
        _ball(model.h, model.dual, centre, free, np.empty(size[guided], np.int32))
        if guided:  # what the LP and the best solution agree on stays
            free &= np.abs(relaxation.x - chosen) > rng.choice(_AGREEMENTS)
        rest, vertices, _, _ = fix(model, better := chosen & ~free, free)
        better[vertices] = yield from _best_of(job, rest, chosen[vertices], seconds)
        merge(job, better)
        growth = 1.3 if job.seconds - began < seconds / 2 else 0.8
        size[guided] = min(model.vertices, max(10, int(size[guided] * growth)))
        yield

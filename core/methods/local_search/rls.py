"""`--solver rls`, the reduction-driven local search of Liu et al. (2025), algorithms 1, 3 and 4."""

import numpy as np

from kernelpipe.core.engines.penalties.stage import RULES, peeled
from kernelpipe.core.graphs.adjacency import edges_of_graph
from kernelpipe.core.graphs.hypergraph import ids
from kernelpipe.core.methods.local_search.flips import FlipWalk, fill, jump_to
from kernelpipe.core.methods.local_search.recombination import merge
from kernelpipe.core.methods.local_search.tabu import Tabu, advance, drop_all, rate_all
from kernelpipe.core.model.model import Model
from kernelpipe.core.reduction.limits import PRESETS
from kernelpipe.core.reduction.plan import Plan
from kernelpipe.core.search.job import Job
from kernelpipe.core.search.method import Steps

_PLAN = Plan(frozenset(rule.name for rule in RULES), PRESETS["fast"])
_TOLERANCE, _DROPPED = 10, 0.2  # the paper's L for each vertex, and its ε
_LEAST_DROPPED = 0.02
_PEELING = 0.1  # of the time: on a dense kernel one peeling outlasts the search that follows it


def _afresh(job: Job, walk: FlipWalk, pairs: Model | None) -> Steps:
    """By peeling `pairs`. A vertex of an edge that is too large to expand is left to `fill`."""
    order = job.rng.permutation(np.arange(len(walk.chosen), dtype=np.int32))
    start = np.zeros_like(walk.chosen)
    if pairs is not None:
        start = yield from peeled(pairs, walk.large.sizes > 0, _PLAN, order)
    jump_to(walk, start)
    fill(walk, order)


def _descend(job: Job, tabu: Tabu, dropped: float) -> Steps:
    walk, tolerance = tabu.walk, _TOLERANCE * job.model.vertices
    tabu.patience, ends_at = int(np.count_nonzero(walk.chosen)), tabu.step + tolerance
    rate_all(tabu)
    while tabu.step <= ends_at and walk.best_value < job.part.bound:
        before = walk.best_value
        if advance(tabu, job.slice):
            chosen = job.rng.permutation(ids(walk.chosen))
            weakest = np.argsort(walk.gain[chosen], kind="stable")
            drop_all(tabu, chosen[weakest[: 1 + int(dropped * len(chosen))]])
            tabu.patience = len(chosen)
        if walk.best_value > before:
            ends_at = tabu.step + tolerance
        yield


def rls(job: Job) -> Steps:
    """Restarts from random peelings.

    Unlike in the paper, the best of each is recombined with the best of all, and every other
    restart goes on from that, with a gentler perturbation. While peeling is over its share of
    the time, a random maximal set stands in for it.
    """
    walk, peeling = FlipWalk(job.model.packing, job.seed(), job.search.memory), 0.0
    tabu, pairs = Tabu(walk), job.model.with_hard(edges_of_graph(walk.conflicts))
    try:
        while True:
            began = job.seconds
            yield from _afresh(job, walk, pairs if peeling <= _PEELING * began else None)
            peeling += job.seconds - began
            for dropped in _DROPPED, job.rng.uniform(_LEAST_DROPPED, _DROPPED):
                yield from _descend(job, tabu, dropped)
                merge(job, walk.best)
                jump_to(walk, job.part.chosen)
                yield
    finally:
        merge(job, walk.best)

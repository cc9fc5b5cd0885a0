"""The LP bound, and the restatement by large cliques that makes it tight for a packing."""

from kernelpipe.core.graphs.adjacency import adjacency
from kernelpipe.core.graphs.clique_cover import CliqueCover
from kernelpipe.core.graphs.expansion import split_edges
from kernelpipe.core.graphs.hypergraph import Hypergraph, ids
from kernelpipe.core.graphs.ranged import Ranged
from kernelpipe.core.models.constraint import Constraint
from kernelpipe.core.models.model import Model
from kernelpipe.core.models.relaxation import Relaxation
from kernelpipe.core.search.job import Job
from kernelpipe.core.search.method import Steps

_LARGEST_EXPANDED, _PAIRS_PER_PIN, _BYTES_PER_PAIR = 256, 20, 64
_PAIRS_PER_SECOND = 100_000  # of the time limit; they take about a fortieth of that
_USEFUL_GAP, _LONGEST_WAIT = 0.003, 0.05  # the latter of the time that is left


def cliques(job: Job) -> Steps:
    """Makes the same model, never with bare pairs where there are larger cliques."""
    model = job.model
    if not model.covers:
        h, most = model.packing.permanent(), job.search.memory // _BYTES_PER_PAIR
        if isinstance(model.h, Ranged):
            h = h.with_edges(ids(model.h.high == 1))
        in_time = h.pin_count + _PAIRS_PER_SECOND * job.search.budget.remaining()
        pairs = min(_PAIRS_PER_PIN * h.pin_count, most, in_time)
        split = split_edges(h, _LARGEST_EXPANDED, int(pairs))
        graph = adjacency(split.small)
        job.part.made["conflicts"] = (
            graph if graph.pin_count or not isinstance(model.h, Ranged) else None
        )
    if not (model.covers or isinstance(model.h, Ranged)):
        cover = CliqueCover(graph, split.small, seed=1)
        while not cover.advance():
            yield
        rows = Hypergraph.union(h.vertices, [cover.result(), split.large])
        model = Model(Constraint.PACKING, model.h.bound_by(rows))
    job.part.made["cliques"] = model


def lp(job: Job) -> Steps:
    """Makes a `Relaxation`, which goes on improving while others read it."""
    part = job.part
    model: Model = part.made["cliques"]
    relaxation = Relaxation(model.rows(), model.optimistic)
    for bound in relaxation.bounds():
        job.tighten(bound)
        waited = job.seconds > _LONGEST_WAIT * job.search.budget.remaining()
        is_outclassed = relaxation.floor - part.bound > part.bound - part.value
        if relaxation.gap <= _USEFUL_GAP or waited or is_outclassed:
            part.made["lp"] = relaxation
        yield
    part.made["lp"] = relaxation

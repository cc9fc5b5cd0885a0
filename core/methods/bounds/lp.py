"""The LP bound, and the restatement by large cliques that makes it tight for a packing."""

from kernelpipe.core.engines.bulk.amounts import over_half
from kernelpipe.core.graphs.adjacency import adjacency
from kernelpipe.core.graphs.clique_cover import CliqueCover
from kernelpipe.core.graphs.expansion import split_edges
from kernelpipe.core.graphs.hypergraph import Hypergraph, ids, offsets
from kernelpipe.core.linear.relaxation import Relaxation
from kernelpipe.core.linear.rows import Rows
from kernelpipe.core.model.fixing import in_memory
from kernelpipe.core.model.model import Model
from kernelpipe.core.search.job import Job
from kernelpipe.core.search.method import Steps

_LARGEST_EXPANDED, _PAIRS_PER_PIN, _BYTES_PER_PAIR = 256, 20, 64
_LONG_EDGE = 3  # vertices on average: a large part's own edges will then do
_SAMPLE, _BARE = 0.1, 2.05  # of its vertices; pins for each clique, under which its pairs will do
_PAIRS_PER_SECOND = 100_000  # of the time limit; they take about a fortieth of that
_USEFUL_GAP, _LONGEST_WAIT = 0.003, 0.05  # the latter of the time that is left
_PATIENCE = 10  # times as long on a large part, whose walks have no second try


def _exclusive(model: Model) -> Hypergraph:
    """Sets of which one vertex at most is chosen, such as the large ones of a knapsack."""
    if model.amounts is None:
        return model.h.with_edges(ids(model.high == 1))
    large = over_half(model, model.amounts)
    h = Hypergraph(model.vertices, offsets(model.h.totals(large)), model.h.pins[large])
    return h.with_edges(ids(h.sizes > 1))


def cliques(job: Job) -> Steps:
    """Makes the same model, never with bare pairs where there are larger cliques."""
    model, made = job.model.packing, job.part.made
    if job.part.is_large and model.packs and model.pin_count >= _LONG_EDGE * model.edges:
        made.cliques = model
        return
    if not model.covers:
        h = _exclusive(model) if model.has_ranges else model.hard
        in_time = h.pin_count + _PAIRS_PER_SECOND * job.search.deadline.remaining()
        pairs = min(_PAIRS_PER_PIN * h.pin_count, job.search.memory // _BYTES_PER_PAIR, in_time)
        split = split_edges(h, _LARGEST_EXPANDED, int(pairs))
        graph = model.conflicts if model.packs and split.small is h else adjacency(split.small)
        made.conflicts = graph if graph.pin_count or model.packs else None
    if model.packs:
        cover = CliqueCover(graph, split.small, seed=1)
        while not cover.advance():
            is_sampled = job.part.is_large and cover.vertex > _SAMPLE * graph.vertices
            if is_sampled and cover.start[cover.cliques] < _BARE * cover.cliques:
                made.cliques = model
                return
            yield
        found = cover.result(), split.large
        model = model.with_hard(in_memory(h.vertices, (own for own in found if own.edges)))
    made.cliques = model


def lp(job: Job) -> Steps:
    part, model = job.part, job.part.made.cliques
    relaxation = Relaxation(Rows.of_model(model), model.optimistic)
    longest = _LONGEST_WAIT * _PATIENCE if part.is_large else _LONGEST_WAIT
    for bound in relaxation.bounds():
        job.tighten(bound)
        waited = job.seconds > longest * job.search.deadline.remaining()
        is_outclassed = relaxation.floor - part.bound > part.bound - part.value
        if relaxation.gap <= _USEFUL_GAP or waited or is_outclassed:
            part.made.relaxation = relaxation
        yield
    part.made.relaxation = relaxation

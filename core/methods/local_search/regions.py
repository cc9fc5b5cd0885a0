"""Frees a region of the best solution, and solves that by branch-and-bound on the LP."""

import numpy as np

from kernelpipe.core.graphs.hypergraph import Hypergraph, ids, row
from kernelpipe.core.jit import Bools, Floats, Int32s, State, entry
from kernelpipe.core.methods.local_search.guidance import guidance
from kernelpipe.core.methods.local_search.recombination import merge
from kernelpipe.core.methods.proofs.short import better
from kernelpipe.core.methods.starts.packings import greedy_packing
from kernelpipe.core.model.fixing import fix, left_open
from kernelpipe.core.model.model import Model
from kernelpipe.core.search.job import Job
from kernelpipe.core.search.method import Steps
from kernelpipe.core.structures.heap import Heap, pop_min, set_key
from kernelpipe.core.structures.marks import Marks, clear, mark
from kernelpipe.core.structures.rng import Rng, uniform

_FIRST_SIZE, _LEAST_SIZE = 12, 3  # of the solution's vertices
_CORE = 8  # candidates for each of them
_TWO_SIDED = 8  # times as many if edges bind on both sides, as few of them then fit together
_GROWTH, _SHRINKING = (1.02, 1.06), 0.87  # the second if a region held nothing better
_BETWEEN_GUIDES = 20  # times what it takes to make one
_USED, _LEAST_WORK, _WORK_PER_SECOND = 0.01, 4e6, 1e7


class _Guide(State):
    """The edges on the vertices that the LP uses, by which a region grows."""

    rows: Hypergraph
    dual: Hypergraph  # of all vertices
    x: Floats
    owner: Int32s  # per edge: one of its chosen vertices
    pull: Floats
    queue: Heap
    seen: Marks
    rng: Rng

    def __init__(self, h: Hypergraph, dual: Hypergraph, x: Floats, seed: int) -> None:
        used = ids(x > _USED)
        own = dual.with_edges(used).dual()
        self.rows, self.dual, self.x = Hypergraph(h.vertices, own.start, used[own.pins]), dual, x
        self.owner, self.pull = np.empty(h.edges, np.int32), np.zeros(h.vertices)
        self.queue, self.seen, self.rng = Heap(h.vertices), Marks(h.vertices), Rng(seed)


@entry
def _grow(g: _Guide, members: Int32s, centre: int, region: Int32s) -> int:
    """The next is the chosen vertex that most stands in the way of what the LP wants here."""
    for e in range(len(g.owner)):
        g.owner[e] = -1
    for v in members:
        g.pull[v] = 0.0
        for e in row(g.dual, v):
            g.owner[e] = v
    clear(g.seen)
    set_key(g.queue, centre, 0.0)
    count = 0
    while g.queue.size > 0:
        v = pop_min(g.queue)
        if count == len(region):
            continue
        region[count], count, g.pull[v] = v, count + 1, -1.0
        for e in row(g.dual, v):
            for u in row(g.rows, e):
                if mark(g.seen, u):
                    share = g.x[u] * uniform(g.rng) / len(row(g.dual, u)) / np.sqrt(count)
                    for f in row(g.dual, u):
                        rival = g.owner[f]
                        if rival >= 0 and g.pull[rival] >= 0:
                            g.pull[rival] += share
                            set_key(g.queue, rival, -g.pull[rival])
    return count


def _nearby(model: Model) -> Model:
    """Without the edges that say little about what belongs together: budgets and group limits."""
    if not model.has_ranges:
        return model
    for is_near in model.needy & ~model.long, ~model.long:
        if 2 * np.count_nonzero(model.dual.hits(is_near)) > model.vertices:
            return model if is_near.all() else model.with_edges(ids(is_near))
    return model


def _rest(
    model: Model, nearby: Model, kept: Bools, freed: Int32s, rank: Floats, most: int
) -> tuple[Int32s, Model]:
    """The vertices that may replace the freed, the best by `rank`, and the edges that bind them."""
    dual, capped = nearby.dual, nearby.capped
    if nearby.amounts is None:
        used = np.bincount(dual.with_edges(ids(kept)).pins, minlength=nearby.edges)
    else:
        used = nearby.sums(kept)
    opened = np.unique(dual.with_edges(freed).pins)
    opened = opened[(used[opened] < nearby.low[opened]) | capped[opened]]
    near = ids(nearby.mask(nearby.h.with_edges(opened).pins) & ~kept)
    if capped.any():
        near = near[dual.with_edges(near).hits(used + nearby.least >= nearby.high) == 0]
    if len(near) > most:
        near = near[np.argpartition(-rank[near], most)[:most]]
    vertices = np.union1d(near, freed)
    if nearby is not model or model.amounts is not None:
        return vertices, fix(model, kept, model.mask(vertices)).model
    own = model.of_vertices(dual.with_edges(vertices).dual(), vertices)
    return vertices, left_open(own, used)[0]


def _offer(job: Job, before: Bools, after: Bools) -> None:
    """Another thread may have moved on, mostly elsewhere."""
    if (best := job.part.chosen) is before:
        job.offer(after)
    elif job.model.is_valid(both := np.where(before == after, best, after)):
        job.offer(both)
    else:
        merge(job, after)


def regions(job: Job) -> Steps:
    """They grow while most are solved within their work, and that grows with the time.

    Their centres are where the LP disagrees, and where few have been so far.
    """
    part, model, size, renewal = job.part, job.model, float(_FIRST_SIZE), 0.0
    if model.packs and not part.chosen.any():  # a region grows only around what is chosen
        job.offer(greedy_packing(part.made.cliques))
    core = _CORE * (_TWO_SIDED if (model.needy & model.capped).any() else 1)
    visits = part.made.visits
    while len(members := ids(chosen := part.chosen)):
        if (began := job.seconds) >= renewal:
            model, _, x, rank = guidance(job)
            nearby = _nearby(model)
            guide = _Guide(nearby.h, nearby.dual, x, job.seed())
            renewal = job.seconds + _BETWEEN_GUIDES * (job.seconds - began)
        doubt = np.cumsum((1.02 - guide.x[members]) / (1 + visits[members]) ** 3)
        centre = members[np.searchsorted(doubt, job.rng.random() * doubt[-1])]
        region, kept = np.empty(int(size), np.int32), chosen.copy()
        # With ranges, an edge has several owners.
        owners = job.rng.permutation(members) if model.has_ranges else members
        freed = region[: _grow(guide, owners, centre, region)]
        kept[freed] = False
        visits[freed[: len(freed) // 2 + 1]] += 1
        most = int(core * len(freed) * 2 ** job.rng.uniform(-1, 1))
        vertices, rest = _rest(model, nearby, kept, freed, rank, most)
        work, known = _LEAST_WORK + _WORK_PER_SECOND * job.seconds, int(model.profit[freed].sum())
        found, ended = yield from better(rest, known, work, job.rng, job.search.deadline)
        if found is not None:
            kept[vertices[found]] = True
            _offer(job, chosen, kept)
        growth = _GROWTH[found is None] if ended else _SHRINKING
        size = min(len(members), max(_LEAST_SIZE, size * growth))
        yield

"""Frees a region of the best solution, and solves that by branch-and-bound on the LP."""

from collections.abc import Generator

import numpy as np

from kernelpipe.core.graphs.hypergraph import Hypergraph, ids, row
from kernelpipe.core.graphs.weighted import Weighted
from kernelpipe.core.jit import Bools, Floats, Int32s, State, entry
from kernelpipe.core.methods.starts.packings import greedy_packing
from kernelpipe.core.methods.walks.guidance import guidance, improved
from kernelpipe.core.methods.walks.recombination import merge
from kernelpipe.core.models.model import Model
from kernelpipe.core.search.job import Job
from kernelpipe.core.search.method import Steps
from kernelpipe.core.structures.heap import Heap, pop_min, set_key
from kernelpipe.core.structures.marks import Marks, clear, mark
from kernelpipe.core.structures.rng import Rng, uniform

_FIRST_SIZE, _LEAST_SIZE = 12, 3  # of the solution's vertices
_CORE = 8  # candidates for each of them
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


def _marked(items: Int32s, size: int) -> Bools:
    flags = np.zeros(size, np.bool_)
    flags[items] = True
    return flags


def _rest(
    model: Model, kept: Bools, freed: Int32s, rank: Floats, most: int
) -> tuple[Int32s, Weighted]:
    """The vertices that may replace the freed, the best by `rank`, and the edges that bind them."""
    h, dual = model.h, model.dual
    met = _marked(dual.with_edges(ids(kept)).pins, h.edges)
    opened = _marked(dual.with_edges(freed).pins, h.edges) & ~met
    near = ids(_marked(h.with_edges(ids(opened)).pins, h.vertices))
    if not model.covers:
        near = near[dual.with_edges(near).hits(met) == 0]
    if len(near) > most:
        near = near[np.argpartition(-rank[near], most)[:most]]
    vertices = np.union1d(near, freed)
    own = dual.with_edges(vertices).dual()
    return vertices, Weighted(
        own.with_edges(ids(opened if model.covers else own.sizes > 1)), h.weight[vertices]
    )


def _offer(job: Job, model: Model, before: Bools, after: Bools) -> None:
    """Another thread may have moved on, mostly elsewhere."""
    both = np.where(before == after, job.part.chosen, after)
    hits = np.bincount(model.dual.with_edges(ids(both)).pins, minlength=model.h.edges)
    if hits.min() >= 1 if model.covers else hits.max() <= 1:
        job.offer(both)
    else:
        merge(job, after)


class Repair:
    """How a region of a packing or a covering is solved."""

    def __init__(self, job: Job, h: Hypergraph) -> None:
        self.job = job
        self.model = Model(job.part.made["cliques"].constraint, Weighted(h, job.model.h.weight))

    def ordered(self, members: Int32s) -> Int32s:
        """As a region is to meet them."""
        return members

    def search(
        self, kept: Bools, freed: Int32s, rank: Floats, most: int, work: float
    ) -> Generator[None, None, tuple[Int32s | None, bool]]:
        """Better vertices for the freed, if it finds any; and whether it has ended."""
        vertices, rest = _rest(self.model, kept, freed, rank, most)
        known = int(self.job.model.profit[freed].sum())
        found, ended = yield from improved(self.job, rest, known, work)
        return None if found is None else vertices[found], ended

    def offer(self, before: Bools, after: Bools) -> None:
        _offer(self.job, self.model, before, after)


def regions(job: Job) -> Steps:
    if not (job.model.covers or job.part.chosen.any()):  # a region grows only around what is chosen
        job.offer(greedy_packing(job.part.made["cliques"]))
    yield from repair_regions(job, Repair)


def repair_regions(job: Job, kind: type[Repair]) -> Steps:
    """They grow while most are solved within their work, and that grows with the time.

    Their centres are where the LP disagrees, and where few have been so far.
    """
    part, profit, size, renewal = job.part, job.model.profit, float(_FIRST_SIZE), 0.0
    visits = part.made.setdefault("visits", np.zeros(len(profit)))
    while len(members := ids(chosen := part.chosen)):
        if (began := job.seconds) >= renewal:
            h, _, x, rank = guidance(job)
            repair = kind(job, h)
            guide = _Guide(h, repair.model.dual, x, job.seed())
            renewal = job.seconds + _BETWEEN_GUIDES * (job.seconds - began)
        doubt = np.cumsum((1.02 - guide.x[members]) / (1 + visits[members]) ** 3)
        centre = members[np.searchsorted(doubt, job.rng.random() * doubt[-1])]
        region, kept = np.empty(int(size), np.int32), chosen.copy()
        freed = region[: _grow(guide, repair.ordered(members), centre, region)]
        kept[freed] = False
        visits[freed[: len(freed) // 2 + 1]] += 1
        most = int(_CORE * len(freed) * 2 ** job.rng.uniform(-1, 1))
        work = _LEAST_WORK + _WORK_PER_SECOND * job.seconds
        found, ended = yield from repair.search(kept, freed, rank, most, work)
        if found is not None:
            kept[found] = True
            repair.offer(chosen, kept)
        growth = _GROWTH[found is None] if ended else _SHRINKING
        size = min(len(members), max(_LEAST_SIZE, size * growth))
        yield

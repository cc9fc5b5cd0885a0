"""Frees a region of the best solution, and solves that by branch-and-bound on the LP."""

import os

import numpy as np

from kernelpipe.core.graphs.hypergraph import Hypergraph, ids, row
from kernelpipe.core.jit import Bools, Floats, Int32s, State, entry
from kernelpipe.core.methods.walks.guidance import guidance, improved
from kernelpipe.core.methods.walks.recombination import merge
from kernelpipe.core.models.rows import Rows
from kernelpipe.core.search.job import Job
from kernelpipe.core.search.method import Steps
from kernelpipe.core.structures.heap import Heap, pop_min, set_key
from kernelpipe.core.structures.marks import Marks, clear, mark
from kernelpipe.core.structures.rng import Rng, uniform

E = lambda k, d: type(d)(os.environ.get(k, d))

_FIRST_SIZE, _LEAST_SIZE = 12, 3  # of the solution's vertices
_CORE = E("CORE", 8)  # candidates for each of them
_USED, _LEAST_WORK, _WORK_PER_SECOND = 0.01, E("LW", 4e6), E("WS", 1e7)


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
    rows: Rows, dual: Hypergraph, kept: Bools, freed: Int32s, rank: Floats, most: int
) -> tuple[Int32s, Rows]:
    """The vertices that may replace the freed, the best by `rank`, and the rows that bind them."""
    h, packs = rows.h, rows.sense > 0
    met = _marked(dual.with_edges(ids(kept)).pins, h.edges)
    opened = _marked(dual.with_edges(freed).pins, h.edges) & ~met
    near = ids(_marked(h.with_edges(ids(opened)).pins, h.vertices))
    if packs:
        near = near[dual.with_edges(near).hits(met) == 0]
    if len(near) > most:
        near = near[np.argpartition(-rank[near], most)[:most]]
    vertices = np.union1d(near, freed)
    own = dual.with_edges(vertices).dual()
    return vertices, Rows.of(own.with_edges(ids(own.sizes > 1 if packs else opened)), rows.sense)


def regions(job: Job) -> Steps:
    """They grow while most are solved within their work, and that grows with the time."""
    part, profit, size, renewal = job.part, job.model.profit, float(_FIRST_SIZE), 0.0
    n = g = 0
    while True:
        if job.seconds >= renewal:
            began = job.seconds
            h, _, x, rank = guidance(job)
            rows, guide = Rows.of(h, job.model.constraint.sense), _Guide(h, h.dual(), x, job.seed())
            renewal = job.seconds + 20 * (job.seconds - began)
            if E("V", 0):
                print(f"{job.seconds:.2f} {part.value} size {size:.0f} n {n} gains {g}")
        chosen, region = part.chosen, np.empty(int(size), np.int32)
        members = ids(chosen)
        if not len(members):
            return
        doubt = np.cumsum(1.02 - guide.x[members])
        centre = members[np.searchsorted(doubt, job.rng.random() * doubt[-1])]
        freed, kept = region[: _grow(guide, members, centre, region)], chosen.copy()
        kept[freed] = False
        most = int(_CORE * len(freed) * 2 ** job.rng.uniform(-1, 1))
        vertices, rest = _rest(rows, guide.dual, kept, freed, rank, most)
        work = _LEAST_WORK + _WORK_PER_SECOND * job.seconds
        found, ended = yield from improved(
            job, rest, profit[vertices], int(profit[freed].sum()), work
        )
        n += 1
        if found is not None:
            g += 1
            kept[vertices[found]] = True
            job.offer(kept) if part.chosen is chosen else merge(job, kept)
        size = min(
            len(members) + 1,
            max(_LEAST_SIZE, size * ((1.02 if found is not None else 1.06) if ended else 0.87)),
        )
        yield

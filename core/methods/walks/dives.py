"""Takes the vertices that the LP is surest of, solves it again on the rest, and so on."""

from collections.abc import Generator

import numpy as np

from kernelpipe.core.graphs.hypergraph import Hypergraph, ids
from kernelpipe.core.jit import Bools, Floats, Int32s
from kernelpipe.core.methods.starts.covers import pruned
from kernelpipe.core.methods.starts.packings import first_fit, in_order
from kernelpipe.core.methods.walks.guidance import guidance
from kernelpipe.core.methods.walks.recombination import merge
from kernelpipe.core.models.first_order import sums
from kernelpipe.core.models.relaxation import Relaxation
from kernelpipe.core.models.rows import Rows
from kernelpipe.core.search.job import Job
from kernelpipe.core.search.method import Steps

_SURE, _NOISE, _SLACK, _USED = 0.95, 0.1, 0.3, 0.003
_CORE, _SHARE, _STEPS = 2, 0.2, 100  # times the LP's vertices; of its sum, at once


def _resolved(job: Job, h: Hypergraph, vertices: Int32s, x: Floats, price: Floats) -> Steps:
    """On the edges that are nearly tight. It changes `x` and `price`."""
    sense = job.model.constraint.sense
    edges = ids((price > 0) | (sense * (1 - sums(h, x)) < _SLACK))
    relaxation = Relaxation(Rows.of(h.with_edges(edges), sense), job.model.profit[vertices])
    relaxation.start_from(x, price[edges])
    for _ in relaxation.bounds():
        if relaxation.steps >= _STEPS:
            break
        yield
    x[:], price[edges] = relaxation.x, relaxation.price


def _dive(job: Job, share: float) -> Generator[None, None, Bools]:
    (h, price, x, rank), model = guidance(job), job.model
    size = min(int(_CORE * np.count_nonzero(x > _USED)) + 1, len(x))
    vertices = ids(job.part.chosen | model.mask(np.argpartition(-rank, size - 1)[:size]))
    dual, x, chosen = h.dual().with_edges(vertices), x[vertices], np.zeros(len(x), np.bool_)
    while len(vertices):
        edges = ids(np.bincount(dual.pins, minlength=dual.vertices) > 0)
        dual, price = dual.induced(edges, smallest=0), price[edges]
        if len(edges):
            yield from _resolved(job, dual.dual(), vertices, x, price)
        order = np.argsort(-x * job.rng.uniform(1 - _NOISE, 1, len(x)))
        sure = np.count_nonzero(x > _SURE)
        order = order[: sure + 1 + int(share * max(x.sum() - sure, 0))]
        taken = order[first_fit(dual.with_edges(order), np.arange(len(order)))]
        chosen[vertices[taken]], met = True, np.zeros(len(edges), np.bool_)
        met[dual.with_edges(taken).pins] = True
        hits = dual.hits(met)
        left = (hits < dual.sizes if model.covers else hits == 0) & ~chosen[vertices]
        vertices, x, price = vertices[left], x[left], price[~met]
        dual = dual.with_edges(ids(left)).induced(ids(~met), smallest=0)
        yield
    if model.covers:
        return pruned(model, chosen)
    return in_order(model, np.lexsort((-model.profit, ~chosen)))


def dives(job: Job) -> Steps:
    while True:
        merge(job, (yield from _dive(job, _SHARE * 2 ** job.rng.uniform(-1, 1))))
        yield

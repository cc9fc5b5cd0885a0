"""Branch-and-cut on our own simplex method: on a part, and on cores of it."""

import math
from collections.abc import Callable, Generator

import numpy as np

from kernelpipe.core.budget import SLICE
from kernelpipe.core.graphs.hypergraph import ids
from kernelpipe.core.jit import Int32s
from kernelpipe.core.linear.cuts import Cutter
from kernelpipe.core.linear.root import Root
from kernelpipe.core.linear.tree import LpTree
from kernelpipe.core.models.rows import Rows
from kernelpipe.core.search.job import Job
from kernelpipe.core.search.method import Steps

_FIRST_STEP = 1 / 32  # of the gap
_EFFORT, _MOST_EFFORT, _LAST_STEP = 3, 12, 2  # times all passes before; times a step
_CORE_GROWTH = 1.7


def _explore(job: Job, tree: LpTree, vertices: Int32s, work: float) -> Generator[None, None, bool]:
    """True if it has ended within the work."""
    until, ended = tree.work + work, False
    while not ended and tree.work < until:
        tree.cutoff, tree.best_size = max(tree.cutoff, job.part.value), -1
        ended, job.memory = tree.advance(SLICE), max(job.memory, tree.memory)
        if tree.best_size >= 0:
            job.offer(job.model.mask(vertices[tree.best[: tree.best_size]]))
        yield
    return ended


def _at_the_root(job: Job, tree: LpTree, steps: Steps, report: Callable[[], object]) -> Steps:
    for _ in steps:
        report()
        yield
        tree.cutoff, job.memory = job.part.value, max(job.memory, tree.memory)
    report()


def _planted(job: Job, vertices: Int32s) -> tuple[LpTree, Root]:
    whole = job.part.made["cliques"]
    h = whole.h.permanent().induced(vertices, smallest=1 if whole.covers else 2)
    tree = LpTree(Rows.of(h, whole.constraint.sense), whole.profit[vertices], job.rng)
    tree.cutoff = job.part.value
    return tree, Root(tree, job.part.made["lp"].best.gain[vertices])


def lp_tree(job: Job) -> Steps:
    """Each pass asks for a little less than the last, and so has a core that is a little wider.

    That gives bounds on the way as a best-first search would, and holds no open nodes.
    """
    part, graph = job.part, job.part.made.get("conflicts")
    vertices = ids(part.chosen | part.made["lp"].best.useful(part.value + 1))
    tree, root = _planted(job, vertices)

    def report() -> None:
        if math.isfinite(root.prices.bound):
            job.tighten(max(root.prices.bound, part.value))

    yield from _at_the_root(job, tree, root.solve(), report)
    graph = graph and graph.with_edges(vertices).induced(vertices, smallest=0)
    cutter = Cutter(tree.rows.pin_count, graph, job.rng)
    yield from _at_the_root(job, tree, root.tighten(cutter), report)
    bound, spent = min(part.bound, math.floor(min(root.prices.bound, 2**62))), tree.work / 10
    step = _FIRST_STEP * (bound - part.value)
    while bound > part.value:
        last, before = bound - part.value <= _LAST_STEP * step, tree.work
        cutoff = part.value if last else bound - max(1, round(step))
        tree.start(root.useful(cutoff + 1), cutoff)
        work = _MOST_EFFORT ** (1 + last) * spent if bound - cutoff > 1 else math.inf
        if (yield from _explore(job, tree, vertices, work)):
            job.tighten(tree.cutoff)
            bound = min(tree.cutoff, part.bound)
            step = max(step, 0.5) * min(
                2, max(0.6, (_EFFORT * spent / (tree.work - before + 1)) ** 0.4)
            )
        else:
            step = (bound - cutoff) / 3
        spent += tree.work - before


def cores(job: Job) -> Steps:
    """The best solution and the vertices of least reduced cost, in cores that widen.

    A solution with a vertex from outside is worth less than the LP by its reduced cost.
    """
    part, whole, relaxation = job.part, job.part.made["cliques"], job.part.made["lp"]
    size = whole.h.edges + 1.0
    while size < job.model.vertices:
        prices = relaxation.best
        rank = np.argsort(-prices.gain - relaxation.x * np.abs(whole.profit)).astype(np.int32)
        kept = part.chosen | whole.mask(rank[: int(size)])
        tree, root = _planted(job, vertices := ids(kept))
        yield from _at_the_root(job, tree, root.solve(), lambda: None)
        tree.start(root.useful(part.value + 1), part.value)
        yield from _explore(job, tree, vertices, math.inf)
        job.tighten(
            max(tree.cutoff, prices.bound + min(prices.gain[~kept].max(initial=-np.inf), 0))
        )
        size *= _CORE_GROWTH

"""Branch-and-cut on our own simplex method."""

import math
from collections.abc import Callable, Generator, Iterator
from functools import partial

import numpy as np

from kernelpipe.core.deadline import SLICE
from kernelpipe.core.graphs.hypergraph import ids
from kernelpipe.core.jit import Int64s
from kernelpipe.core.linear.cuts import Cutter
from kernelpipe.core.linear.root import Root
from kernelpipe.core.linear.rows import Rows
from kernelpipe.core.linear.tree import LpTree
from kernelpipe.core.model.bundles import Bundles
from kernelpipe.core.model.fixing import induced
from kernelpipe.core.search.job import Job
from kernelpipe.core.search.method import Steps

_FIRST_STEP = 1 / 32  # of the gap
_EFFORT, _MOST_EFFORT, _LAST_STEP = 3, 12, 2  # times all passes before; times a step
_CUT_SECONDS, _CUT_SHARE, _BETWEEN_CUTS = 0.03, 0.15, 2.5  # the latter of its time so far


def _explore(
    job: Job, tree: LpTree, offer: Callable[[Int64s], None], work: float
) -> Generator[None, None, bool]:
    """True if it has ended within the work."""
    until = tree.work + work
    while True:
        tree.cutoff, tree.has_found = max(tree.cutoff, job.part.value), False
        ended, job.memory = tree.advance(SLICE), max(job.memory, tree.memory)
        if tree.has_found:
            offer(tree.best)
        yield
        if ended or tree.work >= until:
            return ended


def _at_the_root(
    job: Job, tree: LpTree, steps: Iterator[None], report: Callable[[], object]
) -> Steps:
    tree.cutoff = job.part.value
    for _ in steps:
        report()
        yield
        tree.cutoff, job.memory = job.part.value, max(job.memory, tree.memory)
    report()


def lp_tree(job: Job) -> Steps:
    """Each pass asks for a little less than the last, and so has a core that is a little wider.

    That gives bounds on the way as a best-first search would, and holds no open nodes.
    """
    part, graph = job.part, job.part.made.conflicts
    vertices = ids(part.chosen | part.made.relaxation.best.useful(part.value + 1))
    own = induced(part.made.cliques, job.model.mask(vertices))
    bundles = Bundles.of(own)
    tree = LpTree(Rows.of_bundles(own, bundles), own.profit[bundles.first], job.rng)
    firsts = vertices[bundles.first]
    root = Root(tree, part.made.relaxation.best.reduced_cost[firsts])

    def offer(counts: Int64s) -> None:
        job.offer(job.model.mask(vertices[bundles.flags(counts)]))

    def report() -> None:
        if math.isfinite(root.prices.bound):
            job.tighten(max(root.prices.bound, part.value))

    graph = graph and graph.with_edges(firsts).induced(firsts, smallest=0)
    graph = None if graph and graph.sizes[bundles.most > 1].any() else graph
    cutter, share, spent = Cutter(tree.rows.pin_count, graph, job.rng), _FIRST_STEP, 0.0
    while True:
        until = _CUT_SECONDS + (1 + _CUT_SHARE) * job.seconds
        yield from _at_the_root(job, tree, root.solve(), report)
        yield from _at_the_root(
            job, tree, root.tighten(cutter, partial(_is_before, job, until)), report
        )
        x, loss = np.zeros(job.model.vertices), np.full(job.model.vertices, np.inf)
        x[firsts], loss[firsts] = tree.x[: len(firsts)], root.prices.reduced_cost
        part.made.root = x, loss
        until, spent = _BETWEEN_CUTS * job.seconds, spent or tree.work / 10
        while (gap := part.bound - part.value) > 0 and job.seconds < until:
            before, step = tree.work, gap if _LAST_STEP * share >= 1 else max(1, round(share * gap))
            tree.start(root.useful(part.bound - step + 1), part.bound - step)
            if (yield from _explore(job, tree, offer, _MOST_EFFORT * spent)):
                job.tighten(tree.cutoff)
                ease = (_EFFORT * spent / (tree.work - before + 1)) ** 0.4
                share = min(2, max(0.6, ease)) * step / max(1, gap - step)
            else:
                share = step / gap / 3
            spent += tree.work - before
        if part.closed:
            return
        yield


def _is_before(job: Job, seconds: float) -> bool:
    return job.seconds < seconds

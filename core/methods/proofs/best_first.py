"""Best-first branch-and-bound on the Lagrangian bound, with fixing by reduced cost.

Each node is an instance of its own. With few vertices left most edges are equal, and merge.
"""

import heapq
from collections.abc import Generator
from dataclasses import dataclass, replace
from itertools import count

import numpy as np

from kernelpipe.core.graphs.hypergraph import ids
from kernelpipe.core.jit import Bools, Floats, Int32s
from kernelpipe.core.linear.lagrangian import Lagrangian
from kernelpipe.core.methods.bounds.lagrangian import rounded
from kernelpipe.core.methods.starts.lazy_greedy import filled, offer_filled
from kernelpipe.core.model.fixing import fix, merged
from kernelpipe.core.model.model import Model
from kernelpipe.core.search.job import Job
from kernelpipe.core.search.method import Steps

_MOST_STEPS, _SETTLED = 400, 0.3  # the latter of what the bound must still fall
_MANY_FIXED, _NODE_BYTES = 0.3, 1000


@dataclass(frozen=True)
class _Base:
    """An instance that nodes share, with what has been taken on the way to it."""

    model: Model
    vertices: Int32s
    taken: Int32s
    value: int


@dataclass(frozen=True)
class _Node:
    """Its arrays are over the base, which its sibling has too. From `x` on they start its LP."""

    bound: float
    base: _Base
    taken: Bools
    free: Bools
    x: Floats
    share: Floats
    rate: float
    balance: float
    bytes_of_base: int = 0  # that it answers for

    @property
    def memory(self) -> int:
        return _NODE_BYTES + self.x.nbytes + self.share.nbytes + self.bytes_of_base


def _instance(node: _Node) -> tuple[_Base, Floats, Bools, Int32s]:
    """With the shares of its edges; and which of the old base's are left, with their new ids."""
    old = node.base
    rest, kept, edges, offset = fix(old.model, node.taken, node.free)
    model, new = merged(rest)
    share = np.bincount(new, node.share[edges] * rest.value, model.edges) / model.value
    taken = np.append(old.taken, old.vertices[node.taken])
    return (
        _Base(model, old.vertices[kept], taken, old.value + offset),
        np.minimum(share, 1),
        edges,
        new,
    )


def _solve(job: Job, lp: Lagrangian, base: _Base) -> Steps:
    for bound in lp.bounds():
        over = base.value + bound - job.part.value - 1
        settled = lp.steps and bound - lp.floor < _SETTLED * over
        if over < 0 or settled or lp.steps >= _MOST_STEPS:
            return
        yield


def _try(job: Job, base: _Base, start: Int32s) -> None:
    found = filled(base.model, start).chosen
    if base.value + base.model.objective(found) > job.part.value and base.model.is_valid(found):
        offer_filled(job, np.append(base.taken, base.vertices[found]))


def _on_the_base_of(parent: _Node, child: _Node, edges: Bools, new: Int32s) -> _Node:
    """Open nodes are many, so they keep a base for as long as it is not far too large."""
    taken, free = parent.taken.copy(), parent.free.copy()
    x, share = parent.x.copy(), parent.share.copy()
    taken[parent.free], free[parent.free], x[parent.free] = child.taken, child.free, child.x
    share[edges] = child.share[new]
    own = replace(child, base=parent.base, taken=taken, free=free, x=x, share=share)
    return replace(own, bytes_of_base=parent.bytes_of_base // 2)


def _children(job: Job, node: _Node) -> Generator[None, None, list[_Node]]:
    base, share, edges, new = _instance(node)
    model = base.model
    is_infeasible = model.limit < 0 if model.budgeted else model.value.sum() < model.limit
    if is_infeasible:
        return []
    if not model.edges or (model.limit <= 0 and not model.budgeted):
        _try(job, base, base.taken[:0])
        return []
    lp = Lagrangian(model, node.x[node.free], share, node.rate, node.balance)
    yield from _solve(job, lp, base)
    if base.value + lp.best.bound >= job.part.value + 1:
        _try(job, base, rounded(model, lp.x))
    least = job.part.value + 1 - base.value
    if lp.best.bound < least:
        return []
    taken = lp.best.needed(least)
    room = (model.limit if model.budgeted else -least) - int(model.cost @ taken)
    free = lp.best.useful(least) & ~taken & (model.cost <= room) & (model.dual.sizes > 0)
    bound = min(node.bound, base.value + lp.best.bound)
    own = _Node(bound, base, taken, free, lp.x, lp.price / model.value, lp.rate, lp.balance)
    children = [own]
    if np.count_nonzero(free) > (1 - _MANY_FIXED) * model.vertices:
        v = int(np.where(free, np.minimum(lp.x, 1 - lp.x) * lp.iterate.paid, -1).argmax())
        free[v], both = False, taken.copy()
        both[v] = True
        children.insert(0, replace(own, taken=both))
    if 2 * model.pin_count > node.base.model.pin_count:
        return [_on_the_base_of(node, child, edges, new) for child in children]
    held = replace(base, model=replace(model))  # without what was cached for its LP
    return [replace(child, base=held, bytes_of_base=4 * model.pin_count) for child in children]


def tree(job: Job) -> Steps:
    part, model, lp = job.part, job.model, job.part.made.lagrangian
    everything, tickets = np.ones(model.vertices, np.bool_), count()
    base = _Base(model, ids(everything), ids(~everything), 0)
    free, share = lp.best.useful(part.value + 1), lp.price / model.value
    root = _Node(part.bound, base, ~everything, free, lp.x.copy(), share, lp.rate, lp.balance)
    waiting = [(-root.bound, 0, root)]
    while waiting and not part.closed:
        job.tighten(max(waiting[0][2].bound, part.value))
        node = heapq.heappop(waiting)[2]
        job.memory -= node.memory * (node is not root)
        for child in (yield from _children(job, node)):
            heapq.heappush(waiting, (-child.bound, -next(tickets), child))
            job.memory += child.memory
        yield
    job.tighten(part.value)

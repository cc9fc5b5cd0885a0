"""What the walks share: a choice that may exceed the budget at a price, and its best exchanges.

Under a quota, the budget is one unit less than the best solution costs. One pass over a vertex's
edges gives its gain, and what it would take off the loss of each chosen vertex (Whitaker 1983).
So no step reads the pins of an edge, however long those are.
"""

import numpy as np

from kernelpipe.core.graphs.hypergraph import Hypergraph, ids, row
from kernelpipe.core.jit import Bools, Int32s, Int64s, State, compiled, entry
from kernelpipe.core.methods.local_search.saving import note_change, save_members
from kernelpipe.core.methods.starts.lazy_greedy import offer_filled
from kernelpipe.core.model.model import Model
from kernelpipe.core.search.job import Job
from kernelpipe.core.structures.bag import Bag, drop, has, put
from kernelpipe.core.structures.rng import Rng, below

NOBODY = -1
_SAMPLE = 64
_KINK = 0.3  # by this share the rate is higher over the budget, and lower under it
_DISTANT = 3  # chosen vertices that are tried beside those that share an edge


class Choice(State):
    h: Hypergraph
    sets: Hypergraph
    cost: Int64s
    value: Int64s
    budgeted: bool
    budget: int
    need: int  # a solution within the budget that meets so much is the best so far

    chosen: Bag
    open: Bag
    spent: int
    met: int
    hits: Int32s
    hitters: Int32s  # per edge: the XOR of its chosen vertices
    owner: Int32s  # its only one, or else `vertices` if it has none, and one more if several
    weight: Int64s  # per edge: what it counts for in `loss` and `relief`
    loss: Int64s  # per chosen vertex
    relief: Int64s  # per owner, while a vertex is weighed
    barred: Int64s  # per vertex: it may not move before this step
    step: int

    rate: float  # weight for a unit of cost
    candidates: Int32s
    weakest: int  # a chosen vertex that is always tried as the exit, or NOBODY
    exit: int
    rng: Rng
    work: int

    best: Bools
    unsaved: Bag
    improved: bool

    def __init__(self, model: Model, seed: int, weight: int = 1) -> None:
        n, self.rng, self.weakest = model.vertices, Rng(seed), NOBODY
        self.h, self.sets, self.cost, self.value = model.h, model.dual, model.cost, model.value
        self.weight = weight * model.value
        self.budgeted, self.budget, self.need = model.budgeted, model.limit, model.limit
        self.chosen, self.unsaved, self.open = Bag(n), Bag(n), Bag(model.edges, full=True)
        self.hits, self.hitters = np.zeros((2, model.edges), np.int32)
        self.owner, self.best = np.full(model.edges, n, np.int32), np.zeros(n, np.bool_)
        self.loss, self.relief, self.barred = np.zeros((3, n + 2), np.int64)

    def exchange_with(self, job: Job) -> None:
        """Offer what is new, and aim to beat the best of all methods."""
        if self.improved:
            offer_filled(job, ids(self.best))
        self.improved = False
        if self.budgeted:
            self.need = job.part.value + 1
        else:
            self.budget = -job.part.value - 1


@compiled
def _moved(c: Choice, v: int) -> None:
    c.work += 4 * len(row(c.sets, v))
    note_change(c.unsaved, v)


@compiled
def _add(c: Choice, v: int) -> None:
    put(c.chosen, v)
    c.spent, c.loss[v] = c.spent + c.cost[v], 0
    for e in row(c.sets, v):
        if c.hits[e] == 0:
            c.owner[e], c.met = v, c.met + c.value[e]
            c.loss[v] += c.weight[e]
            drop(c.open, e)
        elif c.hits[e] == 1:
            c.loss[c.owner[e]] -= c.weight[e]
            c.owner[e] = c.h.vertices + 1
        c.hits[e] += 1
        c.hitters[e] ^= v
    _moved(c, v)


@compiled
def _remove(c: Choice, v: int) -> None:
    drop(c.chosen, v)
    c.spent -= c.cost[v]
    for e in row(c.sets, v):
        c.hits[e] -= 1
        c.hitters[e] ^= v
        if c.hits[e] == 0:
            c.owner[e], c.met = c.h.vertices, c.met - c.value[e]
            put(c.open, e)
        elif c.hits[e] == 1:
            c.owner[e] = c.hitters[e]
            c.loss[c.owner[e]] += c.weight[e]
    _moved(c, v)


@compiled
def _keep_if_best(c: Choice) -> None:
    if c.spent <= c.budget and c.met >= c.need:
        save_members(c.unsaved, c.chosen, c.best)
        c.improved = True
        c.budget, c.need = (c.budget, c.met + 1) if c.budgeted else (c.spent - 1, c.need)


@compiled
def _charge(c: Choice, change: int) -> float:
    """For this change of the cost."""
    over = c.spent - c.budget
    return c.rate * (change + _KINK * (abs(over + change) - abs(over)))


@compiled
def _better_exit(c: Choice, v: int, u: int, best: float) -> float:
    worth = c.relief[u] - c.loss[u] - _charge(c, c.cost[v] - c.cost[u])
    if worth > best and c.barred[u] <= c.step:
        c.exit, best = u, worth
    c.relief[u] = 0
    return best


@compiled
def _entry_gain(c: Choice, v: int) -> float:
    """Of the best way for it to enter: alone, or in the place of `exit`."""
    edges, chosen, n = row(c.sets, v), c.chosen, c.h.vertices
    c.relief[n] = c.relief[n + 1] = 0
    for e in edges:
        c.relief[c.owner[e]] += c.weight[e]
    c.exit, best = NOBODY, -_charge(c, c.cost[v])
    if chosen.size <= len(edges) + _DISTANT:
        for u in chosen.items[: chosen.size]:
            best = _better_exit(c, v, u, best)
    else:
        for e in edges:
            if c.owner[e] < n and c.relief[c.owner[e]] > 0:
                best = _better_exit(c, v, c.owner[e], best)
        if c.weakest != NOBODY:
            best = _better_exit(c, v, c.weakest, best)
        for _ in range(_DISTANT):
            best = _better_exit(c, v, chosen.items[below(c.rng, chosen.size)], best)
    c.work += 2 * len(edges) + 16
    return c.relief[n] + best


@compiled
def find_weakest(c: Choice) -> None:
    """Among a sample of the chosen vertices."""
    chosen, least, c.weakest = c.chosen, np.inf, NOBODY
    for i in range(min(chosen.size, _SAMPLE)):
        u = chosen.items[i if chosen.size <= _SAMPLE else below(c.rng, chosen.size)]
        loss = c.loss[u] / (c.cost[u] + 1e-9)
        if c.barred[u] <= c.step and (
            loss < least or (loss == least and c.barred[u] < c.barred[c.weakest])
        ):
            c.weakest, least = u, loss
    c.work += 2 * min(chosen.size, _SAMPLE) + 8


@compiled
def move_gain(c: Choice, v: int) -> float:
    """Sets `exit` too."""
    if not has(c.chosen, v):
        return _entry_gain(c, v)
    c.exit = v
    return -c.loss[v] - _charge(c, -c.cost[v])


@compiled
def move(c: Choice, v: int, exit_: int) -> None:
    """It enters, unless it is the exit."""
    if v != exit_:
        _add(c, v)
    if exit_ != NOBODY:
        _remove(c, exit_)
    _keep_if_best(c)


@compiled
def steer(c: Choice, pace: float) -> None:
    """The rate moves so that the cost stays about the budget."""
    if c.spent != c.budget:
        c.rate = min(max(c.rate * (1 + pace if c.spent > c.budget else 1 - pace), 1e-30), 1e30)


@entry
def jump_to(c: Choice, chosen: Bools) -> None:
    for v in range(len(chosen)):
        if chosen[v] and not has(c.chosen, v):
            _add(c, v)
        elif has(c.chosen, v) and not chosen[v]:
            _remove(c, v)

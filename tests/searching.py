"""Ways to run solvers and single methods on a kernel, with every report on the way checked."""

import random
from functools import cache

import networkx as nx
import numpy as np

from kernelpipe.core.deadline import Deadline
from kernelpipe.core.graphs.degeneracy import complement
from kernelpipe.core.methods import solvers
from kernelpipe.core.methods.table import METHODS
from kernelpipe.core.model.components import Components
from kernelpipe.core.model.model import Model
from kernelpipe.core.model.traits import Trait
from kernelpipe.core.reduction.stage import Reduction
from kernelpipe.core.search.driver import Driver
from kernelpipe.core.search.parts import Decomposition
from kernelpipe.core.search.search import Search
from tests import brute
from tests.brute import stated, weights

PACKING, COVERING, CLIQUE = Trait.PACKING, Trait.COVERING, Trait.CLIQUE


def value_of(constraint, h, chosen):
    """As a search counts it, and minus infinity for what is no solution."""
    h = stated(constraint, h)
    total, count = int(weights(h)[chosen].sum()), int(chosen.sum())
    if constraint is COVERING:
        return -total if brute.is_cover(h, chosen) else -np.inf
    if constraint is CLIQUE:
        inside = sum(chosen[edge].all() for edge in brute.sets_of(h))
        return total if inside == count * (count - 1) // 2 else -np.inf
    return brute.profit(h, chosen)


def solved(constraint, h, solver, seconds=20, **settings):
    search = Search(Deadline().within(seconds), **{"threads": 2} | settings)
    solvers.run(solvers.opened(search, Reduction(stated(constraint, h)), solver), solver)
    assert value_of(constraint, h, search.solution()) == search.value <= search.bound
    return search


class Case:
    """The whole kernel as one part, from the worst solution. If `told`, its bound is `best`."""

    def __init__(self, constraint, h, best, told=False, seconds=30, **settings):
        model, self.best, self.bounds = stated(constraint, h), best, set()
        chosen, loose = np.full(h.vertices, model.covers), 0 if model.covers else 2**60

        def watch(point):
            assert value_of(constraint, h, self.decomposition.view.chosen) == point.value
            assert best is None or point.value <= best <= point.bound
            self.bounds.add(point.bound)

        deadline = Deadline().within(seconds)
        self.search = Search(deadline, watcher=watch, **settings)
        whole, bounds = Components.whole(model), np.array([best if told else loose])
        self.decomposition = Decomposition(self.search, Reduction(model), whole, chosen, bounds)
        self.search.views.append(self.decomposition.view)

    def run(self, *wanted):
        """Methods, or names from the table, with the methods that they need."""

        def methods_for(part):
            self.part, table = part, {m.name: m for m in METHODS if m.takes(part.model)}
            own = [table[m] if isinstance(m, str) else m for m in wanted]
            for method in own:
                own += [table[name] for name in method.needs if table.get(name, method) not in own]
            return own

        Driver(self.decomposition, methods_for, alone=True, as_stated=True).run()
        return self

    @property
    def is_proven(self):
        return self.search.value == self.search.bound == self.best


def sets(seed):
    return brute.random_hypergraph(seed) if seed % 2 else brute.random_triples(seed)


def dense_sets(seed, n, m, size):
    rng = random.Random(seed)
    h = brute.of_sets(n, [rng.sample(range(n), rng.randint(size // 2, size)) for _ in range(m)])
    return h.induced(np.unique(h.pins))


@cache
def dense_costs(seed):
    """Its LP bound is mostly short of the optimum. Some costs are near the limit of doubles."""
    rng, h = random.Random(seed), dense_sets(seed, 13, 40, 5)
    unit = rng.choice([1, 7, 10**13])
    cost = [unit * rng.randint(3, 9) + (unit > 7) * rng.randint(0, 2) for _ in range(h.vertices)]
    return Model(h, np.array(cost))


def dense_graph(seed):
    """Some have more vertices than a word has bits."""
    n = 70 if seed % 10 == 0 else 5 + seed % 20
    return brute.random_graph(seed, n, n * (0.7 if n > 64 else 0.1 + seed % 8 / 10))


def independence_number(h):
    graph = nx.empty_graph(h.vertices)
    graph.add_edges_from(h.pins.reshape(-1, 2).tolist())
    return nx.max_weight_clique(nx.complement(graph), None)[1]


@cache
def example(kind, seed, lowest=1):
    """A constraint, a kernel and its optimum. Single methods want `lowest` above zero."""
    h = sets(seed) if seed % 3 else brute.random_graph(seed, 14, 6)
    if kind.startswith("wide"):
        h = dense_sets(seed, 7, 15, 4).dual()
        h = Model(h, np.random.default_rng(seed).integers(50, 100, h.vertices))
        if kind == "wide packing":
            return PACKING, h, brute.heaviest_packing(h)[0]
        return COVERING, h, -int(brute.all_covers(h)[1].min())
    if kind == "packing":
        return PACKING, h, int(brute.best_packing(h).sum())
    if kind == "covering":
        return COVERING, h, -int(brute.best_cover(h).sum())
    if kind == "costs":
        h = brute.with_weights(h, seed, lowest) if seed % 4 else dense_costs(seed)
        return COVERING, h, -int(brute.all_covers(h)[1].min())
    if kind == "penalties":
        h = brute.random_profits(seed)
        h = h if h.has_penalties else brute.with_weights(h.h, seed, lowest)
        return PACKING, h, brute.best_profit(h)[0]
    if kind == "weights":
        h = brute.with_weights(h if seed % 5 else dense_graph(seed), seed, lowest)
        return PACKING, h, brute.heaviest_packing(h)[0]
    h = dense_graph(seed + (seed % 10 == 0))
    if kind == "clique":
        return CLIQUE, complement(h), int(brute.best_packing(h).sum())
    h = brute.with_weights(h, seed, lowest)
    return CLIQUE, Model(complement(h.h), weights(h)), brute.heaviest_packing(h)[0]


KINDS = "packing", "covering", "costs", "weights", "penalties", "clique", "weighted clique"

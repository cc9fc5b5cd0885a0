"""Rules and searches leave out what is worth nothing. A user wants it, where it fits."""

import numpy as np

from kernelpipe.core.graphs.adjacency import adjacency
from kernelpipe.core.graphs.hypergraph import ids
from kernelpipe.core.jit import Bools, Int32s, Int64s
from kernelpipe.core.methods.starts.first_fit import first_fit
from kernelpipe.core.model.fixing import adjacent_to_all
from kernelpipe.core.model.model import UNLIMITED, Model
from kernelpipe.core.model.traits import Trait
from kernelpipe.pipeline.problems.problem import Problem
from kernelpipe.pipeline.problems.serving import incidences
from kernelpipe.pipeline.settings.names import BY_SENSE
from kernelpipe.storage.lake.tables import Tables


def _capacities(problem: Problem, tables: Tables) -> Int64s:
    if problem.has_demands:
        return problem.ranges(tables)[1]
    if problem.penalties:
        return np.where(tables.numbers("edges", "penalty") == 0, UNLIMITED, 1)
    return np.ones(problem.elements(tables).count, np.int64)


def _joining_a_packing(problem: Problem, tables: Tables, chosen: Bools, free: Bools) -> Int32s:
    room = _capacities(problem, tables) - problem.times_met(tables, chosen)
    fitting = free.copy()
    for element, item in problem.offers(tables, free):
        fitting[item[room[element] <= 0]] = False
    rest = Model(incidences(problem, tables, fitting), lows=np.zeros_like(room), highs=room)
    return ids(fitting)[first_fit(rest, np.arange(rest.vertices))]


def _joining_a_clique(tables: Tables, chosen: Bools, free: Bools) -> Int32s:
    items = ids(free & adjacent_to_all((batch for _, batch in tables.batches()), chosen))
    graph = adjacency(tables.load(items).induced(np.arange(len(items), dtype=np.int32)))
    members, left = [], np.arange(len(items), dtype=np.int32)
    while len(left):
        members.append(left[0])
        left = np.intersect1d(left, graph.edge(left[0]))
    return items[members]


def made_maximal(problem: Problem, tables: Tables, chosen: Bools) -> Bools:
    """A packing or a clique, with as many items of value zero as still fit, in their order."""
    if not (problem.weighted and problem.maximises) or problem.pays or problem.name in BY_SENSE:
        return chosen
    if problem.is_constrained:
        return chosen
    free = (problem.items(tables).weights() == 0) & ~chosen
    if problem.forced:
        free &= ~problem.forced.outside
    if problem.loops:
        free[tables.looped()] = False
    if not free.any():
        return chosen
    chosen = chosen.copy()
    if Trait.CLIQUE in problem.traits:
        chosen[_joining_a_clique(tables, chosen, free)] = True
    else:
        chosen[_joining_a_packing(problem, tables, chosen, free)] = True
    return chosen

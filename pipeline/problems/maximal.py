"""Rules and searches leave out what is worth nothing. A user wants it, where it fits."""

import numpy as np

from kernelpipe.core.graphs.adjacency import adjacency
from kernelpipe.core.graphs.hypergraph import Hypergraph, ids, offsets, renumbering
from kernelpipe.core.graphs.ranged import UNLIMITED, Ranged
from kernelpipe.core.jit import Bools, Int32s, Int64s
from kernelpipe.core.models.constraint import Constraint
from kernelpipe.pipeline.names import BY_SENSE
from kernelpipe.pipeline.problems.checks import adjacent_to_all
from kernelpipe.pipeline.problems.problem import Problem
from kernelpipe.pipeline.problems.ranged import RangedProblem
from kernelpipe.pipeline.problems.serving import offers, times_met
from kernelpipe.storage.lake.tables import Tables


def _capacities(problem: Problem, tables: Tables) -> Int64s:
    if isinstance(problem, RangedProblem):
        return problem.ranges(tables)[1]
    if problem.penalties:
        return np.where(tables.numbers("edges", "penalty") == 0, UNLIMITED, 1)
    return np.ones(problem.elements(tables).count, np.int64)


def _joining_a_packing(problem: Problem, tables: Tables, chosen: Bools, free: Bools) -> Int32s:
    from kernelpipe.core.methods.ranged.starts import first_fit

    elements = problem.elements(tables)
    room, fitting = _capacities(problem, tables) - times_met(problem, tables, chosen), free.copy()
    for element, item in offers(problem, tables, free, elements):
        fitting[item[room[element] <= 0]] = False
    items = ids(fitting)
    place, found = renumbering(items, len(free)), offers(problem, tables, fitting, elements)
    keys = [element.astype(np.int64) << 32 | place[item] for element, item in found]
    pins = np.sort(np.concatenate([np.empty(0, np.int64), *keys]))
    sizes = np.bincount(pins >> 32, minlength=elements.count)
    h = Hypergraph(len(items), offsets(sizes), pins.astype(np.int32))
    rest = Ranged(h, np.ones(len(items), np.int64), np.zeros_like(room), np.maximum(room, 0))
    return items[first_fit(rest, np.arange(len(items)))]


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
    free = (problem.items(tables).weights() == 0) & ~chosen
    if problem.forced:
        free &= ~problem.forced.outside
    if problem.loops:
        free[tables.looped()] = False
    if not free.any():
        return chosen
    chosen = chosen.copy()
    if problem.constraint is Constraint.CLIQUE:
        chosen[_joining_a_clique(tables, chosen, free)] = True
    else:
        chosen[_joining_a_packing(problem, tables, chosen, free)] = True
    return chosen

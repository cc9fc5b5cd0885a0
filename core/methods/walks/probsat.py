"""One vertex from each clique of a partition, by probSAT (Balint and Schöning 2012).

Some cliques with no edge between them are clauses, and the others are variables whose values are
their vertices. A clause has a vertex as soon as the variables leave one of its members free.
"""

import numpy as np

from kernelpipe.core.graphs.adjacency import Adjacency, edges_of_graph
from kernelpipe.core.graphs.hypergraph import Hypergraph, offsets, row
from kernelpipe.core.jit import Bools, Floats, Int32s, State, compiled, entry
from kernelpipe.core.methods.starts.packings import first_fit
from kernelpipe.core.search.job import Job
from kernelpipe.core.search.method import Steps
from kernelpipe.core.structures.bag import Bag, drop, put
from kernelpipe.core.structures.rng import Rng, below, uniform

_BASE, _EXPONENT = 0.9, 2.06  # the paper's, for clauses of three


class Formula(State):
    """A literal is a value of a variable. A member is free while no true literal blocks it."""

    value_start: Int32s
    variable_of: Int32s
    blocks: Hypergraph  # per literal: members
    blocked_by: Hypergraph  # per member: literals
    clause_start: Int32s
    clause_of: Int32s
    true: Bools
    blockers: Int32s
    free: Int32s  # per clause: its free members
    broken: Bag
    chance: Floats  # by the clauses that a flip would break
    rng: Rng
    work: int

    literal_vertex: Int32s
    member_vertex: Int32s  # without the members that stand for an edge between two variables


def _as_formula(graph: Adjacency, cliques: Hypergraph, seed: int) -> Formula:
    place, clique = np.empty((2, graph.vertices), np.int32)
    clique[cliques.pins] = np.repeat(np.arange(cliques.edges), cliques.sizes)
    pairs = edges_of_graph(graph).pins.reshape(-1, 2)
    pairs = pairs[clique[pairs[:, 0]] != clique[pairs[:, 1]]]
    links = Hypergraph.of_pairs(cliques.edges, clique[pairs]).dual()
    is_clause = first_fit(links, np.argsort(links.sizes / cliques.sizes, kind="stable"))
    variables = cliques.with_edges(np.flatnonzero(~is_clause))
    clauses = cliques.with_edges(np.flatnonzero(is_clause))
    literals, members = len(variables.pins), len(clauses.pins)
    place[np.append(variables.pins, clauses.pins)] = np.arange(graph.vertices)
    low, high = np.sort(place[pairs]).T
    # An edge between two variables is a clause too, with a member for each end.
    ends = np.column_stack([low, high])[high < literals].ravel()
    member = np.append(high[high >= literals] - literals, members + np.arange(len(ends)))
    literal = np.append(low[high >= literals], ends)[np.argsort(member, kind="stable")]
    sizes = np.append(clauses.sizes, np.full(len(ends) // 2, 2))
    f, count = Formula(), members + len(ends)
    f.blocked_by = Hypergraph(literals, offsets(np.bincount(member, minlength=count)), literal)
    f.blocks, f.clause_start = f.blocked_by.dual(), offsets(sizes).astype(np.int32)
    f.clause_of = np.repeat(np.arange(len(sizes), dtype=np.int32), sizes)
    f.true, f.blockers = np.zeros(literals, np.bool_), np.zeros(count, np.int32)
    f.free, f.broken, f.rng = sizes.astype(np.int32), Bag(len(sizes)), Rng(seed)
    f.chance = (_BASE + np.arange(64)) ** -_EXPONENT
    f.value_start = variables.start.astype(np.int32)
    f.variable_of = np.repeat(np.arange(variables.edges, dtype=np.int32), variables.sizes)
    f.literal_vertex, f.member_vertex = variables.pins, clauses.pins
    _assign(f)
    return f


@compiled
def _set(f: Formula, literal: int, step: int) -> None:
    f.true[literal] = step > 0
    for member in row(f.blocks, literal):
        f.blockers[member] += step
        if f.blockers[member] == (step > 0):
            clause = f.clause_of[member]
            f.free[clause] -= step
            if f.free[clause] == 0:
                put(f.broken, clause)
            elif f.free[clause] == 1 and step < 0:
                drop(f.broken, clause)
    f.work += 4 + len(row(f.blocks, literal))


@entry
def _assign(f: Formula) -> None:
    for i in range(len(f.value_start) - 1):
        _set(f, f.value_start[i] + below(f.rng, f.value_start[i + 1] - f.value_start[i]), 1)


@compiled
def _chance(f: Formula, literal: int) -> float:
    breaks = 0
    for member in row(f.blocks, literal):
        breaks += (f.blockers[member] == 0) & (f.free[f.clause_of[member]] == 1)
    f.work += len(row(f.blocks, literal))
    return f.chance[min(breaks, len(f.chance) - 1)]


@entry
def _walk(f: Formula, work: int) -> None:
    f.work = 0
    while f.broken.size > 0 and f.work < work:
        clause, total, old, new = f.broken.items[below(f.rng, f.broken.size)], 0.0, -1, -1
        f.work += 1
        for member in range(f.clause_start[clause], f.clause_start[clause + 1]):
            for literal in row(f.blocked_by, member):
                if not f.true[literal]:
                    continue
                variable = f.variable_of[literal]
                for other in range(f.value_start[variable], f.value_start[variable + 1]):
                    if other != literal:
                        chance = _chance(f, other)
                        total += chance
                        if uniform(f.rng) * total <= chance:
                            old, new = literal, other
        if old >= 0:
            _set(f, old, -1)
            _set(f, new, 1)


def satisfy(job: Job) -> Steps:
    f = _as_formula(job.model.conflicts, job.part.made["partition"], job.search.seed)
    while f.broken.size:
        _walk(f, job.slice)
        yield
    chosen = job.model.mask(f.literal_vertex[f.true])
    free = np.flatnonzero(f.blockers[: len(f.member_vertex)] == 0)
    chosen[f.member_vertex[free[np.unique(f.clause_of[free], return_index=True)[1]]]] = True
    job.offer(chosen)

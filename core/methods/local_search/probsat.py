"""One vertex from each of some disjoint groups, by probSAT (Balint and Schöning 2012).

Groups are variables whose values are their vertices. In a packing, some cliques with no edge
between them are clauses instead, which have a vertex once the variables leave a member free.
In a covering the other edges are the clauses, and a member is free while its vertex is chosen.
"""

import numpy as np

from kernelpipe.core.graphs.adjacency import edges_of_graph
from kernelpipe.core.graphs.hypergraph import Hypergraph, offsets, renumbering, row, spans
from kernelpipe.core.jit import Bools, Floats, Int32s, Int64s, State, compiled, entry
from kernelpipe.core.methods.starts.first_fit import first_fit
from kernelpipe.core.model.model import Model
from kernelpipe.core.search.job import Job
from kernelpipe.core.search.method import Steps
from kernelpipe.core.structures.bag import Bag, drop, put
from kernelpipe.core.structures.rng import Rng, below, uniform

_BASE, _EXPONENT = 0.9, 2.06  # the paper's, for clauses of three
_MOST_BLOCKS = 8  # for each pin of a covering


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

    def __init__(self, values: Int64s, blocked_by: Hypergraph, sizes: Int64s, seed: int) -> None:
        """Each variable has so many `values`, and each clause a size."""
        self.blocked_by, self.blocks = blocked_by, blocked_by.dual()
        self.clause_start, self.clause_of = _ranges_of(sizes)
        self.value_start, self.variable_of = _ranges_of(values)
        self.true = np.zeros(blocked_by.vertices, np.bool_)
        self.blockers, self.free = np.zeros(blocked_by.edges, np.int32), sizes.astype(np.int32)
        self.broken, self.rng = Bag(len(sizes)), Rng(seed)
        self.chance = (_BASE + np.arange(64)) ** -_EXPONENT
        _assign(self)


def _ranges_of(sizes: Int64s) -> tuple[Int32s, Int32s]:
    """Where each starts, and which of them each place is in."""
    return offsets(sizes).astype(np.int32), np.repeat(np.arange(len(sizes), dtype=np.int32), sizes)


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


def _satisfied(job: Job, f: Formula) -> Steps:
    while f.broken.size:
        _walk(f, job.slice // 4)
        yield


def _pack(job: Job, cliques: Hypergraph) -> Steps:
    graph = job.model.conflicts
    place, clique = np.empty((2, graph.vertices), np.int32)
    clique[cliques.pins] = _ranges_of(cliques.sizes)[1]
    pairs = edges_of_graph(graph).pins.reshape(-1, 2)
    pairs = pairs[clique[pairs[:, 0]] != clique[pairs[:, 1]]]
    links = Model(Hypergraph.of_pairs(cliques.edges, clique[pairs]))
    is_clause = first_fit(links, np.argsort(links.dual.sizes / cliques.sizes, kind="stable"))
    variables = cliques.with_edges(np.flatnonzero(~is_clause))
    clauses = cliques.with_edges(np.flatnonzero(is_clause))
    literals, members = len(variables.pins), len(clauses.pins)
    place[np.append(variables.pins, clauses.pins)] = np.arange(graph.vertices)
    low, high = np.sort(place[pairs]).T
    # An edge between two variables is a clause too, with a member for each end.
    ends = np.column_stack([low, high])[high < literals].ravel()
    member = np.append(high[high >= literals] - literals, members + np.arange(len(ends)))
    literal = np.append(low[high >= literals], ends)[np.argsort(member, kind="stable")]
    start = offsets(np.bincount(member, minlength=members + len(ends)))
    sizes = np.append(clauses.sizes, np.full(len(ends) // 2, 2))
    f = Formula(variables.sizes, Hypergraph(literals, start, literal), sizes, job.search.seed)
    yield from _satisfied(job, f)
    chosen, free = job.model.mask(variables.pins[f.true]), np.flatnonzero(f.blockers[:members] == 0)
    chosen[clauses.pins[free[np.unique(f.clause_of[free], return_index=True)[1]]]] = True
    job.offer(chosen)


def _cover(job: Job, groups: Hypergraph) -> Steps:
    """A member is blocked by the other values of its variable, unless those are too many."""
    h: Hypergraph = job.model.h
    later = Hypergraph.union(h.vertices, [groups, h]).firsts()[groups.edges :]
    clauses = h.with_edges(np.flatnonzero(later))  # a group holds whatever its value
    clauses = clauses.renamed(renumbering(groups.pins, h.vertices), groups.pin_count, smallest=0)
    variable = _ranges_of(groups.sizes)[1][clauses.pins]
    if (sizes := groups.sizes[variable]).sum() > _MOST_BLOCKS * h.pin_count:
        return
    values = spans(groups.start[variable], sizes)
    others = values[values != np.repeat(clauses.pins, sizes)]
    blocked_by = Hypergraph(groups.pin_count, offsets(sizes - 1), others)
    yield from _satisfied(job, f := Formula(groups.sizes, blocked_by, clauses.sizes, job.seed()))
    job.offer(job.model.mask(groups.pins[f.true]))


def satisfy(job: Job) -> Steps:
    return (_cover if job.model.covers else _pack)(job, job.part.made.partition)

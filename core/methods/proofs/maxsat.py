"""Core-guided MaxSAT: OLL (Morgado, Dodaro and Marques-Silva 2014).

Every variable is assumed to take its better value. A core is a set of assumptions of which one
must fail. It lowers the bound by its least weight, and gives way to a counter with the new
assumption that only one fails. With weights, counters are made when no disjoint core is left (Berg
and Järvisalo 2017), and heavy assumptions go first.

Small cores keep the later ones easy. So regions of a nested dissection are exhausted from the
smallest up, and assumptions that stand for few variables are made first and dropped last.
"""

from collections.abc import Generator
from dataclasses import dataclass
from functools import partial
from itertools import chain, groupby, pairwise

import numpy as np

from kernelpipe.core.deadline import Deadline
from kernelpipe.core.graphs.adjacency import adjacency, pair_count
from kernelpipe.core.graphs.dissection import nested
from kernelpipe.core.graphs.hypergraph import Hypergraph
from kernelpipe.core.jit import Int32s, Int64s
from kernelpipe.core.methods.proofs.sat import Sat, Totalizer, as_lists
from kernelpipe.core.methods.starts.covers import disjoint_edges
from kernelpipe.core.model.program import Program, to_mip
from kernelpipe.core.search.job import Job
from kernelpipe.core.search.method import Steps

_PROPAGATIONS_EACH, _LARGEST_SHRUNK = 40, 1000  # for the assumptions of a core, when it is shrunk
_EXHAUSTING_PROPAGATIONS, _AT_ONCE, _LONGEST_CALL = 1000, 500_000, 5.0
_FIRST_PROPAGATIONS, _PASS_GROWTH = 1_000_000, 30  # for one call, in each pass over the regions
_SMALLEST_REGION, _MOST_REGIONS, _LINKING_SIZE = 100, 200, 24
_MOST_LINKS = 500_000  # a cut cannot be stopped, so with more there are no regions


@dataclass
class _Counter:
    totalizer: Totalizer
    weight: int
    place: int
    size: int  # the variables that it stands for


def _regions(program: Program, seed: int) -> Generator[None, None, tuple[Int32s, list[range]]]:
    n, rows = len(program.profit), Hypergraph.union(0, [program.clauses, program.cliques])
    rows = rows.with_edges(np.flatnonzero(rows.sizes <= _LINKING_SIZE))
    rows = rows if pair_count(rows) <= _MOST_LINKS else rows.slice(0, 0)
    graph = adjacency(Hypergraph(n, rows.start, np.maximum(rows.pins, ~rows.pins)))
    return nested(graph, max(_SMALLEST_REGION, n // _MOST_REGIONS), seed)


class _MaxSat:
    def __init__(
        self, job: Job, sat: Sat, weight: Int64s, place: Int32s, regions: list[range]
    ) -> None:
        self.job, self.sat, self._regions = job, sat, regions
        self.bound, variables = int(np.maximum(weight, 0).sum()), np.flatnonzero(weight)
        literals = (variables + 1) * np.sign(weight[variables])
        self.soft = dict(zip(literals.tolist(), np.abs(weight[variables]).tolist(), strict=True))
        self.level = max(self.soft.values(), default=1)
        self._uniform = self.level == min(self.soft.values(), default=1)
        self._place = dict(zip(self.soft, place[variables].tolist(), strict=True))
        self._size = dict.fromkeys(self.soft, 1)
        self._region, self._propagations = 0, _FIRST_PROPAGATIONS
        self._counts: dict[int, tuple[_Counter, int]] = {}  # by assumption: how many may fail
        self._cores: list[tuple[list[int], int]] = []  # that have no counter yet

    def start(self, groups: Hypergraph, covers: bool) -> Steps:
        """Clauses or cliques give a first bound."""
        for group in as_lists(groups):
            if not covers:
                self._relax_clique([v for v in group if v in self.soft])
            elif all(-v in self.soft for v in group):
                self._pay([-v for v in group])
            yield

    def _is_over(self, deadline: Deadline | None = None) -> bool:
        return self.job.part.closed or (deadline or self.job.search.deadline).has_passed()

    def _assume(self, literal: int, weight: int, place: int, size: int) -> None:
        self.soft[literal], self._place[literal], self._size[literal] = weight, place, size

    def _lighten(self, literals: list[int]) -> int:
        weight = min(map(self.soft.__getitem__, literals))
        for literal in literals:
            self.soft[literal] -= weight
            if not self.soft[literal]:
                del self.soft[literal]
        return weight

    def _relax_clique(self, literals: list[int]) -> None:
        """Of those from any weight up, all but one fail, and it is assumed that one holds."""
        literals.sort(key=self.soft.__getitem__, reverse=True)
        levels = [(weight, list(same)) for weight, same in groupby(literals, self.soft.pop)]
        some, size = 0, 0
        for (weight, same), (lighter, _) in pairwise([*levels, (0, literals)]):
            heavier, size = [some] * (size > 0), size + len(same)
            some = self.sat.new_variable() if size > 1 else same[0]
            self.sat.solver.add_clause([-some, *heavier, *same])
            self.bound -= (weight - lighter) * (size - 1)
            self._assume(some, weight - lighter, self._place[same[0]], size)

    def _allow(self, counter: _Counter, failures: int) -> int | None:
        """The assumption that no more fail, unless that says nothing."""
        if failures >= counter.totalizer.size:
            return None
        counter.totalizer.count_to(failures)
        literal = -counter.totalizer.more_than[failures]
        self._assume(literal, counter.weight, counter.place, counter.size)
        self._counts[literal] = counter, failures
        return literal

    def _pay(self, core: list[int]) -> None:
        weight = self._lighten(core)
        self.bound -= weight
        for literal in core:
            if literal in self._counts:
                counter, failures = self._counts.pop(literal)
                self._allow(counter, failures + 1)
        if len(core) == 1:
            self.sat.solver.add_clause([-core[0]])
        else:
            self._cores.append((core, weight))

    def _count_cores(self) -> Steps:
        cores, self._cores, sat = self._cores, [], self.sat
        for core, weight in cores:
            core.sort(key=self._place.__getitem__)  # partial counts of neighbours say the most
            totalizer = Totalizer(sat, [-literal for literal in core])
            counter = _Counter(
                totalizer, weight, self._place[core[0]], sum(map(self._size.__getitem__, core))
            )
            literal = self._allow(counter, 1)
            # Often more than one must fail.
            while literal and sat.solve([literal], _EXHAUSTING_PROPAGATIONS) is False:
                failures = self._counts[literal][1]
                self._pay([literal])
                literal = -totalizer.more_than[failures + 1] if failures + 1 < len(core) else None
            yield

    def _smaller(self, core: list[int]) -> list[int]:
        """Drop each assumption without which a short search still finds a conflict."""
        needed: list[int] = []
        core.sort(key=self._size.__getitem__)
        while core and 1 < len(core + needed) <= _LARGEST_SHRUNK and not self._is_over():
            literal, rest = core.pop(), needed + core
            if self.sat.solve(rest, _PROPAGATIONS_EACH * len(rest)) is False:
                used = set(self.sat.solver.get_core())
                core = [other for other in core if other in used]
            else:
                needed.append(literal)
        return needed + core

    def _next_region(self, satisfied: bool) -> None:
        self._region = (self._region + 1) % len(self._regions)
        if self._region == 0 and satisfied:
            lighter = (weight for weight in self.soft.values() if weight < self.level)
            self.level = max(1, min(max(lighter, default=0), self.level // 2))
        elif self._region == 0:
            self._propagations = min(self._propagations * _PASS_GROWTH, 2**60)

    def _solve(self, assumed: list[int]) -> Generator[None, None, bool | None]:
        """A turn can end here, but not while a core is shrunk: a large one does lasting harm.

        MiniSat begins each call with short restarts and few learnt clauses, so calls must grow.
        """
        job, done = self.job, self.sat.solver.accum_stats
        last = done()["propagations"] + self._propagations
        answer = self.sat.solve(assumed, _AT_ONCE)
        while answer is None and (left := last - done()["propagations"]) > 0:
            yield
            call = job.search.deadline.within(min(job.seconds, _LONGEST_CALL))
            answer = self.sat.solve_until(assumed, left, partial(self._is_over, call))
        return answer

    def step(self) -> Steps:
        sat, level, place, region = self.sat, self.level, self._place, self._regions[self._region]
        first, last = region.start, region.stop
        assumed = [x for x, w in self.soft.items() if first <= place[x] < last and w >= level]
        assumed.sort(key=self._size.__getitem__)
        answer = yield from self._solve(assumed)
        if answer and region is self._regions[-1]:
            self.job.offer(sat.values(self.job.model.vertices))
        if answer is False:
            self._pay(self._smaller(sat.solver.get_core()))
        elif not self._cores:
            self._next_region(bool(answer))
        if answer is not False or self._uniform:
            yield from self._count_cores()


def maxsat(job: Job) -> Steps:
    """Its time varies widely with the regions, so each variant cuts its own."""
    model, sat = job.part.made.cliques, Sat()
    program = to_mip(model)
    yield from sat.load(program)
    place, regions = yield from _regions(program, job.search.seed + 1 + job.stats.variant)
    prover = _MaxSat(job, sat, program.profit, place, regions)
    if model.covers:
        groups = disjoint_edges(model)
    else:
        largest_first = program.cliques.with_edges(np.argsort(-program.cliques.sizes, stable=True))
        groups = job.part.made.partition if job.part.has("partition") else largest_first
    yield from prover.start(groups, model.covers)
    while True:
        for _ in chain(prover.step(), [None]):
            job.tighten(prover.bound)
            yield

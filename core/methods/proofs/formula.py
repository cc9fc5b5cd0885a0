"""Whether disjoint groups are a tight bound: can a solution have just one vertex of each?

They are the cliques of a partition for a packing, and edges for a covering.
probSAT is quickest on uniformly random formulas, and a SAT solver on others. Only that can say no.
"""

import math
from contextlib import closing
from typing import Any

import numpy as np

from kernelpipe.core.graphs.adjacency import edges_of_graph
from kernelpipe.core.graphs.hypergraph import Hypergraph, ids
from kernelpipe.core.methods.bounds.partition import partition
from kernelpipe.core.methods.external.helper import Helper
from kernelpipe.core.methods.local_search.choices import MOST_CLIQUES, choose
from kernelpipe.core.methods.local_search.probsat import satisfy
from kernelpipe.core.methods.proofs.sat import Sat
from kernelpipe.core.methods.proofs.tiny import close_tiny
from kernelpipe.core.methods.starts.covers import disjoint_edges
from kernelpipe.core.methods.starts.opening import open_search
from kernelpipe.core.model.model import MATRIX_VERTICES, Model
from kernelpipe.core.model.program import Program
from kernelpipe.core.search.job import Job
from kernelpipe.core.search.method import Steps

_EVEN_GROUPS, _MOST_WALKED, _EVEN_SECONDS = 2000, 8, 0.05
_FEW_PINS, _FIRST_CALLS, _PROPAGATIONS = 20_000, 3, 100_000


def _program(model: Model, groups: Hypergraph) -> Program:
    if not model.covers:
        return Program(model.profit, groups, edges_of_graph(model.conflicts))
    outside = ~ids(~model.mask(groups.pins))
    barred = Hypergraph(0, np.arange(len(outside) + 1), outside)
    return Program(model.profit, Hypergraph.union(0, [model.h, barred]), groups)


def _by_sat(job: Job, program: Program) -> Steps:
    """Offers a solution if there is one. MiniSat ends an easy search before CaDiCaL could start."""
    if job.model.pins + job.model.pairs * (not job.model.covers) <= _FEW_PINS:
        yield from (sat := Sat()).load(program)
        for _ in range(_FIRST_CALLS):
            if (answer := sat.solve([], _PROPAGATIONS)) is not None:
                if answer:
                    job.offer(sat.values(job.model.vertices))
                return
            yield

    def report(kind: str, content: Any) -> bool:
        if kind == "solution":
            job.offer(np.frombuffer(content, np.bool_, job.model.vertices))
        return not job.part.closed

    clauses, _ = program.as_clauses()
    literals = clauses.pins + (clauses.pins >= 0)
    request = {"literals": literals.tobytes(), "start": clauses.start.tobytes()}
    with closing(Helper("cadical", request)) as helper:
        while not helper.ended:
            helper.listen(job.turn, report)
            job.memory = max(job.memory, helper.memory())
            yield


def decide(job: Job) -> Steps:
    """The two share the time, at first evenly. The larger the formula, the less the walk has."""
    part, model, groups = job.part, job.model, job.part.made.partition
    tight = -groups.edges if model.covers else groups.edges
    few = not model.covers and model.vertices <= MATRIX_VERTICES and groups.edges <= MOST_CLIQUES
    walk = (choose if few else satisfy)(job)
    ratio, walked, solved = min(_MOST_WALKED, (_EVEN_GROUPS / groups.edges) ** 0.5), 0.0, 0.0
    with closing(_by_sat(job, _program(model, groups))) as solver:
        while part.value < tight <= part.bound:
            began = job.seconds
            if walked <= solved * (min(ratio, 1) if solved < _EVEN_SECONDS else ratio):
                walked += math.inf if next(walk, True) else job.seconds - began
            elif next(solver, True) and part.value < tight:
                job.tighten(tight - 1)
            else:
                solved += job.seconds - began
            yield


def formula(job: Job) -> Steps:
    """Structions blur a formula beyond use, so it asks for a kernel without them.

    Only a proof of all the parts of that is likely to count.
    """
    search, own = job.search, job.part
    if own.model.covers:
        own.made.partition = disjoint_edges(own.model)
    job.stats.is_committed = True
    with search.lock:
        plainer = (
            search.other_kernels.pop() if search.other_kernels and not own.model.covers else None
        )
    if plainer:
        decomposition = open_search(search, plainer(search.deadline))
        close_tiny(decomposition)
    for job.part in decomposition.parts() if plainer else [own]:
        if job.part is not own:
            model = job.model
            if model.covers or not model.is_unweighted or model.pairs > 4 * own.model.pairs:
                return
            for _ in partition(job):
                job.stats.forget_bounds()  # those bounds are another part's, and show no course
                yield
            job.stats.forget_bounds()
        yield from decide(job)
        if not job.part.closed:
            return

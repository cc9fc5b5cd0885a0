"""Whether a partition into cliques is tight: can a solution have a vertex of each?

probSAT is quickest on uniformly random formulas, and CaDiCaL on others. Only that can say no.
"""

from contextlib import closing
from typing import Any

import numpy as np

from kernelpipe.core.graphs.adjacency import edges_of_graph
from kernelpipe.core.methods.bounds.partition import partition
from kernelpipe.core.methods.outside.helper import Helper
from kernelpipe.core.methods.proofs.tiny import close_tiny
from kernelpipe.core.methods.starts.opening import open_search
from kernelpipe.core.methods.walks.choices import MOST_CLIQUES, choose
from kernelpipe.core.methods.walks.probsat import satisfy
from kernelpipe.core.models.model import MATRIX_VERTICES
from kernelpipe.core.models.program import Program
from kernelpipe.core.search.job import Job
from kernelpipe.core.search.method import Steps

_EVEN_CLIQUES, _MOST_WALKED = 2000, 5


def decide(job: Job) -> Steps:
    """The two share the time. The larger the formula, the less goes to the walk."""
    part, graph, cliques = job.part, job.model.conflicts, job.part.made["partition"]
    few = graph.vertices <= MATRIX_VERTICES and cliques.edges <= MOST_CLIQUES
    walk = (choose if few else satisfy)(job)
    job.account.aims_at = cliques.edges if few else None
    ratio = min(_MOST_WALKED, (_EVEN_CLIQUES / cliques.edges) ** 0.5)
    clauses, _ = Program(job.model.profit, cliques, edges_of_graph(graph)).as_clauses()
    literals = clauses.pins + (clauses.pins >= 0)

    def report(kind: str, content: Any) -> bool:
        if kind == "solution":
            job.offer(np.frombuffer(content, np.bool_, graph.vertices))
        elif kind == "end" and part.value < cliques.edges:
            job.tighten(cliques.edges - 1)
        return not part.closed

    with closing(
        Helper("cadical", {"literals": literals.tobytes(), "start": clauses.start.tobytes()})
    ) as helper:
        walked = 0.0  # seconds more than CaDiCaL has had
        while part.value < cliques.edges <= part.bound:
            began, walks = job.seconds, walked <= 0
            if walks:
                next(walk, None)
            else:
                helper.listen(job.turn, report)
                job.memory = max(job.memory, helper.memory())
            walked += (job.seconds - began) * (1 if walks else -ratio)
            yield


def formula(job: Job) -> Steps:
    """Structions blur a formula beyond use, so it asks for a kernel without them.

    Only a proof of all the parts of that is likely to count.
    """
    search, own = job.search, job.part
    if own.made["partition"].edges > own.bound:
        return
    job.account.trial *= 2  # it gives no sign before its answer
    with search.lock:
        plainer = search.other_kernels.pop() if search.other_kernels else None
    if plainer:
        pieces = open_search(search, plainer(search.budget))
        close_tiny(pieces)
    for job.part in pieces.parts() if plainer else [own]:
        if job.model.covers or not job.model.is_unweighted or job.model.pairs > 4 * own.model.pairs:
            return
        if job.part is not own:
            for _ in partition(job):
                job.account.begin()  # those bounds are another part's, and show no course
                yield
            job.account.begin()
        yield from decide(job)
        if not job.part.closed:
            return

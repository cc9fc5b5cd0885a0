"""A search for one vertex from each clique of a partition.

Where that bound is tight or nearly so, the graph is a constraint satisfaction problem with a
variable for each clique.
"""

import numpy as np

from kernelpipe.core.jit import Bools, Bytes, Int32s, Int64s, State, compiled, entry
from kernelpipe.core.search.job import Job
from kernelpipe.core.search.method import Steps
from kernelpipe.core.structures.rng import Rng, below

MOST_CLIQUES = 255  # conflicts are counted in bytes
_FEW_CONFLICTS = 8


class _Choices(State):
    """Vertices are numbered clique by clique."""

    start: Int64s
    conflict: Bytes  # a row for each vertex, without its own clique
    clashes: Bytes  # per vertex: with the chosen ones
    choice: Int32s
    changed_at: Int64s
    pairs: int  # of chosen vertices in conflict
    step: int
    bad: Int32s
    left_out: Bools
    best: Int32s  # per clique: its vertex, or -1
    best_size: int
    rng: Rng


@compiled
def _conflicts_of(s: _Choices, v: int) -> Bytes:
    return s.conflict[v * len(s.clashes) : (v + 1) * len(s.clashes)]


@compiled
def _alternative(s: _Choices, c: int) -> tuple[int, int]:
    """The best other vertex of a clique, and the conflicts that it would add."""
    best, least, ties = s.choice[c], 1000, 0
    for v in range(s.start[c], s.start[c + 1]):
        if s.clashes[v] <= least and v != s.choice[c]:
            ties = ties * (s.clashes[v] == least) + 1
            best, least = v if ties == 1 or below(s.rng, ties) == 0 else best, s.clashes[v]
    return best, least - s.clashes[s.choice[c]]


@compiled
def _keep_if_best(s: _Choices, bad: Int32s) -> None:
    """Leave out the vertex with the most conflicts, until none is left."""
    size = len(s.choice)
    while size > s.best_size:
        worst, most = -1, 0
        for c in bad:
            count, conflict = 0, _conflicts_of(s, s.choice[c])
            for d in bad:
                count += conflict[s.choice[d]] * (not (s.left_out[c] or s.left_out[d]))
            worst, most = (c, count) if count > most else (worst, most)
        if worst < 0:
            s.best_size = size
            for c in range(len(s.choice)):
                s.best[c] = -1 if s.left_out[c] else s.choice[c]
        else:
            s.left_out[worst], size = True, size - 1
    for c in bad:
        s.left_out[c] = False


@entry
def _repair(s: _Choices, steps: int) -> None:
    """After Rosin (2014): mend a random conflict at its older end, unless that does badly."""
    for _ in range(steps):
        count, clashes = 0, s.clashes
        for c, v in enumerate(s.choice):
            s.bad[count] = c
            count += clashes[v] > 0
        if s.pairs <= min(_FEW_CONFLICTS, 2 * (len(s.choice) - s.best_size) + 1):
            _keep_if_best(s, s.bad[:count])
        if count == 0:
            return
        first = s.bad[below(s.rng, count)]
        second, conflict = first, _conflicts_of(s, s.choice[first])
        skip = below(s.rng, clashes[s.choice[first]])
        for c in s.bad[:count]:
            second, skip = c if skip >= 0 else second, skip - conflict[s.choice[c]]
        if s.changed_at[second] < s.changed_at[first]:
            first, second = second, first
        v, cost = _alternative(s, first)
        if cost > 0 and (s.changed_at[second] != s.step or v == s.choice[first]):
            u, other_cost = _alternative(s, second)
            if other_cost < cost + below(s.rng, 2):
                first, v = second, u
        s.step += 1
        s.pairs += clashes[v] - clashes[s.choice[first]]
        old, new = _conflicts_of(s, s.choice[first]), _conflicts_of(s, v)
        for u in range(len(clashes)):
            clashes[u] += new[u] - old[u]
        s.choice[first], s.changed_at[first] = v, s.step


def choose(job: Job) -> Steps:
    part, s, cliques = job.part, _Choices(), job.part.made["partition"]
    if cliques.edges > MOST_CLIQUES:
        return
    job.account.aims_at = cliques.edges
    conflict = job.model.conflict_matrix(cliques.pins).view(np.uint8)
    own = np.repeat(np.arange(cliques.edges), cliques.sizes)
    conflict[own[:, None] == own] = 0
    s.start, s.conflict, s.rng = cliques.start, conflict.ravel(), Rng(job.seed())
    s.choice = job.rng.integers(cliques.start[:-1], cliques.start[1:]).astype(np.int32)
    s.clashes = conflict[s.choice].sum(axis=0, dtype=np.uint8)
    s.pairs, s.changed_at = int(s.clashes[s.choice].sum()) // 2, np.zeros(cliques.edges, np.int64)
    s.bad, s.best = np.zeros((2, cliques.edges + 1), np.int32)
    s.left_out = np.zeros(cliques.edges, np.bool_)
    while True:
        s.best_size, s.best[:] = part.value - (not job.account.is_aimed), -1
        _repair(s, 10 + job.slice // 100)
        job.rival(cliques.pins[s.best[s.best >= 0]])
        yield

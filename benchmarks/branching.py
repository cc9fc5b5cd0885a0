"""Branching strategies."""

import numpy as np

from benchmarks.harness import CORPUS, WORK
from benchmarks.results import line, table
from kernelpipe import Lake
from kernelpipe.core.deadline import Deadline
from kernelpipe.core.engines.packing.chain import PACKING
from kernelpipe.core.graphs.generators import GRAPH_MODELS, Recipe, uniform_sets
from kernelpipe.core.graphs.hypergraph import Hypergraph
from kernelpipe.core.jit import work_clock
from kernelpipe.core.methods import solvers
from kernelpipe.core.reduction.limits import PRESETS
from kernelpipe.core.reduction.plan import Plan
from kernelpipe.core.reduction.stage import Reduction
from kernelpipe.core.search.parts import Decomposition
from kernelpipe.core.search.search import Search
from kernelpipe.core.search.tuning import BRANCHINGS, Tuning
from kernelpipe.storage.lake.store import Store

_SECONDS = 3
_RULES = frozenset(rule.name for rules in PACKING.stages.values() for rule in rules)


def _random(vertices: int, edges: int, seed: int = 0) -> Hypergraph:
    return next(uniform_sets(Recipe(vertices, edges, size=2, seed=seed)))


def _ring(clusters: int, links: int, closed: bool) -> Hypergraph:
    """Random graphs of 50 vertices in a row, with a few edges from each to the next."""
    rng, n = np.random.default_rng(0), 50 * clusters
    pairs = [_random(50, 250, seed).pins + 50 * seed for seed in range(clusters)]
    for first in range(0, n if closed else n - 50, 50):
        pairs.append((first + rng.integers(50, size=(links, 2)) + [0, 50]).ravel() % n)
    return Hypergraph.of_pairs(n, np.concatenate(pairs))


def _geometric(vertices: int, degree: int) -> Hypergraph:
    return Hypergraph.union(
        vertices, list(GRAPH_MODELS["geometric"](Recipe(vertices, degree=degree)))
    )


def _corpus(name: str, complement: bool = False) -> Hypergraph:
    h = Store(WORK / "lake").instance(Lake(WORK / "lake").ingest(CORPUS / name)).tables.load()
    apart = np.triu(np.ones((h.vertices, h.vertices), bool), 1) if complement else None
    if complement:
        apart[h.pins[0::2], h.pins[1::2]] = False
    return Hypergraph.of_pairs(h.vertices, np.argwhere(apart)) if complement else h


def _instances() -> dict[str, Hypergraph]:
    return {
        "C125.9": _corpus("graphs/C125.9.clq", complement=True),
        "keller4": _corpus("graphs/keller4.clq", complement=True),
        "MANN_a27": _corpus("graphs/MANN_a27.clq", complement=True),
        "ibm01": _corpus("hypergraphs/ibm01.hgr"),
        "random 130/520": _random(130, 520),
        "random 220/550": _random(220, 550),
        "chain, 1 link": _ring(8, 1, closed=False),
        "ring, 2 links": _ring(8, 2, closed=True),
        "geometric 400": _geometric(400, 25),
    }


def _opened(h: Hypergraph, branching: str) -> Decomposition:
    """A strong kernel with the same incumbent for every method, whose time is not counted."""
    kernel = Reduction(PACKING.reduce(h, Plan(_RULES, PRESETS["strong"]), Deadline()).kernel)
    first = Search(Deadline().within(0.1))
    solvers.run(solvers.opened(first, kernel, "local"), "local")
    search = Search(Deadline(), tuning=Tuning(branching=branching))
    return solvers.opened(search, kernel, "auto", first.solution())


def _timed(pieces: Decomposition) -> str:
    search, began = pieces.search, work_clock()
    search.deadline = Deadline().within(_SECONDS)
    solvers.run(pieces, "branch")
    return f"over {_SECONDS}" if search.value < search.bound else f"{work_clock() - began:.2f}"


def strategies() -> None:
    """Seconds and branches to a proof, for every branching strategy."""
    table("Seconds / branches", "graph", *BRANCHINGS)
    for name, h in _instances().items():
        cells = []
        for strategy in BRANCHINGS:
            seconds = _timed(pieces := _opened(h, strategy))
            branches = sum(e.applications for e in pieces.search.effects if e.rule == "branches")
            cells.append(f"{seconds} / {branches}")
        line(name, *cells)

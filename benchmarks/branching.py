"""Branching strategies, and the exact methods that `auto` chooses among."""

import networkx as nx
import numpy as np

from benchmarks.harness import CORPUS, WORK
from benchmarks.results import line, table
from kernelpipe.core.budget import Budget
from kernelpipe.core.engines.packing.chain import PACKING
from kernelpipe.core.graphs.generators import GRAPH_MODELS, Recipe, uniform_sets
from kernelpipe.core.graphs.hypergraph import Hypergraph
from kernelpipe.core.jit import work_clock
from kernelpipe.core.methods import solvers
from kernelpipe.core.methods.proofs.branching.solver import USUAL_RULES, BranchAndReduce
from kernelpipe.core.methods.proofs.branching.tree import EVERYTHING, NO_SWAPS
from kernelpipe.core.methods.table import METHODS
from kernelpipe.core.models.constraint import Constraint
from kernelpipe.core.reduction.limits import PRESETS
from kernelpipe.core.reduction.plan import Plan
from kernelpipe.core.reduction.stage import Reduction
from kernelpipe.core.search.driver import Driver
from kernelpipe.core.search.parts import Part, Pieces
from kernelpipe.core.search.search import Search
from kernelpipe.core.search.tuning import CHOICES, Tuning
from kernelpipe.pipeline import Lake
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


def _opened(h: Hypergraph, branching: str = "auto") -> Pieces:
    """A strong kernel with the same incumbent for every method, whose time is not counted."""
    kernel = Reduction(PACKING.reduce(h, Plan(_RULES, PRESETS["strong"]), Budget()).kernel)
    first = Search(Constraint.PACKING, Budget().within(0.1))
    solvers.run(solvers.opened(first, kernel, "local"), "local")
    search = Search(Constraint.PACKING, Budget(), tuning=Tuning(branching=branching))
    return solvers.opened(search, kernel, "auto", first.solution())


def _timed(pieces: Pieces, name: str) -> str:
    search, began = pieces.search, work_clock()
    search.budget = Budget().within(_SECONDS)
    if name in solvers.SOLVERS:
        solvers.run(pieces, name)
    else:
        own = [method for method in METHODS if method.name == name]
        Driver(pieces, lambda part: [m for m in own if m.suits(part.model)]).run()
    return f"over {_SECONDS}" if search.value < search.bound else f"{work_clock() - began:.2f}"


def _searched(part: Part, features: int, rules: frozenset[str]) -> tuple[float, int]:
    solver = BranchAndReduce(part.model.conflicts, part.value, "auto", features, rules)
    began = work_clock()
    while not solver.advance():
        pass
    return work_clock() - began, solver.tree.branches


def strategies() -> None:
    """Seconds and branches to a proof, for every branching strategy."""
    table("Seconds / branches", "graph", *CHOICES["branching"])
    for name, h in _instances().items():
        cells = []
        for strategy in CHOICES["branching"]:
            seconds = _timed(pieces := _opened(h, strategy), "branch")
            branches = sum(e.applications for e in pieces.search.effects if e.rule == "branches")
            cells.append(f"{seconds} / {branches}")
        line(name, *cells)


def pruning() -> None:
    """Branch-and-reduce without the including branch's packing constraints, and with `desk`."""
    variants = {
        "default": (EVERYTHING, USUAL_RULES),
        "without the including branch's constraints": (EVERYTHING & ~NO_SWAPS, USUAL_RULES),
        "with `desk`": (EVERYTHING, USUAL_RULES | {"desk"}),
    }
    table("Seconds, the best of three / branches", "graph", *variants)
    cubic = Hypergraph.of_pairs(200, np.array(nx.random_regular_graph(3, 200, seed=0).edges))
    for name, h in (_instances() | {"cubic 200": cubic}).items():
        parts, cells = list(_opened(h).parts()), []
        for variant in variants.values():
            runs = [[_searched(part, *variant) for part in parts] for _ in range(3)]
            seconds, branches = min(tuple(map(sum, zip((0, 0), *run, strict=True))) for run in runs)
            cells.append(f"{seconds:.3f} / {branches}")
        line(name, *cells)


def routes() -> None:
    """Seconds to a proof for each exact method, and for `auto`, all on one thread."""
    table("Seconds", "graph", "kernel", "bitset", "branch", "CP-SAT", "`auto`")
    for name, h in (_instances() | {"vc-exact_031": _corpus("graphs/vc-exact_031.gr")}).items():
        times = [_timed(_opened(h), method) for method in ("bitset", "branch", "cpsat", "auto")]
        line(name, _opened(h).view.reduction.kernel.vertices, *times)

"""Every method, in the order of their first turns."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from kernelpipe.core.graphs.ranged import Ranged
from kernelpipe.core.models.constraint import Constraint
from kernelpipe.core.models.model import MATRIX_VERTICES, Model
from kernelpipe.core.search.method import PLAIN, Kind, Method

START, WALK, BOUND, PROOF = Kind
_PARTIAL, _RANGES = frozenset([Constraint.BUDGET, Constraint.QUOTA]), frozenset([Constraint.RANGES])
_LINEAR = PLAIN | _RANGES
_PROCESS, _SERVER = 20 << 20, 60 << 20
_MOST_BITS = 2048  # vertices, and edges, of a covering on bitsets


def _anything(m: Model) -> bool:
    return True


def _covering(m: Model) -> bool:
    return m.covers


def _packing(m: Model) -> bool:
    return not m.covers


def _unweighted(m: Model) -> bool:
    return m.is_unweighted


def _plain_packing(m: Model) -> bool:
    return m.is_unweighted and not m.covers


def _plain_covering(m: Model) -> bool:
    return m.is_unweighted and m.covers


def _on_a_matrix(m: Model) -> bool:
    """A clique's searches pick what their matrix can hold."""
    few = m.vertices <= MATRIX_VERTICES or not m.constraint.is_additive
    return few and not (m.covers or m.h.has_penalties)


def _is_crowded(m: Model) -> bool:
    """Only whether bitsets have their first turn before the general solvers, or after."""
    return m.vertices <= 400 or 40 * m.pairs >= m.vertices**2


def _linear(m: Model) -> bool:
    return not m.h.has_penalties


def _is_wide(m: Model) -> bool:
    """An LP's basis has a vertex for each edge, so only then are there many to leave out."""
    return _linear(m) and m.constraint.is_additive and m.vertices > 2 * m.h.edges


def _needs_nothing(m: Model) -> bool:
    return isinstance(m.h, Ranged) and not m.h.low.any()


def _is_exclusive(m: Model) -> bool:
    return isinstance(m.h, Ranged) and bool(m.h.low.any() and (m.h.high == 1).all())


def _bitmasks(m: Model) -> int:
    return (m.vertices + m.h.edges) * (m.h.edges // 8 + 100) + 8 * m.pins


def _plain_matrix(m: Model) -> bool:
    return _plain_packing(m) and m.vertices <= MATRIX_VERTICES


def _small_covering(m: Model) -> bool:
    return _plain_covering(m) and max(m.vertices, m.h.edges) <= _MOST_BITS


def _bytes(pin: int = 0, vertex: int = 0, pair: int = 0, fixed: int = 0) -> Callable[[Model], int]:
    """Only a packing is expanded to pairs."""
    return lambda m: fixed + pin * m.pins + vertex * m.vertices + pair * m.pairs * (not m.covers)


def _matrix(cell: float) -> Callable[[Model], int]:
    def memory(m: Model) -> int:
        lists = 16 * m.pairs if m.constraint.is_additive else 24 * m.h.pin_count
        return lists + int(cell * min(m.vertices, MATRIX_VERTICES) ** 2)

    return memory


def _basis(m: Model) -> int:
    """Two inverses, for half as many basic vertices as there can be."""
    edges = m.h.edges if m.constraint.is_additive else m.pairs
    return 4 * min(m.vertices, edges) ** 2 + 24 * m.pins + 200 * m.vertices


def _cuts(m: Model) -> int:
    """A penalty has a row and a vertex of its own."""
    return 64 * m.pins + 200 * m.vertices + 300 * len(m.h.removable()[0])


def _stacks(m: Model) -> int:
    return 200 * m.pairs + 1000 * m.vertices + 2 * m.vertices**2


_WALK, _LP = _bytes(32, 100), ("cliques", "lp")


def _partial(
    name: str,
    kind: Kind,
    function: str,
    memory: Callable[[Model], int] = lambda m: 8 * m.pins + 100 * (m.vertices + m.h.edges),
    **traits: Any,
) -> Method:
    return Method(name, kind, function, _anything, memory, constraints=_PARTIAL, **traits)


def _outside(name: str, pin: int, vertex: int, **traits: Any) -> Method:
    """The first of them to begin has OR-Tools loaded, which takes longer than many searches."""
    memory = _bytes(pin, vertex, fixed=_PROCESS)
    own = f"outside.programs.{name.replace('-', '_')}", _anything, memory
    traits = {"needs": ("cliques",), "constraints": _LINEAR} | traits
    return Method(name, PROOF, *own, at_first=lambda m: memory(m) + _SERVER, **traits)


def _ranged(name: str, kind: Kind, function: str, *needs: str) -> Method:
    own = f"ranged.{function}", _anything, _bytes(48, 100), needs
    return Method(name, kind, *own, copies=kind is WALK, constraints=_RANGES)


METHODS = (
    Method("thin", PROOF, "proofs.thin.thin", _anything, _bytes(40, 400), brief=True),
    Method("peeling", START, "starts.peeling.peel", _plain_packing, _bytes(32, 150)),
    Method("anneal", WALK, "walks.annealing.anneal", _plain_packing, _WALK, copies=True),
    Method(
        "anneal",
        WALK,
        "walks.weighted_annealing.anneal",
        lambda m: not (m.covers or m.is_unweighted),
        _WALK,
        copies=True,
    ),
    Method(
        "weighting", WALK, "walks.row_weighting.weigh", _unweighted, _bytes(16, 60, 50), copies=True
    ),
    Method(
        "choices",
        WALK,
        "walks.choices.choose",
        _plain_matrix,
        _matrix(2),
        ("partition",),
        copies=True,
    ),
    Method("pushes", WALK, "walks.pushes.push", _on_a_matrix, _matrix(1), copies=True),
    Method(
        "formula",
        PROOF,
        "proofs.formula.formula",
        _plain_packing,
        _bytes(0, 200, 200),
        ("partition", "lp"),
        is_moot=lambda part: "partition" in part.made and part.made["partition"].edges > part.bound,
    ),
    Method(
        "formula",
        PROOF,
        "proofs.formula.formula",
        _plain_covering,
        _bytes(200, 200),
        ("lp",),
        is_moot=lambda part: part.bound < part.first_bound,  # which disjoint edges have given
    ),
    Method(
        "bitset",
        PROOF,
        "proofs.bitsets.prover.bitsets",
        lambda m: _on_a_matrix(m) and _is_crowded(m),
        _matrix(1.5),
        copies=True,
    ),
    Method("cliques", BOUND, "bounds.lp.cliques", _anything, _bytes(16), constraints=_LINEAR),
    Method(
        "lp", BOUND, "bounds.lp.lp", _anything, _bytes(16, 100), ("cliques",), constraints=_LINEAR
    ),
    replace(_ranged("anneal", WALK, "annealing.anneal"), suits=_needs_nothing),
    _ranged("weighting", WALK, "weighting.weigh"),
    Method(
        "ejections",
        WALK,
        "walks.ejections.eject",
        lambda m: _linear(m) and not m.covers,
        _bytes(48, 100),
        _LP,
        copies=True,
    ),
    Method("partition", BOUND, "bounds.partition.partition", _plain_packing, _bytes(0, 50, 16)),
    Method(
        "small-covers",
        PROOF,
        "proofs.small_covers.small_covers",
        _small_covering,
        lambda m: 8 * m.pins + 5 * m.vertices * m.h.edges,
        copies=True,
    ),
    Method(
        "priced-core", WALK, "walks.priced_cores.weigh_core", _covering, _WALK, _LP, copies=True
    ),
    Method("rotation", WALK, "walks.rotation.rotate", _plain_matrix, _matrix(1), copies=True),
    Method(
        "maxsat",
        PROOF,
        "proofs.maxsat.maxsat",
        _plain_covering,
        _bytes(150, 500),
        ("cliques",),
        after=("partition",),
        variants=2,
    ),
    Method(
        "lp-tree",
        PROOF,
        "proofs.lp_tree.lp_tree",
        _linear,
        _basis,
        _LP,
        at_first=_bytes(16),
        constraints=_LINEAR,
    ),
    Method(
        "partitions",
        PROOF,
        "ranged.partitions.partitions",
        _is_exclusive,
        _bitmasks,
        _LP,
        constraints=_RANGES,
    ),
    _ranged("dives", WALK, "dives.dives", *_LP),
    _ranged("regions", WALK, "regions.regions", *_LP, "solution"),
    Method("dives", WALK, "walks.dives.dives", _linear, _bytes(48, 100), _LP, copies=True),
    Method("cuts", BOUND, "bounds.cuts.cuts", _anything, _cuts, _LP, constraints=_LINEAR),
    Method("regions", WALK, "walks.regions.regions", _linear, _bytes(48, 100), _LP, copies=True),
    Method("priced-tree", PROOF, "proofs.priced_tree.priced_tree", _covering, _bytes(16, 100), _LP),
    Method("lp-core", PROOF, "proofs.lp_tree.cores", _is_wide, _basis, _LP, constraints=_LINEAR),
    _outside("cpsat", 250, 1000, wide=True),
    Method(
        "maxsat",
        PROOF,
        "proofs.maxsat.maxsat",
        lambda m: not _plain_covering(m),
        _bytes(150, 500),
        ("cliques",),
        after=("partition",),
        variants=2,
    ),
    Method(
        "bitset",
        PROOF,
        "proofs.bitsets.prover.bitsets",
        lambda m: _on_a_matrix(m) and not _is_crowded(m),
        _matrix(1.5),
        copies=True,
    ),
    Method("branch", PROOF, "proofs.branching.solver.branch", _plain_packing, _stacks),
    Method("support", WALK, "walks.support.support", _packing, _WALK, _LP, copies=True),
    Method("refinement", WALK, "walks.priced_cores.refine", _covering, _WALK, _LP, copies=True),
    _outside("scip", 600, 2000),
    _outside("highs", 300, 1000),
    Method("rls", WALK, "walks.rls.rls", _packing, _bytes(300, 300), copies=True),
    Method(
        "neighbourhoods",
        WALK,
        "walks.neighbourhoods.neighbourhoods",
        _anything,
        _bytes(32, fixed=2 * _PROCESS),
        _LP,
        copies=True,
        at_first=_bytes(32, fixed=_PROCESS + _SERVER),
    ),
    _outside("cpsat-cores", 250, 1000),
    Method(
        "certificate",
        PROOF,
        "starts.certified.certificate",
        _plain_covering,
        _bytes(100, 200),
        brief=True,
    ),
    Method("greedy", START, "starts.greedy.greedy", _anything, _WALK),
    Method("approx", START, "starts.certified.approx", _plain_covering, _bytes(40, 100)),
    Method("lp-round", START, "starts.certified.lp_round", _plain_covering, _bytes(32, 100)),
    _ranged("greedy", START, "starts.restarts"),
    _partial("swaps", WALK, "partial.walks.swaps", copies=True),
    _partial("lp", BOUND, "partial.bound.lagrangian"),
    _partial("tabu", WALK, "partial.walks.tabu", copies=True),
    _partial("weighting", WALK, "partial.walks.weigh", copies=True),
    _partial("priced-tree", PROOF, "partial.tree.tree", needs=("lp",)),
    _outside("highs", 300, 1000, needs=(), constraints=_PARTIAL),
    _outside("scip", 600, 2000, needs=(), constraints=_PARTIAL),
    _outside("cpsat", 250, 1000, needs=(), constraints=_PARTIAL, wide=True),
    _partial("greedy", START, "partial.greedy.restarts"),
)


_KINDS = {method.name: method.kind for method in METHODS}
_KINDS |= {"start": START, "initial": START, "tiny": PROOF}  # these go before the driver


def kind_of(source: str) -> str | None:
    """None for what stands for whole searches elsewhere: in blocks, or on a cluster."""
    return _KINDS[source].value if source in _KINDS else None

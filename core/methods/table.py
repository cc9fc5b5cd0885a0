"""Every method, in the order of their first turns."""

from collections.abc import Callable
from functools import partial
from typing import Any

from kernelpipe.core.machine import UNCACHED_VERTICES
from kernelpipe.core.model.model import MATRIX_VERTICES, Model
from kernelpipe.core.model.traits import (
    ANY_RANGES,
    COVERINGS,
    LIMITS_OF_ONE,
    LINEAR,
    LINEAR_PACKINGS,
    PACKINGS,
    PLAIN_COVERINGS,
    PLAIN_PACKINGS,
    WITH_LIMIT,
    WITH_RANGES,
    Mixes,
    Trait,
    mixes,
)
from kernelpipe.core.search.method import Kind, Method

START, WALK, BOUND, PROOF = Kind
_PROCESS, _SERVER, _PYSAT = 20 << 20, 60 << 20, 8 << 20
_UNCACHED_PER_PIN = 2e-7  # seconds that a walk takes to its first gain
_WIDE = 6  # vertices for each edge
_THIN, _THIN_VERTICES = 5, 1_000_000  # pins for each vertex; it takes a second on so many
_MOST_BITS = 2048  # vertices, and edges, of a covering on bitsets
_PLAIN = PLAIN_PACKINGS | PLAIN_COVERINGS
_ADDITIVE = LIMITS_OF_ONE - mixes(Trait.CLIQUE, weights=True)
_WITH_ROWS = LIMITS_OF_ONE | ANY_RANGES


def _on_a_matrix(m: Model) -> bool:
    return m.vertices <= MATRIX_VERTICES


def _picks_a_matrix(m: Model) -> bool:
    """A clique's searches pick what their matrix can hold."""
    return m.is_clique or _on_a_matrix(m)


def _is_crowded(m: Model) -> bool:
    """Only whether bitsets have their first turn before the general solvers, or after."""
    return m.vertices <= 400 or 40 * m.pairs >= m.vertices**2


def _is_exclusive(m: Model) -> bool:
    return bool(m.low.any() and (m.high == 1).all())


def _has_cheap_flips(m: Model) -> bool:
    return not (m.has_ranges and m.long.any())


def _bitmasks(m: Model) -> int:
    return (m.vertices + m.edges) * (m.edges // 8 + 100) + 8 * m.pins


def _bytes(pin: int = 0, vertex: int = 0, pair: int = 0, fixed: int = 0) -> Callable[[Model], int]:
    """Only a packing is expanded to pairs."""
    return lambda m: fixed + pin * m.pins + vertex * m.vertices + pair * m.pairs * (not m.covers)


def _matrix(cell: float) -> Callable[[Model], int]:
    def memory(m: Model) -> int:
        lists = 24 * m.pin_count if m.is_clique else 16 * m.pairs
        return lists + int(cell * min(m.vertices, MATRIX_VERTICES) ** 2)

    return memory


def _basis(m: Model) -> int:
    """Two inverses, for half as many basic vertices as there can be."""
    edges = m.pairs if m.is_clique else m.edges
    return 4 * min(m.vertices, edges) ** 2 + 24 * m.pins + 200 * m.vertices


def _cuts(m: Model) -> int:
    """A penalty has a row and a vertex of its own."""
    return 64 * m.pins + 200 * m.vertices + 300 * m.edges * m.has_penalties


def _stacks(m: Model) -> int:
    return 200 * m.pairs + 1000 * m.vertices + 2 * m.vertices**2


def _per_edge_too(m: Model) -> int:
    return 8 * m.pins + 100 * (m.vertices + m.edges)


def _in_folder(
    folder: str,
    kind: Kind,
    name: str,
    function: str,
    traits: Mixes,
    memory: Callable[[Model], int],
    needs: tuple[str, ...] = (),
    **more: Any,
) -> Method:
    return Method(name, kind, f"{folder}.{function}", traits, memory, needs, **more)


_walk = partial(_in_folder, "local_search", WALK, copies=True)
_proof = partial(_in_folder, "proofs", PROOF)


def _external(name: str, traits: Mixes, *needs: str) -> Method:
    """The first of them to begin has OR-Tools loaded, which takes longer than many searches."""
    pin, vertex = {"highs": (300, 1000), "scip": (600, 2000)}.get(name, (250, 1000))
    function, memory = f"external.programs.{name.replace('-', '_')}", _bytes(pin, vertex)
    return Method(
        name,
        PROOF,
        function,
        traits,
        lambda m: memory(m) + _PROCESS,
        needs,
        wide=name == "cpsat",
        at_first=lambda m: memory(m) + _PROCESS + _SERVER,
    )


def _bitset(is_crowded: bool) -> Method:
    def suits(m: Model) -> bool:
        return _picks_a_matrix(m) and _is_crowded(m) == is_crowded

    function = "bitsets.prover.bitsets"
    return _proof("bitset", function, LINEAR_PACKINGS, _matrix(1.5), copies=True, suits=suits)


def _maxsat(traits: Mixes, library: int = 0) -> Method:
    """Where it is seldom the first to end, it waits until loading its `library` is paid for."""
    return _proof(
        "maxsat",
        "maxsat.maxsat",
        traits,
        _bytes(150, 500, fixed=library),
        ("cliques",),
        after=("partition",),
        variants=2,
    )


_WALK, _GUIDED, _LP = _bytes(32, 100), _bytes(48, 100), ("cliques", "lp")

METHODS = (
    _proof("thin", "treewidth.thin", LIMITS_OF_ONE, _bytes(40, 400), brief=True),
    _walk("anneal", "annealing.anneal", PACKINGS, _WALK),
    _walk("weighting", "row_weighting.weigh", _PLAIN, _bytes(16, 60, 50)),
    _walk(
        "choices", "choices.choose", PLAIN_PACKINGS, _matrix(2), ("partition",), suits=_on_a_matrix
    ),
    _walk("pushes", "pushes.push", LINEAR_PACKINGS, _matrix(1), suits=_picks_a_matrix),
    _proof(
        "formula",
        "formula.formula",
        PLAIN_PACKINGS,
        _bytes(0, 200, 200),
        ("partition", "lp"),
        is_moot=lambda part: part.has("partition") and part.made.partition.edges > part.bound,
    ),
    _proof(
        "formula",
        "formula.formula",
        PLAIN_COVERINGS,
        _bytes(200, 200),
        ("lp",),
        is_moot=lambda part: part.bound < part.first_bound,  # which disjoint edges have given
    ),
    _bitset(is_crowded=True),
    Method("cliques", BOUND, "bounds.lp.cliques", _WITH_ROWS, _bytes(16)),
    Method("lp", BOUND, "bounds.lp.lp", _WITH_ROWS, _bytes(16, 100), ("cliques",)),
    Method("scaling", BOUND, "bounds.scaling.scaling", _ADDITIVE, _bytes(8, 24), ("cliques",)),
    _walk("evictions", "evictions.anneal", WITH_RANGES, _GUIDED, suits=lambda m: not m.low.any()),
    _walk("weighting", "weighting.weigh", ANY_RANGES, _GUIDED),
    _walk("ejections", "ejections.eject", LINEAR_PACKINGS, _GUIDED, _LP),
    Method("partition", BOUND, "bounds.partition.partition", PLAIN_PACKINGS, _bytes(0, 50, 16)),
    _proof(
        "small-covers",
        "small_covers.small_covers",
        PLAIN_COVERINGS,
        lambda m: 8 * m.pins + 5 * m.vertices * m.edges,
        copies=True,
        suits=lambda m: max(m.vertices, m.edges) <= _MOST_BITS,
    ),
    _walk("refinement", "refinement.refine", COVERINGS, _WALK, _LP),
    _maxsat(PLAIN_COVERINGS),
    _proof("lp-tree", "lp_tree.lp_tree", LINEAR, _basis, _LP, at_first=_bytes(16)),
    _proof("partitions", "partitions.partitions", WITH_RANGES, _bitmasks, _LP, suits=_is_exclusive),
    _walk(
        "anneal",
        "fines.anneal",
        COVERINGS | WITH_RANGES,
        _bytes(8, 60),
        copies=False,
        suits=_has_cheap_flips,
    ),
    _walk("cores", "cores.cores", ANY_RANGES, _GUIDED, _LP, suits=lambda m: m.is_tied),
    _walk("dives", "dives.dives", LINEAR, _GUIDED, _LP),
    Method("cuts", BOUND, "bounds.cuts.cuts", _WITH_ROWS, _cuts, _LP),
    _walk("regions", "regions.regions", LINEAR, _GUIDED, (*_LP, "solution")),
    _proof("priced-tree", "priced_tree.priced_tree", COVERINGS, _bytes(16, 100), _LP),
    _external("cpsat", _WITH_ROWS, "cliques"),
    _maxsat(LIMITS_OF_ONE - PLAIN_COVERINGS, _PYSAT),
    _bitset(is_crowded=False),
    _proof("branch", "branching.solver.branch", PLAIN_PACKINGS, _stacks),
    _walk("support", "support.support", PACKINGS, _WALK, _LP),
    _external("scip", _WITH_ROWS, "cliques"),
    _external("highs", _WITH_ROWS, "cliques"),
    _walk("rls", "rls.rls", PACKINGS, _bytes(300, 300)),
    _external("cpsat-cores", _WITH_ROWS, "cliques"),
    Method("greedy", START, "starts.greedy.greedy", _WITH_ROWS | WITH_LIMIT, _WALK),
    Method("approx", START, "starts.certified.approx", PLAIN_COVERINGS, _bytes(40, 100)),
    Method("lp-round", START, "starts.certified.lp_round", PLAIN_COVERINGS, _bytes(32, 100)),
    _walk("swaps", "exchange_walks.swaps", WITH_LIMIT, _per_edge_too),
    Method("lp", BOUND, "bounds.lagrangian.lagrangian", WITH_LIMIT, _per_edge_too),
    _walk("weighting", "exchange_walks.weigh", WITH_LIMIT, _per_edge_too),
    _proof("priced-tree", "best_first.tree", WITH_LIMIT, _per_edge_too, ("lp",)),
    *(_external(name, WITH_LIMIT) for name in ("highs", "scip", "cpsat")),
)


def for_a_large(model: Model, seconds: float) -> set[str]:
    """The methods whose steps stay cheap, on a part that is too large to try them all."""
    if model.vertices > UNCACHED_VERTICES and _UNCACHED_PER_PIN * model.pin_count > seconds:
        return set()
    if model.is_clique:
        return {"bitset", "pushes"}
    if model.has_limit:
        return {"swaps", "weighting", "lp"}
    if model.has_ranges:
        names = {"anneal", "cliques", "lp"}
        is_two_sided = model.needy.any() and model.capped.any()
        if is_two_sided or model.is_tied:
            names |= {"weighting", "dives", "cores"}
        return names | {"dives"} if model.vertices > _WIDE * model.edges else names
    if model.vertices > _WIDE * model.edges:
        return {"cliques", "lp", "dives", "refinement", "ejections"}
    names = {"anneal", "cliques", "scaling"}
    if model.pin_count <= _THIN * model.vertices and model.vertices <= _THIN_VERTICES:
        names.add("thin")
    if model.covers:
        names.add("weighting")
    return names


_KINDS = {method.name: method.kind for method in METHODS}
_KINDS |= {"start": START, "initial": START, "tiny": PROOF}  # these go before the driver


def kind_of(source: str) -> str | None:
    """None for what stands for whole searches elsewhere: in blocks, or on a cluster."""
    return _KINDS[source].value if source in _KINDS else None

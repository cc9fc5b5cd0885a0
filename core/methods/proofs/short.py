"""A short exact search on a small linear model."""

from collections.abc import Generator
from dataclasses import replace

import numpy as np

from kernelpipe.core.deadline import SLICE, Deadline
from kernelpipe.core.engines.covering.stage import apply_rules
from kernelpipe.core.engines.engine import engine_for
from kernelpipe.core.engines.packing.hypergraph.stage import reduce_hypergraph
from kernelpipe.core.jit import Bools
from kernelpipe.core.linear.rows import Rows
from kernelpipe.core.linear.tree import LpTree
from kernelpipe.core.model.bundles import Bundles
from kernelpipe.core.model.model import Model
from kernelpipe.core.reduction.limits import PRESETS
from kernelpipe.core.reduction.plan import Plan
from kernelpipe.core.reduction.scope import WHOLE
from kernelpipe.core.reduction.stage import Reduction

_FOR_PACKINGS = "degree_zero", "degree_one", "size_one_edge", "sunflower", "replacement"
_FOR_COVERINGS = "unit_edge", "duplicate_edge", "vertex_domination"
_FOR_RANGES = "forced_edge", "idle_edge", "free_vertex", "duplicate_edge", "edge_domination"
_PLAN = Plan(frozenset({*_FOR_PACKINGS, *_FOR_COVERINGS, "edge_domination"}), PRESETS["fast"])
_MOST_BASIC = 3000  # vertices


def _reduced(model: Model, deadline: Deadline) -> Reduction:
    """Most edges of a few vertices lie within others, and each would slow every step."""
    if model.has_ranges:
        plan = replace(_PLAN, rules=frozenset({*_FOR_RANGES, "tightening"}))
        return engine_for(model.traits).reduce(model, plan, deadline)
    model = replace(model, profits=model.profit)
    if model.covers:
        return apply_rules(model, _PLAN, deadline, WHOLE)
    return reduce_hypergraph(model, _PLAN.rules, _PLAN.limits, deadline)


def better(
    model: Model, known: int, work: float, rng: np.random.Generator, deadline: Deadline
) -> Generator[None, None, tuple[Bools | None, bool]]:
    """A solution whose value is above the known, if it finds one; and whether it has ended."""
    reduction = _reduced(model, deadline)
    kernel, cutoff = reduction.kernel, known - reduction.offset
    if kernel.is_refuted:
        return None, True
    if not kernel.vertices:
        return reduction.lift(np.zeros(0, np.bool_)) if cutoff < 0 else None, True
    if min(kernel.vertices, kernel.edges) > _MOST_BASIC:
        return None, False
    bundles = Bundles.of(kernel)
    tree = LpTree(Rows.of_bundles(kernel, bundles), kernel.profit[bundles.first], rng)
    tree.start(np.arange(tree.vertices, dtype=np.int32), int(max(cutoff, kernel.floor)))
    if kernel.amounts is None:
        tree.patience = 0  # trials cost more than they save on so small a tree
    while not (ended := tree.advance(SLICE)) and tree.work < work:
        yield
    return reduction.lift(bundles.flags(tree.best)) if tree.has_found else None, ended

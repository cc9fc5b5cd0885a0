"""The packing engine's stages in order: hypergraph rules, then graph rules on the expansion."""

from dataclasses import replace

from kernelpipe.core.deadline import Deadline
from kernelpipe.core.engines.engine import Engine
from kernelpipe.core.engines.packing.graph.reducer import ALL_RULES, NAME, GraphReducer
from kernelpipe.core.engines.packing.hypergraph.rules import RULES
from kernelpipe.core.engines.packing.hypergraph.stage import reduce_hypergraph
from kernelpipe.core.graphs.adjacency import adjacency
from kernelpipe.core.graphs.clique_cover import clique_cover
from kernelpipe.core.graphs.expansion import Split, are_large, split_edges
from kernelpipe.core.graphs.hypergraph import Hypergraph
from kernelpipe.core.jit import work_clock
from kernelpipe.core.model.model import Model
from kernelpipe.core.reduction.locality import localised
from kernelpipe.core.reduction.plan import Plan
from kernelpipe.core.reduction.scope import WHOLE, Scope
from kernelpipe.core.reduction.stage import Effect, Reduction

_BYTES_PER_PAIR = 64
_PAIRS_PER_PIN, _FREE_PAIRS = 20, 2_000_000
_MOST_PASSES = 4
_COVER_SHARE = 0.2  # of the time: a kernel that is left as pairs is too large to keep
_MOST_GROWTH = 2  # of the pins. Structions trade some for fewer vertices.

# Hypergraph rules that the graph stage repeats faster, and the names that they have there.
_REPEATED = {
    "vertex_domination": "vertex_domination",
    "unconfined": "unconfined",
    "isolated_clique": "simplicial",
}


def _affordable(h: Hypergraph, plan: Plan) -> tuple[int, int]:
    """The size of an edge, and the pairs in all."""
    affordable = min(_FREE_PAIRS + _PAIRS_PER_PIN * len(h.pins), plan.memory // _BYTES_PER_PAIR)
    return plan.limits.expansion_size, min(plan.limits.expansion_pairs, affordable)


def affordable_split(h: Hypergraph, plan: Plan) -> Split:
    return split_edges(h, *_affordable(h, plan))


def reduce_graph(
    split: Split, plan: Plan, deadline: Deadline, as_cliques: bool, scope: Scope = WHOLE
) -> Reduction:
    """Graph rules on the small edges. The large ones only lose vertices."""
    began, frozen = work_clock(), split.frozen | scope.frozen_of(split.small)
    own = deadline.within((1 - _COVER_SHARE) * deadline.remaining()) if as_cliques else deadline
    reducer = GraphReducer(adjacency(split.small), frozen, plan, own)
    pairs = reducer.g.edges
    reducer.run(scope.starts())
    reduction = reducer.result()
    kernel, large = reduction.kernel.h, split.large
    large = reduction.carried(large, 1) if large.edges else large
    if as_cliques:
        kernel = clique_cover(adjacency(kernel), reduction.carried(split.small, 3), deadline)
    restated = (
        (split.small.edges - pairs)  # hyperedges became pairs,
        + (reduction.kernel.edges - kernel.edges)  # the pairs left became cliques,
        + (split.large.edges - large.edges)  # and large edges lost all their vertices
    )
    if large.edges:
        kernel = Hypergraph.union(kernel.vertices, [kernel, large])
    seconds = max(0.0, work_clock() - began - sum(e.seconds for e in reduction.effects))
    expansion = Effect(NAME, 0, "expansion", 0, 0, restated, seconds)
    return replace(reduction, kernel=Model(kernel), effects=(*reduction.effects, expansion))


def _one_pass(model: Model, plan: Plan, deadline: Deadline, scope: Scope) -> tuple[Reduction, bool]:
    """Also says whether large edges stood in the way of the graph rules."""
    h = model.h
    has_graph_rules = any(rule.name in plan.rules for rule in ALL_RULES)
    is_graph, reduction = h.is_graph or h.sizes.max(initial=0) <= 2, Reduction(model)
    has_large = not is_graph and are_large(h, *_affordable(h, plan)).any()
    # At a seam the graph rules alone do as well, unless large edges hide some vertices from them.
    graph_suffices = is_graph or (scope.awake is not None and not has_large)
    if not (graph_suffices and has_graph_rules):
        repeated = {name for name, there in _REPEATED.items() if there in plan.rules}
        rules = plan.rules if has_large else plan.rules - repeated
        reduction = reduce_hypergraph(model, rules, plan.limits, deadline, scope)
        scope = scope.after(reduction)
    unexpanded = plan.limits.expansion_pairs == 0 and reduction.kernel.h.sizes.max(initial=0) > 2
    if not has_graph_rules or unexpanded or deadline.has_passed():
        return reduction, False
    if (split := affordable_split(reduction.kernel.h, plan)).frozen.all():
        return reduction, False
    began, graph = work_clock(), reduce_graph(split, plan, deadline, not is_graph, scope)
    if not is_graph and graph.kernel.pin_count > _MOST_GROWTH * reduction.kernel.pin_count:
        wasted = Effect(NAME, 0, "expansion", 0, 0, 0, work_clock() - began)
        return reduction.then(Reduction(reduction.kernel, effects=(wasted,))), False
    return reduction.then(graph), split.large.edges > 0


def reduce_packing(model: Model, plan: Plan, deadline: Deadline, scope: Scope = WHOLE) -> Reduction:
    model = Model(model.h)
    reduction = step = localised(model) if scope.awake is None else Reduction(model)
    for _ in range(_MOST_PASSES):
        before, scope = reduction.kernel.vertices, scope.after(step)
        step, hindered = _one_pass(reduction.kernel, plan, deadline, scope)
        reduction = reduction.then(step)
        if not hindered or deadline.has_passed() or reduction.kernel.vertices >= 0.99 * before:
            break
    return reduction


PACKING = Engine({"hypergraph": RULES, NAME: ALL_RULES}, reduce_packing, __name__)

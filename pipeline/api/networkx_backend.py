"""NetworkX's functions with `backend="kernelpipe"`. They take and return what its own do."""

import math
import time
import warnings
from contextlib import suppress
from itertools import compress
from numbers import Integral, Real
from typing import Any

import numpy as np

from kernelpipe.pipeline.api.calls import solve
from kernelpipe.pipeline.api.results import Result
from kernelpipe.storage.formats.listing import of_networkx
from kernelpipe.storage.formats.parsing.numbers import LARGEST

_HEURISTIC_SECONDS = 10.0
_WEIGHED = {  # the default attribute, and the limit on the sum of the weights
    "max_weight_clique": ("weight", 2.0**52),
    "min_weighted_vertex_cover": (None, LARGEST),
    "min_weighted_dominating_set": (None, LARGEST),
}


class _Converted:
    """The graph itself, and no copy."""

    __networkx_backend__ = "kernelpipe"

    def __init__(self, graph: Any) -> None:
        self.graph, self.is_directed, self.is_multigraph = (
            graph,
            graph.is_directed,
            graph.is_multigraph,
        )


def convert_from_nx(graph: Any, *_: Any, **__: Any) -> _Converted:
    return _Converted(graph)


def convert_to_nx(result: Any, *, name: str | None = None) -> Any:
    return result.graph if isinstance(result, _Converted) else result


def can_run(name: str, args: Any, kwargs: Any) -> bool | str:
    """Or why not, so that NetworkX answers."""
    given = dict(zip(("G", "weight"), args, strict=False)) | kwargs
    usual, limit = _WEIGHED.get(name, (None, 0))
    if name not in _WEIGHED or (attribute := given.get("weight", usual)) is None:
        return True
    weights = list(dict(convert_to_nx(given["G"]).nodes(data=attribute, default=1)).values())
    if not all(issubclass(kind, Real) for kind in set(map(type, weights))):
        # The function itself words that fault as NetworkX does.
        return name == "max_weight_clique" or "a weight is not a real number"
    with suppress(OverflowError):
        if np.abs(np.array(weights, np.float64)).sum() < limit:
            return True
    return "the weights are infinite, or too large"


def _solved(graph: Any, problem: str, weights: list[Any], time_limit: float, **more: Any) -> Result:
    """Only the attribute that was asked for counts, and a self-loop only to a vertex cover."""
    # NetworkX would warn on the next call that what it has cached may be stale.
    (graph.__networkx_cache__ or {}).get("backends", {}).pop("kernelpipe", None)
    listing = of_networkx(graph, None, penalties=False)
    listing.weights, listing.attributes, listing.keeps_loops = weights, (), problem.endswith("vc")
    result = solve(listing, problem, time_limit=time_limit, **more)
    if result.interrupted:
        raise KeyboardInterrupt
    return result


def _cheapest(G: Any, problem: str, weight: str | None, time_limit: float) -> set[Any]:
    graph = convert_to_nx(G)
    weights = [] if weight is None else list(dict(graph.nodes(data=weight, default=1)).values())
    weighted = weights.count(1) < len(weights)
    end = time.monotonic() + time_limit
    chosen = set(_solved(graph, "mw" * weighted + problem, weights * weighted, time_limit).solution)
    if free := chosen.intersection(compress(graph, np.equal(weights, 0))):  # as few as will do
        forced = {"include": chosen - free, "exclude": set(graph) - chosen, "initial": chosen}
        return set(_solved(graph, problem, [], max(end - time.monotonic(), 0), **forced).solution)
    return chosen


def max_weight_clique(
    G: Any, weight: str | None = "weight", time_limit: float = math.inf
) -> tuple[list[Any], int]:
    graph, absent = convert_to_nx(G), object()
    given = {} if weight is None else dict(graph.nodes(data=weight, default=absent))
    if not all(issubclass(kind, Integral) for kind in set(map(type, given.values()))):
        node = next(node for node, value in given.items() if not isinstance(value, Integral))
        if given[node] is absent:
            raise KeyError(f"node {node!r} has no attribute {weight!r}")
        raise ValueError(f"the attribute {weight!r} of node {node!r} is not an integer")
    weights = list(given.values())
    weighted = weights.count(1) < len(weights)
    result = _solved(graph, "mw" * weighted + "clique", weights * weighted, time_limit)
    if result.status != "optimal":
        warnings.warn(f"the clique is not proven to be the heaviest: {result}", stacklevel=2)
    clique = list(filter(given.get, result.solution)) if given else result.solution
    return clique, int(sum(map(given.__getitem__, clique))) if given else len(clique)


def max_clique(G: Any, time_limit: float = _HEURISTIC_SECONDS) -> set[Any]:
    return set(_solved(convert_to_nx(G), "clique", [], time_limit).solution)


def maximum_independent_set(G: Any, time_limit: float = _HEURISTIC_SECONDS) -> set[Any]:
    return set(_solved(convert_to_nx(G), "mis", [], time_limit).solution)


def min_weighted_vertex_cover(
    G: Any, weight: str | None = None, time_limit: float = _HEURISTIC_SECONDS
) -> set[Any]:
    return _cheapest(G, "vc", weight, time_limit)


def min_weighted_dominating_set(
    G: Any, weight: str | None = None, time_limit: float = _HEURISTIC_SECONDS
) -> set[Any]:
    return _cheapest(G, "ds", weight, time_limit)

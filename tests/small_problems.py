"""Tiny instances of every problem as Python objects, with all their optima by brute force."""

from itertools import combinations

import networkx as nx
import numpy as np

from kernelpipe.core.model.traits import LIMITS_OF_ONE
from kernelpipe.pipeline.problems import catalogue

PROBLEMS = {name: own for name, own in catalogue.PROBLEMS.items() if own.traits in LIMITS_OF_ONE}
"""Those that need no budget and no demands. The others have tests of their own."""
ON_SETS = ("set-cover", "set-packing")


def _is_valid(name, graph, sets, chosen):
    rest = graph.subgraph(set(graph) - chosen)
    match name.removeprefix("mw"):
        case "mis" | "is":
            return all(len(edge & chosen) <= 1 for edge in sets)
        case "vc" | "hs":
            return all(edge & chosen for edge in sets)
        case "weak-is":
            return not any(edge <= chosen for edge in sets)
        case "clique":
            return all(graph.has_edge(*pair) for pair in combinations(chosen, 2))
        case "ds":
            return nx.is_dominating_set(graph, chosen)
        case "tvd":
            return not any(nx.triangles(rest).values())
        case "cvd":
            return all(
                nx.density(rest.subgraph(c)) == 1
                for c in nx.connected_components(rest)
                if len(c) > 1
            )
        case "gis":
            return all(p is not None for *_, p in graph.subgraph(chosen).edges(data="penalty"))
        case "set-cover":
            return set().union(*(sets[i] for i in chosen)) == set().union(*sets)
    return all(sets[i].isdisjoint(sets[j]) for i, j in combinations(chosen, 2))


def instance(name, seed, n=8):
    """The source, the arguments of `solve`, and the value of each valid solution."""
    problem, rng = PROBLEMS[name], np.random.default_rng(seed)
    graph = nx.gnp_random_graph(n, 0.25 + 0.1 * (seed % 4), seed=seed)
    source, sets = graph, [set(edge) for edge in graph.edges]
    if name in ("hs", "mwhs", "weak-is", *ON_SETS):
        source = sets = [{i, *rng.choice(n, 2).tolist()} for i in range(n)]
    if problem.penalties:
        for _, _, data in graph.edges(data=True):
            if rng.random() < 0.6:
                data["penalty"] = int(rng.integers(-1, 3))
    weight = dict(
        enumerate(rng.integers(-(seed % 2), 4, n).tolist() if problem.weighted else [1] * n)
    )
    values = {}
    for bits in range(2**n):
        chosen = {v for v in range(n) if bits >> v & 1}
        if _is_valid(name, graph, sets, chosen):
            paid = sum(p for *_, p in graph.subgraph(chosen).edges(data="penalty", default=0))
            values[frozenset(chosen)] = sum(map(weight.get, chosen)) - paid
    return source, {"problem": name, **({"weights": weight} if problem.weighted else {})}, values


def optima(name, values):
    best = (max if PROBLEMS[name].maximises else min)(values.values())
    return best, {chosen for chosen, value in values.items() if value == best}

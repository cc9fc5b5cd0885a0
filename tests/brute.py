"""Brute force and random instances, in plain Python and sharing nothing with the product."""

import random
from dataclasses import replace
from functools import cache
from itertools import combinations

import numpy as np

from kernelpipe.core.graphs.hypergraph import Hypergraph
from kernelpipe.core.model.model import PERMANENT, Model, covering
from kernelpipe.core.model.traits import Trait


def of_sets(vertices, sets):
    lists = list(map(sorted, sets))
    return Hypergraph(
        vertices, np.cumsum([0, *map(len, lists)]), [v for edge in lists for v in edge]
    )


def sets_of(h):
    """Like all that follows, of a hypergraph or a model."""
    h = getattr(h, "h", h)
    return [h.edge(e).tolist() for e in range(h.edges)]


def weights(model):
    """A covering's costs, or any other's profits."""
    return model.cost if model.covers else model.profit


def stated(kind, h):
    """As a model of this kind: a hypergraph, or a packing whose profits are the weights."""
    model = h if isinstance(h, Model) else Model(h)
    if Trait.COVERING in kind and not model.covers:
        return covering(model.h, model.profits)
    return replace(model, is_clique=Trait.CLIQUE in kind)


def mask_of(vertices, size):
    chosen = np.zeros(size, bool)
    chosen[list(vertices)] = True
    return chosen


def neighbour_masks(h):
    masks = [1 << v for v in range(h.vertices)]
    for edge in sets_of(h):
        bits = sum(1 << v for v in edge)
        for v in edge:
            masks[v] |= bits
    return masks


def best_packing(h):
    """A maximum independent set, as a mask."""
    closed = neighbour_masks(h)

    @cache
    def best(left):
        if not left:
            return ()
        v = left.bit_length() - 1
        return max((v, *best(left & ~closed[v])), best(left & ~(1 << v)), key=len)

    return mask_of(best((1 << h.vertices) - 1), h.vertices)


def is_packing(h, chosen):
    return all(sum(chosen[v] for v in edge) <= 1 for edge in sets_of(h))


def random_packing(h, rng):
    closed, taken, blocked = neighbour_masks(h), [], 0
    for v in rng.sample(range(h.vertices), h.vertices):
        if not blocked >> v & 1 and rng.random() < 0.8:
            taken.append(v)
            blocked |= closed[v]
    return mask_of(taken, h.vertices)


def assert_keeps_packings(h, reduction, seed=0):
    """The optimum is kept, any kernel solution lifts, and the statistics add up."""
    kernel, rng = reduction.kernel, random.Random(seed)
    best = best_packing(kernel)
    assert best.sum() + reduction.offset == best_packing(h).sum()
    for chosen in best, random_packing(kernel, rng), random_packing(kernel, rng):
        lifted = reduction.lift(chosen)
        assert is_packing(h, lifted)
        assert lifted.sum() == chosen.sum() + reduction.offset
    assert_accounts(h, reduction)


def assert_accounts(h, reduction):
    effects, kernel = reduction.effects, reduction.kernel
    assert sum(effect.vertices_removed for effect in effects) == h.vertices - kernel.vertices
    assert sum(effect.edges_removed for effect in effects) == h.edges - kernel.edges


def fired(reduction):
    return {effect.rule for effect in reduction.effects if effect.applications}


def random_hypergraph(seed, most=14):
    """With copies of vertices mixed in, so that twins and sunflowers occur."""
    rng = random.Random(seed)
    n = rng.randint(3, most - 3)
    largest = rng.choice([2, 3, 3, 5])
    edges = [
        rng.sample(range(n), min(n, rng.choice([1, *[rng.randint(2, largest)] * 9])))
        for _ in range(rng.randint(n // 2, 2 * n))
    ]
    original = rng.randrange(n)
    for _ in range(rng.randint(0, 3)):
        holding = [edge for edge in edges if original in edge]
        if rng.random() < 0.7:
            edges += [[n if v == original else v for v in edge] for edge in holding]
        else:
            for edge in holding:
                edge.append(n)
        n += 1
    name = rng.sample(range(n), n)
    return of_sets(n, [[name[v] for v in edge] for edge in edges])


def random_graph(seed, n=None, degree=None):
    rng = random.Random(seed)
    n = n or rng.randint(4, 22)
    density = (degree or rng.uniform(2, 6)) / n
    return of_sets(n, [p for p in combinations(range(n), 2) if rng.random() < density])


def hmetis(h):
    lines = [" ".join(str(v + 1) for v in edge) for edge in sets_of(h)]
    return "\n".join([f"{h.edges} {h.vertices}", *lines]) + "\n"


def structured_graph(seed, most=18):
    """A random graph with a twin, a desk or a diamond planted in it, which chance seldom makes."""
    rng = random.Random(seed)
    n = rng.randint(6, most - 4)
    edges = sets_of(random_graph(seed, n, rng.uniform(2, 5)))
    a, b, c, d = rng.sample(range(n), 4)
    w, x, y, z = range(n, n + 4)
    edges += rng.choice(
        [
            [[w, a], [w, b], [w, c], [x, a], [x, b], [x, c], [y, z], [y, a], [z, d]],
            [[w, x], [x, y], [y, z], [z, w], [w, a], [y, b], [x, c], [z, d]],
            [[w, a], [w, b], [x, a], [x, b], [w, y], [x, z], [y, a], [z, b], [y, c], [z, d]],
            [[v, u] for v in (w, x, y, z) for u in rng.sample(range(n), 3)],
        ]
    )
    name = rng.sample(range(n + 4), n + 4)
    return of_sets(n + 4, [[name[v] for v in edge] for edge in edges])


def best_cover(h):
    """A minimum hitting set, as a mask."""

    @cache
    def best(edges):
        if not edges:
            return ()
        edge = min(edges, key=len)
        return min(((v, *best(frozenset(e for e in edges if v not in e))) for v in edge), key=len)

    return mask_of(best(frozenset(map(frozenset, sets_of(h)))), h.vertices)


def is_cover(h, chosen):
    return all(any(chosen[v] for v in edge) for edge in sets_of(h))


def assert_keeps_covers(h, reduction, seed=0):
    kernel, best = reduction.kernel, best_cover(reduction.kernel)
    assert best.sum() - reduction.offset == best_cover(h).sum()
    larger = best | (np.random.default_rng(seed).random(kernel.vertices) < 0.3)
    for chosen in best, larger:
        lifted = reduction.lift(chosen)
        assert is_cover(h, lifted)
        assert lifted.sum() == chosen.sum() - reduction.offset
    assert_accounts(h, reduction)


def random_triples(seed, most=14):
    """Edges of up to three vertices, from sparse to dense."""
    rng = random.Random(seed)
    n, pairs = rng.randint(4, most), rng.choice([0, 0.2, 0.5, 0.9])
    sizes = (
        1 if rng.random() < 0.02 else 2 if rng.random() < pairs else 3
        for _ in range(rng.randint(n // 2, 3 * n))
    )
    return of_sets(n, [rng.sample(range(n), size) for size in sizes])


def random_profits(seed):
    """A graph with negative values, permanent cliques and twins."""
    rng = random.Random(seed)
    n, permanent, low = rng.randint(3, 10), rng.choice([0.1, 0.5, 0.8, 1]), rng.choice([-6, 0, 1])
    pairs = {
        tuple(pair): rng.random() < permanent
        for pair in sets_of(random_graph(seed, n, rng.uniform(1.5, 7)))
    }
    if rng.random() < 0.4:
        pairs |= {(v, n): hard for (u, v), hard in pairs.items() if u == 0} | {(0, n): False}
        n += 1
    penalty = [PERMANENT if hard else rng.randint(low, 7) for hard in pairs.values()]
    weight = [rng.randint(low, rng.choice([6, 20])) for _ in range(n)]
    return Model(of_sets(n, pairs), np.array(weight), penalties=np.array(penalty, int))


def profit(h, chosen):
    """Minus infinity if a permanent edge is violated."""
    paid = [int(p) for edge, p in zip(sets_of(h), h.penalty, strict=True) if chosen[edge].sum() > 1]
    return float("-inf") if PERMANENT in paid else int(weights(h)[chosen].sum()) - sum(paid)


def all_profits(h):
    subsets = (np.arange(1 << h.vertices)[:, None] >> np.arange(h.vertices) & 1).astype(bool)
    values = (subsets @ weights(h)).astype(float)
    for edge, p in zip(sets_of(h), h.penalty, strict=True):
        values[subsets[:, edge].sum(axis=1) > 1] -= np.inf if p == PERMANENT else p
    return subsets, values


def best_profit(h):
    subsets, values = all_profits(h)
    return int(values.max()), subsets[values.argmax()]


def assert_keeps_profits(h, reduction, seed=0):
    subsets, values = all_profits(reduction.kernel)
    assert values.max() + reduction.offset == best_profit(h)[0]
    for i in (
        values.argmax(),
        *random.Random(seed).choices(np.flatnonzero(np.isfinite(values)), k=3),
    ):
        assert profit(h, reduction.lift(subsets[i])) == values[i] + reduction.offset
    assert_accounts(h, reduction)


def heaviest_packing(h):
    """The weight and the mask of a best independent set."""
    closed, weight = neighbour_masks(h), weights(h).tolist()

    @cache
    def best(left):
        if not left:
            return 0, ()
        v = left.bit_length() - 1
        value, members = best(left & ~closed[v])
        return max((value + weight[v], (v, *members)), best(left & ~(1 << v)))

    value, members = best((1 << h.vertices) - 1)
    return value, mask_of(members, h.vertices)


def with_weights(h, seed, lowest=1):
    rng = np.random.default_rng(seed)
    return Model(h, rng.integers(lowest, rng.choice([3, 6, 30]), h.vertices))


def all_covers(h):
    """Every hitting set as a row of flags, and its cost."""
    subsets = (np.arange(1 << h.vertices)[:, None] >> np.arange(h.vertices) & 1).astype(bool)
    for edge in sets_of(h):
        subsets = subsets[subsets[:, edge].any(axis=1)]
    return subsets, subsets @ weights(h)


def assert_keeps_costs(h, reduction, seed=0):
    covers, costs = all_covers(reduction.kernel)
    assert costs.min() - reduction.offset == all_covers(h)[1].min()
    for i in costs.argmin(), *random.Random(seed).choices(range(len(costs)), k=2):
        lifted = reduction.lift(covers[i])
        assert is_cover(h, lifted)
        assert weights(h)[lifted].sum() == costs[i] - reduction.offset
    assert_accounts(h, reduction)


def places_after(h, reduction):
    """Where the vertices that are left stand in the kernel; a further one follows on both sides."""
    ids = np.arange(h.vertices)
    for undo in reduction.logs():
        ids = np.append(ids, np.full(undo.slots - undo.vertices, -1))[undo.kept]
    return {int(v): i for i, v in enumerate(ids)} | {h.vertices: reduction.kernel.vertices}


def hidden_edges(h, seed):
    """Each also has a vertex from outside. Their other vertices are frozen."""
    rng = random.Random(seed)
    edges = [[*rng.sample(range(h.vertices), rng.randint(1, 2)), h.vertices] for _ in range(2)]
    return edges, mask_of({v for edge in edges for v in edge[:-1]}, h.vertices)


def with_edges(h, edges):
    joined = of_sets(h.vertices + 1, sets_of(h) + edges)
    return (
        joined if getattr(h, "profits", None) is None else Model(joined, np.append(weights(h), 3))
    )

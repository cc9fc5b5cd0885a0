"""Budgets and quotas by brute force."""

import random
from functools import cache

import numpy as np

from kernelpipe.core.model.model import coverage
from tests import brute


def every_choice(h):
    """The cost and the value of each subset of the vertices."""
    subsets = np.arange(1 << h.vertices)
    cost, value = np.zeros((2, len(subsets)), np.int64)
    for v in range(h.vertices):
        cost += h.cost[v] * (subsets >> v & 1)
    for edge, worth in zip(brute.sets_of(h.h), h.value, strict=True):
        value += worth * (subsets & sum(1 << int(v) for v in edge) > 0)
    return cost, value


def optimum(h):
    """As a search counts it. None if the limit cannot be kept."""
    cost, value = every_choice(h)
    found = value[cost <= h.limit] if h.budgeted else -cost[value >= h.limit]
    return int(found.max()) if len(found) else None


def value_of(h, chosen):
    """Minus infinity for what is no solution."""
    cost = sum(h.cost[chosen].tolist())
    pairs = zip(brute.sets_of(h.h), h.value.tolist(), strict=True)
    value = sum(worth for edge, worth in pairs if any(chosen[v] for v in edge))
    if h.budgeted:
        return value if cost <= h.limit else -np.inf
    return -cost if value >= h.limit else -np.inf


def untidy(seed, budgeted):
    """With ties, zeros, repeats, and edges that are empty or have one vertex."""
    rng = random.Random(seed)
    n, widest = rng.randint(1, 11), rng.choice([1, 2, 3, 5])
    sizes = [
        rng.choice([0, *[1] * 3, *[rng.randint(1, widest)] * 8]) for _ in range(rng.randint(0, 24))
    ]
    h = brute.of_sets(n, [sorted(rng.sample(range(n), min(n, size))) for size in sizes])
    costs, values = (rng.choice([[1], [0, 1, 2, 3], range(1, 30)]) for _ in range(2))
    cost = np.array(rng.choices(costs, k=n), np.int64)
    value = np.array(rng.choices(values, k=h.edges), np.int64)
    most = int(cost.sum()) // 2 + 1 if budgeted else int(value[h.sizes > 0].sum())
    limit = rng.randint(0, most) if budgeted or seed % 3 else max(0, most - rng.randint(0, 3))
    return coverage(h, cost, value, budgeted, limit)


@cache
def tight(seed, budgeted):
    """No rule is needed, and greedy or the LP is often off. Some numbers are near 2^50."""
    rng, n = random.Random(seed), 14
    h = brute.of_sets(n, [sorted(rng.sample(range(n), rng.randint(2, 4))) for _ in range(40)])

    def amounts(count):
        unit = rng.choice([0, 1, 1, 10**12])
        return np.array(
            [unit * rng.randint(3, 9) + rng.randint(1, 1 + 2 * bool(unit)) for _ in range(count)]
        )

    cost, value = amounts(n), amounts(h.edges)
    limit = (
        cost.sum() * rng.uniform(0.15, 0.45) if budgeted else value.sum() * rng.uniform(0.5, 0.95)
    )
    found = coverage(h, cost, value, budgeted, int(limit))
    return found, optimum(found)

"""A small model with any mix of traits, and all its solutions, in plain Python."""

import random
from functools import cache
from itertools import combinations, product

import numpy as np

from kernelpipe.core.model.model import AT_LEAST_ONE, PERMANENT, UNLIMITED, Model
from kernelpipe.core.model.traits import Trait
from tests import brute

_AMOUNTS = [1] * 8 + [2], [1, 1, 2, 3], [2, 4, 6], [5, 6, 7], [1, 1, -1], [-7, -2, 1, 3, 9]


def _sets(rng, n, traits):
    if traits & (Trait.CLIQUE | Trait.PENALTIES):
        return [pair for pair in combinations(range(n), 2) if rng.random() < 0.45]
    sizes = rng.choice([[2], [2, 3], [2, 3, 4], [1, 2, 2, 3, 5]])
    sets = [rng.sample(range(n), rng.choice(sizes)) for _ in range(rng.randint(n // 3, 2 * n))]
    if sizes == [2]:
        return list({tuple(sorted(pair)) for pair in sets})
    if rng.random() < 0.25:  # few long edges, and so many twins
        return [rng.sample(range(n), n - 2) for _ in range(3)]
    return sets + sets[:1]


def _drawn(rng, traits):
    n = rng.randint(5, 10)
    h = brute.of_sets(n, _sets(rng, n, traits))

    def numbers(count, choices):
        return np.array(rng.choices(choices, k=count), np.int64)

    needs = bool(traits & (Trait.COVERING | Trait.VALUES))
    own = {"usual": AT_LEAST_ONE} if needs else {"is_clique": Trait.CLIQUE in traits}
    if Trait.WEIGHTS in traits:
        signs = range(-9, 9) if traits & (Trait.RANGES | Trait.PENALTIES) else range(1, 9)
        own["profits"] = numbers(n, signs) * (-1 if needs else 1)
    if Trait.PENALTIES in traits:
        own["penalties"] = numbers(h.edges, [PERMANENT] * 6 + list(range(-3, 7)))
    if Trait.AMOUNTS in traits:
        own["amounts"] = numbers(h.pin_count, rng.choice(_AMOUNTS))
    if Trait.RANGES in traits:
        planted = Model(h, amounts=own.get("amounts")).sums(numbers(n, [0, 0, 1]) > 0)
        below, above = rng.choice([([99], [0, 1]), ([0, 1], [UNLIMITED]), ([0, 0, 9], [0, 1, 9])])
        own["lows"] = planted - numbers(h.edges, below) + numbers(h.edges, [0] * 30 + [1])
        own["highs"] = np.minimum(planted + numbers(h.edges, above), UNLIMITED)
        if rng.random() < 0.25:
            own["lows"], own["highs"] = numbers(h.edges, [0, 0, 1]), numbers(h.edges, [1])
    if Trait.VALUES in traits:
        own["values"] = numbers(h.edges, range(8))
    if Trait.BUDGET in traits:
        own["costs"], own["budget"] = numbers(n, range(6)), rng.randint(2, 8)
    if Trait.QUOTA in traits:
        own["quota"] = int(own["values"].sum() * rng.uniform(0.4, 1))
    return Model(h, **own)


def worth(model, counts):
    """None for what is no solution."""
    chosen, pins = {v for v, count in enumerate(counts) if count}, model.h.pins.tolist()
    total, met = sum(int(p) * int(c) for p, c in zip(model.profit, counts, strict=True)), 0
    if model.is_clique:
        edges = set(map(frozenset, brute.sets_of(model)))
        return total if edges >= set(map(frozenset, combinations(chosen, 2))) else None
    amounts = [1] * len(pins) if model.amounts is None else model.amounts.tolist()
    for e in range(model.edges):
        own = sum(amounts[at] * int(counts[pins[at]]) for at in range(*model.h.start[e : e + 2]))
        low, high = model.usual if model.lows is None else (model.lows[e], model.highs[e])
        if low <= own <= high:
            met += 0 if model.values is None else int(model.values[e])
        elif model.penalties is not None and model.penalties[e] != PERMANENT:
            total -= int(model.penalties[e])
        elif model.values is None:
            return None
    if model.budget is not None and model.costs @ np.array(counts, int) > model.budget:
        return None
    if model.quota is not None:
        return total if met >= model.quota else None
    return total + met


def choices(model):
    return [np.array(flags, bool) for flags in product([0, 1], repeat=model.vertices)]


def best_of(model):
    """The optimum and a solution that has it, or twice None."""
    found = [(value, c) for c in choices(model) if (value := worth(model, c)) is not None]
    return max(found, key=lambda pair: pair[0], default=(None, None))


@cache
def example(traits, seed):
    """A model with just these traits, and its optimum."""
    rng = random.Random(seed)
    while (model := _drawn(rng, traits)).traits != traits or not model.edges:
        pass
    return model, best_of(model)[0]

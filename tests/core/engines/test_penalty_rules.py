import random
from itertools import combinations, product

import numpy as np
import pytest

from kernelpipe.core.deadline import Deadline
from kernelpipe.core.engines.penalties.stage import RULES, reduce_weighted
from kernelpipe.core.model.model import PERMANENT, Model
from kernelpipe.core.reduction.limits import PRESETS
from kernelpipe.core.reduction.plan import Plan
from tests.brute import (
    assert_keeps_profits,
    fired,
    of_sets,
    profit,
    random_hypergraph,
    random_profits,
    weights,
)
from tests.searching import PACKING, solved

NAMES = {rule.name for rule in RULES}
NEVER = float("inf")


def reduce(h, rules=NAMES, penalties=True, **limits):
    return reduce_weighted(
        penalties, h, Plan(frozenset(rules), PRESETS["max"].changed(limits)), Deadline()
    )


def weighted_hypergraph(seed):
    h = random_hypergraph(seed, 13)
    return Model(h, np.random.default_rng(seed).integers(-1, 9, h.vertices))


@pytest.mark.parametrize("rule", sorted(NAMES))
def test_each_rule_alone(rule):
    times = 0
    for seed in range(400):
        h = random_profits(seed)
        reduction = reduce(h, {rule})
        assert_keeps_profits(h, reduction, seed)
        times += rule in fired(reduction)
    assert times >= 5


def test_rules_combined():
    seen = set()
    for seed in range(1000):
        h, rng = random_profits(seed), random.Random(seed)
        reduction = reduce(
            h, NAMES if seed % 4 == 0 else [r for r in sorted(NAMES) if rng.random() < 0.35]
        )
        assert_keeps_profits(h, reduction, seed)
        seen |= fired(reduction)
    assert seen == NAMES


def test_weighted_packing_stays_free_of_penalties():
    for seed in range(600):
        h, rng = weighted_hypergraph(seed), random.Random(seed)
        reduction = reduce(
            h, [r for r in sorted(NAMES) if rng.random() < 0.4], False, expansion_size=2 + seed % 4
        )
        assert_keeps_profits(h, reduction, seed)
        assert (reduction.kernel.penalty == PERMANENT).all()


def paper_case(rule, w, px, py, wx, wy):
    """The case of the paper's tables that these values fall under. px >= py."""
    if rule == 7:
        return (1, w >= 0) if w >= px else (2, w >= 0, w >= max(0, wx))
    row = 1 if w >= px else 2 if w >= py else 3
    if rule == 9:
        return row, w >= 0, w >= px + py
    beaten = {1: 0, 2: w >= wx, 3: (w >= wx) + (w >= wy)}[3 if rule == 11 else row]
    return (beaten,) if rule == 11 else (row, w >= 0, beaten * (w >= 0)) if rule == 8 else ()


@pytest.mark.parametrize(
    ("rule", "name", "cases"),
    [
        (7, "r7_degree_one", 5),
        (8, "r8_connected_neighbours", 9),
        (9, "r9_unconnected_neighbours", 10),
        (10, "r10_permanent_degree_one", 1),
        (11, "r11_permanent_degree_two", 3),
    ],
)
def test_every_case_of_the_low_degree_rules(rule, name, cases):
    """Vertex 0 has the neighbours 1 and 2, within a clique that the rule cannot touch."""
    seen, penalties = set(), [NEVER, 7, 4, 1, -2, -4]
    for w, px, py, wx, wy in product([-5, -3, 0, 5], penalties, penalties, [2, 9], [2, 9]):
        if px < py or (rule > 9 and (px != NEVER or w < 2 or (py == NEVER) != (rule == 11))):
            continue
        edges = dict.fromkeys(combinations(range(1, 6), 2), NEVER) | {(0, 1): px}
        edges |= {} if rule == 7 else {(0, 2): min(py, 4) if rule == 10 else py}
        edges |= {(1, 2): 3} if rule in (9, 10) else {}
        edges |= {(0, 6): 2, (5, 6): 1, (4, 6): 1} if rule == 11 else {}
        penalty = [PERMANENT if p == NEVER else p for p in edges.values()]
        h = Model(of_sets(7, edges), np.array([w, wx, wy, 1, 3, 6, 1]), penalties=np.array(penalty))
        reduction = reduce(h, {name})
        assert 0 not in reduction.undos[0].kept
        assert_keeps_profits(h, reduction, w)
        seen.add(paper_case(rule, w, px, py, wx, wy))
    assert len(seen) == cases


def test_hubs_publish_lazily_and_safely():
    """Stars that share leaves. With the hubs fixed, the leaves are independent of each other."""
    for seed in range(30):
        rng, leaves = np.random.default_rng(seed), 600
        pairs = [
            [hub, 3 + leaf] for leaf in range(leaves) for hub in range(3) if rng.random() < 0.6
        ]
        penalty = np.where(rng.random(len(pairs)) < 0.1, PERMANENT, rng.integers(-9, 9, len(pairs)))
        h = Model(
            of_sets(3 + leaves, pairs),
            np.append(rng.integers(-300, 300, 3), rng.integers(-9, 9, leaves)),
            penalties=penalty,
        )

        def given(hubs, h=h, pairs=pairs):
            gain = weights(h)[3:].astype(float)
            for (hub, leaf), p in zip(pairs, h.penalty, strict=True):
                gain[leaf - 3] -= float(p) * hubs[hub]
            return weights(h)[:3] @ hubs + np.maximum(gain, 0).sum()

        reduction = reduce(h)
        search = solved(PACKING, reduction.kernel, "cpsat")
        lifted = reduction.lift(search.solution())
        assert (
            profit(h, lifted)
            == reduction.offset + search.value
            == max(map(given, product([0, 1], repeat=3)))
        )

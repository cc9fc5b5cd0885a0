"""The model's own operations, also on the mixes of traits that no rule or method claims yet."""

import random
from dataclasses import replace

import numpy as np
import pytest

from kernelpipe.core.engines.engine import ENGINES
from kernelpipe.core.methods.table import METHODS
from kernelpipe.core.model.components import components
from kernelpipe.core.model.fixing import fix
from kernelpipe.core.model.program import to_mip, with_soft_edges
from kernelpipe.core.model.traits import Trait
from kernelpipe.storage.lake.streamed import Streamed
from tests.mixes import best_of, choices, example, worth

CLAIMED = set().union(*ENGINES.values(), *(method.traits for method in METHODS))
FURTHER = [
    kind | Trait.WEIGHTS | Trait.BUDGET for kind in (Trait.PACKING, Trait.COVERING, Trait.RANGES)
]
pytestmark = pytest.mark.parametrize(
    "traits", sorted([*CLAIMED, *FURTHER], key=lambda own: own.value), ids=lambda own: own.name
)


def some_choices(model, seed):
    best = best_of(model)[1]
    every = choices(model)
    return random.Random(seed).sample(every, min(30, len(every))) + [best] * (best is not None)


def test_the_objective_and_the_program_agree_with_brute_force(traits):
    for seed in range(8):
        model = example(traits, seed)[0]
        program = to_mip(model)
        rows, coefficient, low, high = program.linear()
        matrix = np.zeros((rows.edges, rows.vertices))
        matrix[np.repeat(np.arange(rows.edges), rows.sizes), rows.pins] = coefficient
        for counts in some_choices(model, seed):
            value, x = worth(model, counts), with_soft_edges(model, counts)
            is_valid = bool(((low <= matrix @ x) & (matrix @ x <= high)).all())
            assert is_valid == model.is_valid(counts) == (value is not None)
            assert value is None or value == model.objective(counts) == program.profit @ x


def in_chunks(model):
    cuts = [(first, min(first + 3, model.edges)) for first in range(0, model.edges, 3)]
    return replace(model, h=Streamed(model.vertices, lambda: (model.h.slice(*c) for c in cuts)))


@pytest.mark.parametrize("streamed", [False, True])
def test_fixing_keeps_every_completion(traits, streamed):
    compared = 0
    for seed in range(10):
        model, rng = example(traits, seed)[0], np.random.default_rng(seed)
        if (solution := best_of(model)[1]) is None:
            continue
        free = rng.random(model.vertices) < 0.6
        taken = solution * ~free
        rest, kept, edges, offset = fix(in_chunks(model) if streamed else model, taken, free)
        assert edges.sum() == rest.edges
        for counts in choices(rest):
            whole, own = taken.copy(), worth(rest, counts)
            whole[kept] = counts
            assert worth(model, whole) == (None if own is None else own + offset)
            compared += own is not None
        assert best_of(rest)[0] + offset == worth(model, solution)
    assert compared >= 3


def test_components_add_up_unless_a_long_edge_ties_them(traits):
    for seed in range(10):
        model, best = example(traits, seed)
        assert model.is_additive != bool(traits & (Trait.CLIQUE | Trait.BUDGET | Trait.QUOTA))
        if model.is_additive:
            parts = components(model)
            values = [best_of(parts.between(c, c + 1)[1])[0] for c in range(len(parts))]
            assert best == (None if None in values else sum(values))

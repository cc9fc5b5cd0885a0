import numpy as np
import pytest

from kernelpipe.core.deadline import Deadline
from kernelpipe.core.engines.bulk.stage import RANGES
from kernelpipe.core.model.traits import Trait
from kernelpipe.core.reduction.limits import Limits
from kernelpipe.core.reduction.plan import Plan
from tests.mixes import example
from tests.ranged import KINDS, optimum, solutions, tight, untidy, value_of

NAMES = [rule.name for rule in RANGES.stages["ranges"]]


@pytest.mark.parametrize("names", [*([name] for name in NAMES), NAMES], ids=[*NAMES, "all"])
def test_rules_keep_the_optimum_and_the_lack_of_one(names):
    fired, infeasible = dict.fromkeys(names, 0), 0
    cases = [untidy(seed, kind) for seed in range(150) for kind in KINDS]
    with_amounts = [example(Trait.RANGES | Trait.AMOUNTS | Trait.WEIGHTS, i)[0] for i in range(200)]
    for number, h in enumerate(
        cases + with_amounts + [tight(seed, kind)[0] for seed in range(15) for kind in KINDS]
    ):
        reduction, best = RANGES.reduce(h, Plan(frozenset(names), Limits()), Deadline()), optimum(h)
        kernel = reduction.kernel
        for effect in reduction.effects:
            fired[effect.rule] += effect.applications
        assert sum(e.vertices_removed for e in reduction.effects) == h.vertices - kernel.vertices
        assert sum(e.edges_removed for e in reduction.effects) == h.edges - kernel.edges
        choices, values = solutions(kernel)
        infeasible += best is None
        assert (int(values.max()) + reduction.offset if len(values) else None) == best, number
        for at in np.argsort(-values)[:3]:
            assert value_of(h, reduction.lift(choices[at])) == values[at] + reduction.offset, number
    assert min(fired.values()) >= 3, fired
    assert 50 < infeasible < 400

import numpy as np
import pytest

from kernelpipe.core.deadline import Deadline
from kernelpipe.core.engines.covering import stage as covering
from kernelpipe.core.engines.packing.hypergraph import stage as packing
from kernelpipe.core.graphs.generators import Recipe, uniform_sets
from kernelpipe.core.model.model import AT_LEAST_ONE, Model
from kernelpipe.core.reduction.limits import PRESETS
from kernelpipe.core.reduction.scope import WHOLE


def packed(h):
    names = {rule.name for rule in packing.RULES}
    return packing.reduce_hypergraph(Model(h), names, PRESETS["strong"], Deadline())


def covered(h):
    return covering.apply_rules(
        Model(h, usual=AT_LEAST_ONE), covering.COVERING.plan("strong", 10**9), Deadline(), WHOLE
    )


@pytest.mark.parametrize(("stage", "reduce"), [(packing, packed), (covering, covered)])
@pytest.mark.parametrize("work", [1, 100])
def test_a_pause_within_a_batch_loses_no_item_and_keeps_their_order(
    stage, reduce, work, monkeypatch
):
    instances = [next(uniform_sets(Recipe(700, 900, seed=seed))) for seed in range(5)]
    whole = list(map(reduce, instances))
    monkeypatch.setattr(stage, "SLICE", work)
    for h, expected in zip(instances, whole, strict=True):
        found = reduce(h)
        assert 0 < found.kernel.vertices == expected.kernel.vertices < h.vertices
        assert np.array_equal(found.kernel.h.pins, expected.kernel.h.pins)

"""How a prover's outlook is judged."""

import math
from types import SimpleNamespace

import pytest

from kernelpipe.core.model.traits import LIMITS_OF_ONE
from kernelpipe.core.search.method import Kind, Method
from kernelpipe.core.search.shares import MethodStats, Prospect


@pytest.mark.parametrize(
    ("promise", "prospect"),
    [(math.inf, Prospect.NONE), (1140, Prospect.TRIAL), (1040, Prospect.PROOF)],
)
def test_a_prover_that_has_seen_a_part_is_judged_by_what_it_promises(promise, prospect):
    part = SimpleNamespace(value=1000, bound=1100, first_bound=2000, has=lambda _: False)
    stats = MethodStats(Method("own", Kind.PROOF, "", LIMITS_OF_ONE, lambda _: 0))
    stats.trial = 0.1
    for step in range(1, 21):
        stats.seconds = step / 100
        stats.note(stats.seconds, 2000 - step, part.bound)
    stats.promise = promise
    assert stats.outlook(part, 1, 9, 2)[0] is prospect

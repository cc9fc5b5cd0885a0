import pytest

from kernelpipe.core.deadline import Deadline
from kernelpipe.core.engines.engine import engine_for
from kernelpipe.core.model.traits import Trait
from tests import brute
from tests.brute import stated
from tests.searching import CLIQUE, example, solved, value_of


@pytest.mark.parametrize(
    ("kind", "rule"), [("clique", "low_core"), ("weighted clique", "light_neighbourhood")]
)
def test_each_rule_keeps_a_best_clique(kind, rule):
    engine, times = engine_for(CLIQUE if kind == "clique" else CLIQUE | Trait.WEIGHTS), 0
    for seed in range(80):
        _, h, best = example(kind, seed, -1)
        reduction = engine.reduce(stated(CLIQUE, h), engine.plan("strong", 2**40), Deadline())
        brute.assert_accounts(h, reduction)
        search = solved(CLIQUE, reduction.kernel, "auto")
        assert value_of(CLIQUE, h, reduction.lift(search.solution())) == search.bound == best
        times += rule in brute.fired(reduction)
    assert times >= 5

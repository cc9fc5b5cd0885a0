"""Every rule and every method, on every mix of traits that it claims, beside brute force."""

from contextlib import closing
from dataclasses import replace
from functools import partial

import numpy as np
import pytest

from kernelpipe.core.deadline import Deadline
from kernelpipe.core.engines.engine import ENGINES, engine_named
from kernelpipe.core.methods.table import METHODS
from kernelpipe.core.model.components import Components
from kernelpipe.core.model.fixing import binding
from kernelpipe.core.reduction.limits import PRESETS
from kernelpipe.core.reduction.plan import Plan
from kernelpipe.core.reduction.stage import Reduction
from kernelpipe.core.search.job import Job
from kernelpipe.core.search.parts import Decomposition, Part
from kernelpipe.core.search.search import Search
from kernelpipe.core.search.stats import MethodStats
from kernelpipe.pipeline.columnar.table import RULE_SETS
from tests import brute
from tests.mixes import best_of, choices, example, worth
from tests.stored import columnar_on

SEEDS = 12


def assert_reduces(model, best, reduction):
    brute.assert_accounts(model, reduction)
    value, chosen = best_of(reduction.kernel.loaded())
    assert (value is None) == (best is None)
    if best is not None:
        assert value + reduction.offset == best == worth(model, reduction.lift(chosen))


def by_an_engine(path, traits, folder):
    engine, fired = engine_named(path), set()
    for rules in [*({name} for name in sorted(engine.rule_names)), engine.rule_names]:
        for seed in range(SEEDS):
            model, best = example(traits, seed)
            reduction = engine.reduce(model, Plan(frozenset(rules), PRESETS["max"]), Deadline())
            assert_reduces(model, best, reduction)
            fired |= brute.fired(reduction)
    assert fired


def by_columnar_rules(rules, traits, folder):
    fired, names = set(), {rule.name for rule in rules.all}
    for own in [*({name} for name in sorted(names)), names]:
        for seed in range(SEEDS):
            model, best = example(traits, seed)
            assert_reduces(model, best, reduction := columnar_on(folder, model, rules, own))
            fired |= brute.fired(reduction)
    assert fired


def work(method, search, part, seconds, is_over):
    job = Job(search, part, MethodStats(method), np.random.default_rng(0), alone=True)
    job.resume(turn := search.deadline.within(seconds))
    with closing(method.work(job)) as steps:
        for _ in steps:
            if turn.has_passed() or is_over():
                break


def has_helped(method, model, best):
    """From the worst solution and a loose bound, with every report on the way checked."""

    def watch(point):
        assert best is None or point.bound >= best
        assert not point.solved or worth(model, search.solution()) == point.value

    valid = [(value, c) for c in choices(model) if (value := worth(model, c)) is not None]
    value, worst = min(valid, key=lambda pair: pair[0], default=(None, choices(model)[0]))
    search, loose = Search(Deadline().within(10), watcher=watch), 1000
    decomposition = Decomposition(
        search, Reduction(model), Components.whole(model), worst, np.array([loose])
    )
    search.add(decomposition.view, "start")
    part, table = (
        Part(decomposition, 0, 1, as_stated=True),
        {m.name: m for m in METHODS if m.takes(model)},
    )
    for name in "cliques", "partition", "lp":
        if name in method.needs or (name == "cliques" and "lp" in method.needs and name in table):
            work(table[name], search, part, 5, partial(part.has, name))
    if best is not None:
        part.replace(worst, part.model.objective(worst), part.first_bound, "start")

    def is_over():
        return part.closed or (method.seeks_solutions and search.value == best)

    bound = search.bound
    work(method, search, part, 0.1 if method.seeks_solutions else 5, is_over)
    assert best is None or not search.refuted
    has_gained = best is not None and value < search.value
    return has_gained or search.bound < bound or method.name == "cliques"


def by_a_method(method, traits, folder):
    """What else it asks of a model is a size, but with ranges it is mostly their numbers."""
    helped = 0
    for seed in range(400):
        model, best = example(traits, seed)
        model = binding(model)[0] if model.has_ranges or model.has_limit else model
        is_opened = model.edges and not model.is_refuted and model.dual.sizes.all()
        is_by_size = not model.has_ranges or method.name == "cores"
        if is_opened and (is_by_size or method.takes(model)):
            helped += has_helped(method, replace(model), best)
        if helped == 3:
            return
    pytest.fail(f"it has helped only {helped} times")


CLAIMS = [
    *((by_an_engine, path, path, claimed) for path, claimed in ENGINES.items()),
    *((by_columnar_rules, rules, "columnar", claimed) for claimed, rules in RULE_SETS),
    *((by_a_method, method, method.function, method.traits) for method in METHODS),
]


@pytest.mark.parametrize(
    ("check", "claimant", "traits"),
    [
        pytest.param(check, claimant, traits, id=f"{name} {traits.name}")
        for check, claimant, name, claimed in CLAIMS
        for traits in sorted(claimed, key=lambda traits: traits.value)
    ],
)
def test_a_claim_holds(check, claimant, traits, tmp_path):
    check(claimant, traits, tmp_path)

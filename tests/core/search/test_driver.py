"""The driver, with made-up methods that spend their turns on a clock of ours."""

from itertools import islice
from types import SimpleNamespace

import numpy as np
import pytest

from kernelpipe.core import deadline
from kernelpipe.core.methods.local_search.temperatures import temperatures
from kernelpipe.core.methods.proofs import team
from kernelpipe.core.model.model import Model
from kernelpipe.core.model.traits import LIMITS_OF_ONE
from kernelpipe.core.search import driver, job, search
from kernelpipe.core.search.method import Kind, Method, MethodError
from tests.brute import of_sets
from tests.searching import PACKING, Case

STEP, VERTICES, MB = 0.002, 2000, 1 << 20


@pytest.fixture
def now(monkeypatch):
    time = [1.0]
    for module in deadline, driver, job, search, team:
        monkeypatch.setattr(module, "work_clock", lambda: time[0])
    return time


def method(name, work, kind=Kind.PROOF, memory=0, **more):
    made = Method(name, kind, "table.none", LIMITS_OF_ONE, lambda _: memory, **more)
    made.__dict__["work"] = work
    return made


def ticking(now, name, kind=Kind.PROOF, each=lambda job: None, **more):
    def work(job):
        while True:
            now[0] += STEP
            each(job)
            yield

    return method(name, work, kind, **more)


def lowers(job):
    job.tighten(VERTICES - 40 * job.seconds)


def gains(job):
    job.offer(np.arange(VERTICES) < 20 * job.seconds)


def run(*methods, seconds=20, **settings):
    h = Model(of_sets(VERTICES, []), np.ones(VERTICES, np.int64))
    case = Case(PACKING, h, None, seconds=seconds, **settings)
    case.search.views[0].bound = case.decomposition.bounds[0] = VERTICES
    return case.run(*methods).search


@pytest.mark.parametrize("gaining", "abc")
@pytest.mark.parametrize(("kind", "progress"), [(Kind.PROOF, lowers), (Kind.WALK, gains)])
def test_time_goes_where_there_is_progress(now, kind, progress, gaining):
    idle = lambda job: None  # noqa: E731
    tallies = run(
        *(ticking(now, n, kind, progress if n == gaining else idle) for n in "abc")
    ).tallies
    assert tallies[gaining].seconds > 10
    assert all(0.2 < tallies[name].seconds < 7 for name in set("abc") - {gaining})


def test_every_method_has_an_early_turn(now):
    first = {}
    kinds = [Kind.WALK, Kind.PROOF] * 5

    def note(job):
        first.setdefault(job.stats.method.name, now[0])
        if job.stats.method.name == "1":
            lowers(job)

    run(*(ticking(now, str(i), kind, note) for i, kind in enumerate(kinds)))
    assert len(first) == len(kinds) and max(first.values()) < 1.2


def test_a_prover_that_has_stalled_loses_its_time(now):
    early = ticking(now, "early", each=lambda job: job.tighten(1900 - min(400 * job.seconds, 80)))
    tallies = run(early, ticking(now, "steady", each=lowers), seconds=40).tallies
    assert tallies["steady"].seconds > 1.8 * tallies["early"].seconds


@pytest.mark.parametrize(("steps", "ends"), [(200, True), (10**5, False)])
def test_a_tree_gets_the_time_only_if_it_can_end(now, steps, ends):
    def advance(_, left):
        now[0] += STEP
        return not left.pop()

    crew = team.Team(lambda *_: list(range(steps)), advance, lambda left: VERTICES * bool(left))
    found = run(method("tree", crew.work, copies=True), ticking(now, "walk", Kind.WALK))
    assert (found.bound == 0) == ends
    share = found.tallies["tree"].seconds / (now[0] - 1)
    assert share > 0.8 if ends else share < 0.3


def test_a_team_ends_only_when_every_slice_has():
    done, reports = [], []
    crew = team.Team(
        lambda number, _: [number, 3],
        lambda _, s: s.append(0) or (len(s) > 4 and not done.append(s[0])),
        lambda left: reports.append(left) or VERTICES,
    )
    run(method("tree", crew.work, copies=True), threads=3)
    assert sorted(done) == list(range(team.SLICES))
    assert list(map(len, reports)) == list(range(team.SLICES))[::-1]


def test_a_method_waits_for_what_it_needs(now):
    def make(job):
        now[0] += 1
        yield
        job.part.made.thing = True

    seen = set()
    user = ticking(now, "user", each=lambda job: seen.add(job.part.has("thing")))
    object.__setattr__(user, "needs", ("thing",))
    h = of_sets(3, [])
    case = Case(PACKING, h, None, seconds=3)
    driver.Driver(case.decomposition, lambda _: [user, method("thing", make, Kind.BOUND)]).run()
    assert seen == {True}


def test_methods_together_stay_within_the_memory(now):
    alive, most = set(), []

    def work(job):
        alive.add(job)
        try:
            while True:
                now[0] += STEP
                most.append(len(alive))
                yield
        finally:
            alive.remove(job)

    run(*(method(name, work, memory=60 * MB) for name in "abcd"), memory=100 * MB)
    assert max(most) == 2 and not alive


def test_a_method_that_fails_or_outgrows_the_memory_is_dropped(now, caplog):
    def fails(job):
        raise MethodError("it is broken")

    def grows(job):
        job.memory += 10 * MB

    methods = ticking(now, "a", each=fails), ticking(now, "b", each=grows), ticking(now, "c")
    assert run(*methods, memory=100 * MB).tallies["c"].seconds > 19
    assert caplog.messages == [
        "the search goes on without a, as it is broken",
        "the search goes on without b, as it needs more than the memory limit; see --memory-limit",
    ]


def test_an_error_on_any_thread_ends_the_search():
    def work(job):
        while job.seconds < 0.05:
            yield
        raise ZeroDivisionError

    with pytest.raises(ZeroDivisionError):
        run(method("a", work, copies=True), seconds=600, threads=3)


def test_solvers_that_stay_silent_leave_a_walk_that_gains_most_time(now):
    silent = (ticking(now, name) for name in "abc")
    assert run(*silent, ticking(now, "walk", Kind.WALK, gains)).tallies["walk"].seconds > 12


def test_annealing_comes_back_to_the_temperature_that_paid():
    walker, tried = SimpleNamespace(gained=0, rng=np.random.default_rng(1)), []
    for temperature in islice(temperatures(walker, (1.0, 4.0, 16.0, 64.0)), 60):
        walker.gained += temperature == 16 and 16 not in tried
        tried.append(temperature)
    later = tried[tried.index(16) + 1 :]
    assert later[0] == 16 and {1, 4, 64} < set(later)
    assert sum(8 <= temperature <= 32 for temperature in later) > len(later) / 2


def test_a_method_that_is_moot_never_begins(now):
    late = ticking(now, "late", needs=("thing",), is_moot=lambda part: part.bound < VERTICES)

    def make(job):
        job.tighten(VERTICES - 1)
        job.part.made.thing = True

    case = Case(PACKING, of_sets(VERTICES, []), None, seconds=3)
    methods = [late, ticking(now, "thing", Kind.BOUND, make)]
    driver.Driver(case.decomposition, lambda _: methods).run()
    assert case.search.tallies["late"].turns == 0 < case.search.tallies["thing"].turns


def test_a_second_variant_waits_until_the_first_has_had_its_time(now):
    first = {}
    twins = ticking(
        now, "a", each=lambda job: first.setdefault(job.stats.variant, now[0]), variants=2
    )
    run(twins, threads=2)
    assert first[1] - first[0] > 0.5


@pytest.mark.parametrize("favoured", [True, False])
def test_a_walk_that_is_committed_goes_before_one_that_has_climbed(now, favoured):
    def climbs(job):
        job.offer(np.arange(VERTICES) > 0)

    def commits(job):
        job.stats.is_committed = favoured

    walks = ticking(now, "climbs", Kind.WALK, climbs), ticking(now, "own", Kind.WALK, commits)
    assert (run(*walks).tallies["own"].seconds > 13) == favoured


def test_a_method_whose_set_up_would_outlast_the_search_never_begins(now):
    dear, cheap = ticking(now, "dear", memory=1000 * MB), ticking(now, "cheap", memory=10 * MB)
    tallies = run(dear, cheap, seconds=2).tallies
    assert tallies["dear"].turns == 0 < tallies["cheap"].turns


def test_a_walk_from_nothing_that_comes_near_the_best_keeps_some_time(now):
    def reaching(size):
        return ticking(now, str(size), Kind.WALK, lambda job: job.rival(np.arange(size)))

    tallies = run(*map(reaching, (25, 23, 24))).tallies
    assert tallies["25"].seconds > tallies["24"].seconds > 2 * tallies["23"].seconds

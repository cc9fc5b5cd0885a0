"""Methods that never yield."""

import signal
import threading

import numpy as np
import pytest

from tests.brute import of_sets
from tests.core.search.test_driver import method
from tests.searching import PACKING, Case
from tests.waiting import until


def case(seconds, threads=1):
    return Case(PACKING, of_sets(9, []), None, seconds=seconds, threads=threads)


def spinning(ended, first=lambda job: None):
    def work(job):
        job.offer(np.arange(9) < 2)
        first(job)
        try:
            while True:
                pass
        finally:
            ended.set()
        yield

    return method("spins", work, copies=True)


@pytest.mark.parametrize("threads", [1, 2])
def test_an_endless_loop_ends_with_the_time_limit(threads):
    search = case(0.3, threads).run(spinning(ended := threading.Event())).search
    assert search.solution().sum() == search.value == 2
    assert ended.wait(60)


def test_an_endless_loop_ends_with_an_interrupt():
    spins = spinning(ended := threading.Event(), lambda job: job.search.deadline.interrupt.set())
    assert case(np.inf).run(spins).search.value == 2
    assert ended.wait(60)


def test_an_error_from_a_signal_handler_ends_an_endless_loop():
    spins = spinning(ended := threading.Event(), lambda job: signal.raise_signal(signal.SIGINT))
    with pytest.raises(KeyboardInterrupt):
        case(np.inf).run(spins)
    assert ended.wait(60)


def test_a_call_that_does_not_return_is_left_behind_and_changes_nothing_later():
    (blocked := threading.Lock()).acquire()
    jobs = []

    def work(job):
        jobs.append(job)
        try:
            blocked.acquire()
        finally:
            job.offer(np.ones(9, np.bool_))
        yield

    search = case(0.3).run(method("blocks", work)).search
    trace = list(search.trace)
    blocked.release()
    until(lambda: jobs[0].part.value == 9)
    assert (search.value, search.solution().sum(), search.trace) == (0, 0, trace)

import signal
import threading
from concurrent.futures import ThreadPoolExecutor

from kernelpipe.core.budget import Budget
from kernelpipe.pipeline.run.signals import as_they_end, signals_stop


def test_a_signal_that_reaches_another_thread_is_heard():
    """As one may that is sent to a job which Ctrl-Z has paused."""

    def work(budget):
        threading.Event().wait(0.2)  # until the main thread waits
        signal.pthread_kill(threading.get_ident(), signal.SIGINT)
        return budget.interrupt.wait(20)

    with signals_stop(budget := Budget()), ThreadPoolExecutor(1) as threads:
        (future,) = as_they_end([threads.submit(work, budget)])
    assert future.result()

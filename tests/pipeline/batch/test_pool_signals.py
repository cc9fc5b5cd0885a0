import signal
import threading

from kernelpipe.core.budget import Budget
from kernelpipe.pipeline.batch.pool import Backlog, Pool
from kernelpipe.pipeline.run.signals import signals_stop


def test_a_signal_that_reaches_another_thread_is_heard():
    """As one may that is sent to a job which Ctrl-Z has paused."""
    budget, heard = Budget(), []

    def job(worker):
        threading.Event().wait(0.2)  # until the main thread waits
        signal.pthread_kill(threading.get_ident(), signal.SIGINT)
        heard.append(budget.interrupt.wait(20))

    with signals_stop(budget):
        list(Pool().run(job, Backlog([], 1, budget.interrupt)))
    assert heard == [True]

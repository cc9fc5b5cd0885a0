import signal
import threading

from kernelpipe.core.deadline import Deadline
from kernelpipe.pipeline.batch.pool import Backlog, Pool
from kernelpipe.pipeline.run.signals import signals_stop


def test_a_signal_that_reaches_another_thread_is_heard():
    """As one may that is sent to a job which Ctrl-Z has paused."""
    deadline, heard = Deadline(), []

    def job(worker):
        threading.Event().wait(0.2)  # until the main thread waits
        signal.pthread_kill(threading.get_ident(), signal.SIGINT)
        heard.append(deadline.interrupt.wait(20))

    with signals_stop(deadline):
        list(Pool().run(job, Backlog([], 1, deadline.interrupt)))
    assert heard == [True]

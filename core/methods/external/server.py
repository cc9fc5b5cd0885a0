"""A process that has solvers loaded, and forks a child for each program that it is sent.

HiGHS takes no interrupt there, CP-SAT can take seconds to heed one, and none of the three can go
on from where it stopped. A process can be paused and killed at any moment, and returns its memory.
This one imports neither NumPy nor the rest of the core, and has no threads, so forking is safe.
"""

import os
import select
import signal
import socket
import sys
from contextlib import suppress
from importlib import import_module
from multiprocessing.connection import Connection
from types import ModuleType

_WATCH_SECONDS = 0.2


def _work(solvers: ModuleType, connection: Connection) -> None:
    connection.send(("pid", os.getpid()))
    name, request = connection.recv()
    try:
        getattr(solvers, name)(request, lambda *report: connection.send(report))
        connection.send(("end", None))
    except Exception as error:
        connection.send(("failure", f"{type(error).__name__}: {error}"))
    connection.recv()  # the process id must stay ours for as long as it may be signalled


def _has_children() -> bool:
    with suppress(ChildProcessError):
        return bool(os.waitpid(-1, os.WNOHANG))
    return False


def _pause_with_host() -> None:
    """Ctrl-Z does not reach this session. The host wakes a child when it next listens to it."""
    import psutil

    with suppress(psutil.Error):
        if psutil.Process(os.getppid()).status() == psutil.STATUS_STOPPED:
            for child in psutil.Process().children():
                child.suspend()


def _next_request(requests: socket.socket) -> list[int]:
    while _has_children() and not select.select([requests], [], [], _WATCH_SECONDS)[0]:
        _pause_with_host()
    return socket.recv_fds(requests, 1, 1)[1]


def serve(module: str) -> None:
    """Standard input is a socket. When that closes, paused children must die too."""
    solvers = import_module(f"{__package__}.{module}")
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)
    requests = socket.socket(fileno=sys.stdin.fileno())
    requests.setblocking(True)
    try:
        while descriptors := _next_request(requests):
            if os.fork() == 0:
                try:
                    requests.close()
                    _work(solvers, Connection(descriptors[0]))
                finally:
                    os._exit(0)
            os.close(descriptors[0])
    finally:
        os.killpg(0, signal.SIGKILL)

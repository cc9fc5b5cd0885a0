"""Our end of a solver in a child of the server. It runs only while it is being listened to."""

import atexit
import os
import signal
import socket
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.connection import Connection, Pipe
from typing import Any

from kernelpipe.core.children import start_python
from kernelpipe.core.deadline import Deadline
from kernelpipe.core.machine import held_memory
from kernelpipe.core.search.method import MethodError

_START = "from kernelpipe.core.methods.external.server import serve; serve({!r})"
_POLL_SECONDS = 0.01


class _Server:
    """One for each library, from its first use on. It ends when its socket closes."""

    def __init__(self, module: str, package: str) -> None:
        self._module, self.package = module, package
        self._requests: socket.socket | None = None
        self._process: subprocess.Popen[bytes] | None = None
        self._lock = threading.Lock()
        os.register_at_fork(after_in_child=self._forget)
        atexit.register(self._stop)

    def _forget(self) -> None:
        """In a forked child, which needs a server of its own."""
        if self._requests and self._process:
            self._requests.close()
            self._process.poll()  # finds that it is no child of ours
        self._lock, self._requests, self._process = threading.Lock(), None, None

    def _stop(self) -> None:
        if self._requests and self._process:
            self._requests.close()
            with suppress(ProcessLookupError, PermissionError):
                if self._process.poll() is None:
                    os.killpg(self._process.pid, signal.SIGKILL)
            self._process.wait()
        self._requests = self._process = None

    def _start(self) -> socket.socket:
        """In a session of its own, where `fg` does not wake the children that we have paused."""
        self._stop()
        ours, theirs = socket.socketpair()
        for end in ours, theirs:
            end.setblocking(True)  # whatever the host's default timeout is
        with theirs:
            self._process = start_python(
                _START.format(self._module),
                stdin=theirs.fileno(),
                stderr=subprocess.DEVNULL,
                start_new_session=True,
            )
        return ours

    def fork(self) -> Connection:
        ours, theirs = Pipe()
        with self._lock, theirs:
            if self._requests:
                with suppress(OSError):  # or it has died, and another is started
                    socket.send_fds(self._requests, [b"."], [theirs.fileno()])
                    return ours
            self._requests = self._start()
            socket.send_fds(self._requests, [b"."], [theirs.fileno()])
        return ours


# OR-Tools takes longer to load than CaDiCaL takes for most formulas.
_ORTOOLS, _PYSAT = _Server("solvers", "ortools"), _Server("cadical", "python-sat")


class Helper:
    def __init__(self, solver: str, request: dict[str, Any]) -> None:
        self._request: Any = solver, request
        self._server = _PYSAT if solver == "cadical" else _ORTOOLS
        self._connection: Connection | None = None
        self.pid, self.ended = 0, False

    def _signal(self, number: int) -> None:
        if self.pid:
            with suppress(ProcessLookupError):
                os.kill(self.pid, number)

    def listen(self, turn: Deadline, report: Callable[[str, Any], bool]) -> None:
        """Pass on solutions and bounds, and a "wait" between them, while `report` wants more."""
        try:
            connection = self._connection = self._connection or self._server.fork()
            while not (self.ended or turn.has_passed()):
                self._signal(
                    signal.SIGCONT
                )  # each time, as the server pauses it when we are paused
                ready = connection.poll(min(_POLL_SECONDS, turn.remaining()))
                kind, content = connection.recv() if ready else ("wait", 0)
                if kind == "pid":
                    self.pid, request, self._request = content, self._request, None
                    connection.send(request)
                elif kind == "failure":
                    raise MethodError(f"it has failed with {content}")
                self.ended = kind == "end"
                if not report(kind, content):
                    return
        except TimeoutError:
            raise  # from the host's own alarm
        except (EOFError, OSError) as error:
            package = self._server.package
            unloaded = f"could not load {package}; try {sys.executable} -m pip install -I {package}"
            cause = "has died, perhaps for want of memory" if self.pid else unloaded
            self.pid = 0
            raise MethodError(f"its process {cause}") from error
        finally:
            self._signal(signal.SIGSTOP)

    def memory(self) -> int:
        """What it does not share with the server."""
        resident, shared = held_memory(self.pid) if self.pid else (0, 0)
        return resident - shared

    def close(self) -> None:
        self._signal(signal.SIGKILL)
        self.pid = 0
        if self._connection:
            self._connection.close()

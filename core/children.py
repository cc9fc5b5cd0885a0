"""Further Python processes. Each is a new interpreter, as forking one with threads is unsafe."""

import os
import signal
import subprocess
import sys
from typing import Any


def start_python(code: str, *arguments: str, **streams: Any) -> "subprocess.Popen[bytes]":
    """It imports what we would. It never hears Ctrl-C, as we decide what that means for it.

    The further options are those of `Popen`.
    """
    path = os.pathsep.join(filter(None, map(str, sys.path)))
    streams = {"stdin": subprocess.DEVNULL, "stdout": subprocess.DEVNULL} | streams
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])  # a child inherits this
    try:
        command = [sys.executable, "-P", "-c", code, *arguments]
        return subprocess.Popen(command, env=os.environ | {"PYTHONPATH": path}, **streams)
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)

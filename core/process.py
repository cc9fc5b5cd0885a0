"""What is known of this process before any library is loaded."""

import os
import sys
import threading
import time

IMPORTED_AT = time.time()
"""Files of ours that have changed since may no longer be the code that runs."""

owned = threading.Event()
"""Set in the command and in its workers. Any other process has a host, whose signals they are."""

_NOT_POSIX = "kernelpipe does not run on Windows itself; install it in WSL, or in a Linux container"


def require_posix() -> None:
    if not hasattr(os, "fork"):
        is_command = os.path.basename("".join(sys.argv[:1])).partition(".")[0] == "pipe"  # noqa: PTH119
        raise SystemExit(f"error: {_NOT_POSIX}") if is_command else ImportError(_NOT_POSIX)

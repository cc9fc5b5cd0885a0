"""Runs a command, and prints its time and peak memory on a last line.

A child's peak counts its parent's memory too, so the parent must be as small as this.
"""

import json
import os
import resource
import sys
import time

memory, *command = sys.argv[1:]
if int(memory):
    resource.setrlimit(resource.RLIMIT_AS, (int(memory), int(memory)))
began = time.perf_counter()
_, status, usage = os.wait4(os.posix_spawnp(command[0], command, os.environ), 0)
print("\n" + json.dumps({"wall": time.perf_counter() - began, "mb": usage.ru_maxrss // 1024}))
code = os.waitstatus_to_exitcode(status)
sys.exit(code if code >= 0 else 128 - code)

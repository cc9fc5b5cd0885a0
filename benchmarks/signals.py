"""Signals at random moments of default solves."""

import json
import os
import random
import signal
import subprocess
import time
from itertools import cycle

from benchmarks.harness import CORPUS, PIPE, WORK, generated, pipe
from benchmarks.results import line, table

_MOMENTS, _EARLIEST, _LATEST = 50, 0.1, 5.0  # seconds after the process was started
_FILES = {
    "applied/packing/1zc.4096.dimacs.xz": "mis",
    "applied/packing/copter2.graph.xz": "vc",
    "applied/packing/labels.hgr.xz": "mwis",
    "applied/packing/nw04-pack.hgr.xz": "mwis",
    "applied/packing/DBN_11.mwvc.xz": "mwvc",
    "applied/covering/seymour.hgr.xz": "hs",
    "applied/covering/Kings7730w.hgr.xz": "mwhs",
    "proofs/clique/keller5*": "clique",
    "proofs/vertex-cover/frb59*": "mis",
    "gis/socfb-MIT_C_50.txt": "gis",
}


def _stopped(name: str, problem: str, number: int, moment: float) -> tuple[int, float, str]:
    """The exit code, the seconds until it, and what became of the solution."""
    (answer := WORK / "answer").unlink(missing_ok=True)
    command = [PIPE, "solve", name, "--problem", problem, "--force", "--json", "-o", answer]
    environment = os.environ | {"PIPE_LAKE": str(WORK / "lake")}
    process = subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, env=environment
    )
    time.sleep(moment)
    if process.poll() is not None:
        return process.returncode, 0.0, "finished before"
    begun, sent = any(WORK.glob("lake/tmp/*/run")), time.perf_counter()
    process.send_signal(number)
    out, errors = process.communicate()
    seconds = time.perf_counter() - sent
    assert b"Traceback" not in errors, errors
    if not out:
        return process.returncode, seconds, "lost" if begun else "not begun"
    verified = pipe("verify", name, answer, "--problem", problem, "--json")["objective"]
    return (
        process.returncode,
        seconds,
        "saved" if verified == json.loads(out)["objective"] else "lost",
    )


def signals() -> None:
    """SIGTERM and SIGINT, each at 50 random moments of `pipe solve` on twelve instances."""
    paths = {min(CORPUS.glob(pattern)): problem for pattern, problem in _FILES.items()}
    solves = [(pipe("ingest", path, "--json")["instance"], paths[path]) for path in paths]
    mesh = generated("mesh-100000", "delaunay", "-n", 100_000)
    solves += [(mesh, "ds"), (mesh, "mis")]
    table(
        "Every run",
        "instance",
        "problem",
        "signal",
        "at s",
        "exit code",
        "s",
        "solution",
        in_manual=False,
    )
    rng, rows = random.Random(0), []
    for number in signal.SIGTERM, signal.SIGINT:
        left = _MOMENTS
        for name, problem in cycle(solves):
            moment = rng.uniform(_EARLIEST, _LATEST)
            line(
                name,
                problem,
                number.name,
                moment,
                *(end := _stopped(name, problem, number, moment)),
            )
            if end[2] != "finished before":
                rows.append((number, *end))
                if not (left := left - 1):
                    break
    table("", "signal", "moments", "exit code 130", "slowest s", "saved", "not begun", "lost")
    for number in signal.SIGTERM, signal.SIGINT:
        codes, seconds, ends = zip(*(row[1:] for row in rows if row[0] == number), strict=True)
        counts = map(ends.count, ("saved", "not begun", "lost"))
        line(number.name, len(codes), codes.count(130), max(seconds), *counts)

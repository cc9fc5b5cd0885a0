"""Ingest."""

import os
import sys

from benchmarks.harness import WORK, measured, peer, pipe
from benchmarks.results import line, table


def ingest() -> None:
    """hMETIS files of 125 and 1000 MB, beside chszlablib.read_hmetis."""
    table(
        "",
        "file MB",
        "pins",
        "parse s",
        "whole `pipe ingest` s",
        "peak MB",
        "read_hmetis s",
        "read_hmetis MB",
    )
    for edges in 4_000_000, 32_000_000:
        path = WORK / f"uniform-{edges}.hgr"
        pipe("generate", "uniform", "-n", 5_000_000, "-m", edges, "--size", 4, "--output", path)
        os.sync()
        parse = measured([sys.executable, "-m", "benchmarks.parse_only", path])
        ours, theirs = pipe("ingest", path, "--json"), peer("read_hmetis", path)
        line(
            path.stat().st_size // 10**6,
            ours["pins"],
            parse["seconds"],
            ours["wall"],
            ours["mb"],
            theirs["seconds"],
            theirs["mb"],
        )
        pipe("rm", ours["instance"])
        path.unlink()

"""Ingest, and the way to another solver."""

import os
import sys

from benchmarks.harness import CORPUS, WORK, kernelize, measured, peer, pipe
from benchmarks.results import line, table


def ingest() -> None:
    """hMETIS files of 125, 500 and 1000 MB, beside chszlablib.read_hmetis."""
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
    for edges in 4_000_000, 16_100_000, 32_000_000:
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


def exchange() -> None:
    """A kernel of ibm01 through HiGHS and back."""
    instance = CORPUS / "hypergraphs" / "ibm01.hgr"
    run = kernelize(instance)["run_id"]
    table("", "format", "HiGHS s", "verified objective")
    for suffix in "mps", "lp":
        model, solution, lifted = (WORK / f"kernel.{end}" for end in (suffix, "sol", "lifted"))
        pipe("export", run, "--output", model)
        solved = peer("highs", model, solution)
        pipe("lift", run, solution, "--output", lifted)
        objective = pipe("verify", instance, lifted, "--json")["objective"]
        line(suffix, solved["seconds"], objective)

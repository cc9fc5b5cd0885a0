"""Start-up, ingest, and the way to another solver."""

import os
import sys
import tempfile

from benchmarks.harness import (
    CORPUS,
    PIPE,
    ROOT,
    WORK,
    kernelize,
    line,
    measured,
    median_by,
    peer,
    pipe,
    summary,
    table,
)


def startup() -> None:
    """Compiling, and the time of the smallest commands."""
    tiny = ROOT / "datasets" / "tiny.hgr"
    table("Start-up", "command", "cache", "seconds")
    line("`pipe --help`", "warm", median_by("wall", [pipe("--help") for _ in range(5)])["wall"])
    solving = "solve", tiny, "--force"
    line(
        "`pipe solve datasets/tiny.hgr`",
        "warm",
        median_by("wall", [pipe(*solving) for _ in range(5)])["wall"],
    )
    for name, arguments in ("solve datasets/tiny.hgr", solving), ("warmup", ["warmup"]):
        with tempfile.TemporaryDirectory() as cache:
            for state in "empty", "second use":
                line(
                    f"`pipe {name}`",
                    state,
                    measured(["env", f"KERNELPIPE_CACHE={cache}", PIPE, *arguments])["wall"],
                )


def ingest() -> None:
    """hMETIS files of 125, 500 and 1000 MB, beside chszlablib.read_hmetis."""
    table(
        "Ingest",
        "file MB",
        "pins",
        "parse s",
        "whole `pipe ingest` s",
        "peak MB",
        "read_hmetis s",
        "its peak MB",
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
    for suffix in "mps", "lp":
        model, solution, lifted = (WORK / f"kernel.{end}" for end in (suffix, "sol", "lifted"))
        pipe("export", run, "--output", model)
        solved = peer("highs", model, solution)
        pipe("lift", run, solution, "--output", lifted)
        objective = pipe("verify", instance, lifted, "--json")["objective"]
        summary(
            f"ibm01 as {suffix}: HiGHS takes {solved['seconds']:.1f} s, "
            f"and its lifted answer verifies with {objective}."
        )

import argparse
import logging
import shutil
from collections.abc import Callable

from benchmarks import (
    answers,
    applied,
    batches,
    blocks,
    branching,
    buckets,
    columnar,
    constraints,
    contests,
    coverage,
    deadlines,
    demands,
    files,
    kernels,
    large,
    library,
    limits,
    pipelines,
    reading,
    removals,
    scaling,
    signals,
    sizes,
    weights,
)
from benchmarks.harness import BESIDE, NO_PEERS, ONLY, WORK, pipe, released
from benchmarks.results import record


def _named(*suites: Callable[[], None]) -> dict[str, Callable[[], None]]:
    return {suite.__name__.replace("_", "-"): suite for suite in suites}


SUITES = _named(
    *(kernels.fast, kernels.graph_rules, weights.weighted_kernels, kernels.weighted_rules),
    *(applied.applied, coverage.budgets, coverage.fractions, demands.programs, demands.demands),
    *(constraints.constraints, constraints.constrained_kernels),
    *(contests.contests, contests.frb, contests.cliques, answers.races, answers.independent_set),
    *(answers.hitting_set, answers.weighted, weights.weighted_cliques, weights.set_cover),
    *(large.million, large.million_variants, large.pace_heuristic, large.paper_sizes),
    *(removals.removals, sizes.sizes),
    *(columnar.redundant, blocks.blocks, blocks.block_solving, batches.beyond_memory),
    *(pipelines.large_cover, pipelines.points, files.ingest),
    *(library.startup, library.small_calls, batches.batches, buckets.buckets),
    *(answers.proofs, kernels.unconfined, scaling.meshes, kernels.tracking),
    *(branching.strategies, answers.approximation, answers.rls),
)
CHECKS = _named(  # for developers: they run only by name, and are only printed
    *(applied.portfolio, applied.spellings, limits.limits, deadlines.deadlines, signals.signals),
    *(batches.faults, buckets.bucket_faults, reading.readers, reading.reading_speed, reading.fuzz),
)
EVERYTHING = SUITES | CHECKS

parser = argparse.ArgumentParser(
    prog="python -m benchmarks",
    description="Measure kernelpipe beside its peers. Run nothing else meanwhile.\n"
    "Results go to benchmarks/results; `python -m benchmarks.publish` puts them in the manual.",
    epilog="\n".join(f"{name:<18}{suite.__doc__}" for name, suite in EVERYTHING.items()),
    formatter_class=argparse.RawDescriptionHelpFormatter,
)
parser.add_argument("suites", nargs="*", metavar="SUITE", help="default: all but the checks")
parser.add_argument("--keep", action="store_true", help="keep generated instances for next time")
arguments = parser.parse_args()
if wrong := set(arguments.suites) - set(EVERYTHING):
    parser.error(f"unknown suite {min(wrong)}")

logging.getLogger("kernelpipe").setLevel(logging.ERROR)
pipe("warmup")
if BESIDE:
    released(BESIDE, "warmup")
for name in arguments.suites or SUITES:
    record(name, EVERYTHING[name], keep=name in SUITES and not (ONLY or NO_PEERS))
if not arguments.keep:
    shutil.rmtree(WORK / "lake", ignore_errors=True)

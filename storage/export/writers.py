"""The table of writers."""

from collections.abc import Callable
from pathlib import Path
from typing import BinaryIO

from kernelpipe.core.errors import UsageError, unknown
from kernelpipe.core.model.traits import Trait
from kernelpipe.storage.export import labelled, linear, maxsat, numbered
from kernelpipe.storage.export.job import Export
from kernelpipe.storage.formats.detect import SUFFIXES

WRITERS: dict[str, Callable[[Export, BinaryIO], None]] = {
    "hmetis": numbered.hmetis,
    "metis": numbered.metis,
    "pace": numbered.pace,
    "dimacs": numbered.dimacs,
    "gis": numbered.gis,
    "hif": labelled.hif,
    "parquet": labelled.parquet,
    "lp": linear.lp,
    "mps": linear.mps,
    "wcnf": maxsat.wcnf,
}
KEEP_LABELS = ("hif", "parquet")
PROGRAMS = ("lp", "mps", "wcnf")
_KEEP_PENALTIES = ("gis", *PROGRAMS)


def output_format(path: Path, name: str | None, default: str) -> str:
    """The format that is asked for, else the one that the file's name suggests."""
    name = name or SUFFIXES.get(path.suffix.lower(), default)
    if name not in WRITERS:
        raise unknown("output format", name, WRITERS)
    return name


def write(job: Export, name: str, file: BinaryIO) -> None:
    if job.tables.removable_edges and Trait.PENALTIES in job.traits and name not in _KEEP_PENALTIES:
        raise UsageError(f"{name} cannot hold penalties; use {', '.join(_KEEP_PENALTIES)}")
    if Trait.VALUES in job.traits and name not in ("lp", "mps"):
        raise UsageError(f"{name} cannot hold a budget or a fraction; use lp or mps")
    if Trait.RANGES in job.traits and name not in ("lp", "mps"):
        raise UsageError(f"{name} cannot hold demands or further constraints; use lp or mps")
    WRITERS[name](job, file)

"""What a reader says of its input, beside the instance that it makes of it."""

import json
import logging
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path

log = logging.getLogger("kernelpipe")


SETS, HITTING, COVERING, UNNAMED = "sets", "hitting", "covering", "unnamed"
CONFLICTS, PLAIN, VERTEX_WEIGHTS = "conflicts", "without penalties", "vertex weights"
WEIGHTED = "weighted"
"""Kinds of questions. The pipeline knows which problems they stand for."""


@dataclass(frozen=True)
class Doubt:
    """One that only some kinds of questions have."""

    text: str
    problems: list[str]


@dataclass
class Side:
    """The vertices, or the edges, as the input has them."""

    word: str = ""  # such as the name of their column
    types: str = ""  # of their labels, as `label_types` writes them


@dataclass
class ReadAccount:
    vertices: Side = field(default_factory=Side)
    edges: Side = field(default_factory=Side)
    chosen: str = ""  # "vertices" or "edges", if the user has said what to choose
    options: str = ""  # that say all that was inferred, but for the format
    weighed: str = ""  # the option that has given the weights of what is chosen
    notes: list[str] = field(default_factory=list)  # what was settled, or is harmless
    warnings: list[str] = field(default_factory=list)  # only lakes before 0.2 have them
    left_out: list[str] = field(default_factory=list)
    example: str | None = None  # the first vertex's label, so that a question need open no table
    doubts: list[Doubt] = field(default_factory=list)
    budget: float | None = None  # that the input states
    origin: str = ""  # its source, named from the root
    inputs: dict[str, str] = field(default_factory=dict)  # files and folders, with their stamps

    def as_json(self) -> str:
        return json.dumps(self, default=vars)

    @classmethod
    def load(cls, path: PathLike[str]) -> "ReadAccount":
        """One that says nothing has no file."""
        try:
            facts = json.loads(Path(path).read_text())
            facts |= {side: Side(**facts[side]) for side in ("vertices", "edges")}
            doubts = [Doubt(doubt["text"], doubt["problems"]) for doubt in facts["doubts"]]
            return cls(**facts | {"doubts": doubts})
        except FileNotFoundError:
            return cls()
        except (ValueError, TypeError, KeyError):
            log.warning("%s is damaged; ingest its instance again", path)
            return cls()

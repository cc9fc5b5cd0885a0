"""Everything that decides what a run does."""

import hashlib
import json
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from kernelpipe.core.errors import UsageError, unknown
from kernelpipe.core.jit import Bools
from kernelpipe.core.machine import available_cores, available_memory
from kernelpipe.core.reduction.limits import PRESETS, Limits
from kernelpipe.core.search.tuning import Tuning
from kernelpipe.pipeline.memory import parse_size

_MOST_THREADS = 1024


@dataclass(frozen=True)
class Options:
    problem: str | None = None
    preset: str = "strong"
    rules: tuple[str, ...] | None = None
    without: tuple[str, ...] = ()
    limits: dict[str, int] = field(default_factory=dict)
    columnar: str = "auto"
    memory_limit: int | str | None = None
    threads: int | None = None

    sharers: int = 1  # tasks that have the machine together; no part of the task itself

    solver: str | None = None  # None: kernelize only
    time_limit: float | None = None
    seed: int = 0
    kernel: bool = True
    tuning: Tuning = field(default_factory=Tuning)
    gap: float = 0.0
    include: tuple[str, ...] = ()  # labels
    exclude: tuple[str, ...] = ()
    initial: bytes | None = None  # a solution, with a bit for each vertex or set

    def __post_init__(self) -> None:
        if self.preset not in PRESETS:
            raise unknown("preset", self.preset, PRESETS)
        if self.columnar not in ("auto", "on", "off"):
            raise unknown("columnar mode", self.columnar, ("auto", "on", "off"))
        if self.threads is not None and not 1 <= self.threads <= _MOST_THREADS:
            raise UsageError(f"threads must be from 1 to {_MOST_THREADS}, not {self.threads}")
        if self.time_limit is not None and not self.time_limit >= 0:
            raise UsageError(f"the time limit must be zero or more seconds, not {self.time_limit}")
        if not 0 <= self.gap < math.inf:
            raise UsageError(f"the gap must be a share such as 0.01, not {self.gap}")
        if not 0 <= self.seed < 2**63:
            raise UsageError(f"the seed must be from 0 to 2^63 - 1, not {self.seed}")
        PRESETS[self.preset].changed(self.limits)
        if self.memory_limit is not None:
            object.__setattr__(self, "memory_limit", parse_size(self.memory_limit))

    @property
    def work_limits(self) -> Limits:
        return PRESETS[self.preset].changed(self.limits)

    @cached_property
    def memory(self) -> int:
        return int(self.memory_limit or available_memory() // self.sharers)

    @cached_property
    def cores(self) -> int:
        return self.threads or max(1, available_cores() // self.sharers)

    @property
    def seconds(self) -> float:
        return math.inf if self.time_limit is None else float(self.time_limit)

    def as_json(self, problem: str | None = None) -> str:
        settings = {name: getattr(self, name) for name in self.__dataclass_fields__}
        settings |= {
            "problem": problem or self.problem,
            "time_limit": self.seconds if math.isfinite(self.seconds) else None,
            "tuning": vars(self.tuning),
            "initial": self.initial and hashlib.sha256(self.initial).hexdigest()[:16],
        }
        del settings["sharers"]
        for name in "gap", "include", "exclude", "initial":  # older tasks keep their keys
            if not settings[name]:
                del settings[name]
        return json.dumps(settings, sort_keys=True)

    def __getstate__(self) -> dict[str, object]:
        """Another machine has limits of its own."""
        return {name: getattr(self, name) for name in self.__dataclass_fields__}


def packed(chosen: Bools) -> bytes:
    """For `Options.initial`."""
    return np.packbits(chosen).tobytes()


def _names(names: str | Iterable[str]) -> tuple[str, ...]:
    listed = names.split(",") if isinstance(names, str) else names
    return tuple(sorted({name.strip().replace("-", "_") for name in listed} - {""}))


def kernel_options(
    problem: str | None,
    preset: str,
    rules: str | Iterable[str] | None,
    without: str | Iterable[str] | None,
    limits: Mapping[str, int] | None,
    columnar: str,
    memory_limit: int | str | None,
    threads: int | None,
    **solving: Any,
) -> Options:
    """From a user's arguments, in which rules may be one text with commas."""
    chosen = None if rules is None else _names(rules), _names(without or ())
    return Options(
        problem, preset, *chosen, dict(limits or {}), columnar, memory_limit, threads, **solving
    )

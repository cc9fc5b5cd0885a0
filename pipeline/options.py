"""Everything that decides what a run does."""

import hashlib
import json
import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from decimal import Decimal
from functools import cached_property
from typing import Any

import numpy as np

from kernelpipe.core.errors import UsageError, unknown
from kernelpipe.core.jit import Bools
from kernelpipe.core.machine import available_cores, available_memory
from kernelpipe.core.reduction.limits import PRESETS, Limits
from kernelpipe.core.search.tuning import Tuning
from kernelpipe.pipeline.memory import parse_size
from kernelpipe.storage.formats.options import ReadOptions

_MOST_THREADS = 1024
_IF_GIVEN = (  # a run's `options` has these only then, and the views go by that
    *("gap", "include", "exclude", "initial"),
    *("budget", "fraction", "curve", "skip_uncoverable"),
)

_as_json = json.JSONEncoder(sort_keys=True).encode

Amounts = float | str | Iterable[float | str] | None


def _check_amount(name: str, amount: float, most: float) -> None:
    if not 0 <= amount <= most or amount == math.inf:
        kind = "a share from 0 to 1, such as 0.95" if most == 1 else "a number from zero up"
        raise UsageError(f"the {name} must be {kind}, not {amount:g}")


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

    budget: float | None = None
    fraction: float | None = None
    curve: tuple[float, ...] = ()  # all the budgets or fractions of one call, the hardest first
    skip_uncoverable: bool = False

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
        if self.budget is not None and self.fraction is not None:
            raise UsageError("give --budget or --fraction, not both")
        for name, most in ("budget", math.inf), ("fraction", 1):
            for amount in self.curve if getattr(self, name) is not None else ():
                _check_amount(name, amount, most)
            if (amount := getattr(self, name)) is not None:
                _check_amount(name, amount, most)
                object.__setattr__(self, name, float(amount))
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

    @property
    def is_partial(self) -> bool:
        """Whether some elements may stay uncovered."""
        return self.skip_uncoverable or self.budget is not None or self.fraction is not None

    def points(self) -> list["Options"]:
        """One for each budget or fraction. A solution of one is valid for those after it."""
        own: list[dict[str, Any]] = [
            {"fraction" if self.budget is None else "budget": amount} for amount in self.curve
        ]
        return [replace(self, **point) for point in own] or [self]

    def reading(self, read: ReadOptions) -> ReadOptions:
        return read.for_question(self.problem, self.budget is not None, self.is_partial)

    @classmethod
    def of_run(cls, row: Mapping[str, Any]) -> "Options":
        """Those that say what a run was asked."""
        own = json.loads(row["options"])
        return cls(
            row["problem"],
            include=tuple(own.get("include", ())),
            exclude=tuple(own.get("exclude", ())),
            budget=row.get("budget"),
            fraction=row.get("fraction"),
            curve=tuple(own.get("curve", ())),
            skip_uncoverable=own.get("skip_uncoverable", False),
        )

    def as_json(self, problem: str | None = None) -> str:
        settings = {name: getattr(self, name) for name in self.__dataclass_fields__}
        settings |= {
            "problem": problem or self.problem,
            "time_limit": self.seconds if math.isfinite(self.seconds) else None,
            "tuning": vars(self.tuning),
            "initial": self.initial and hashlib.sha256(self.initial).hexdigest()[:16],
        }
        del settings["sharers"]
        for name in _IF_GIVEN:
            if settings[name] is None or not (settings[name] or name in ("budget", "fraction")):
                del settings[name]
        return _as_json(settings)

    def __getstate__(self) -> dict[str, object]:
        """Another machine has limits of its own."""
        return {name: getattr(self, name) for name in self.__dataclass_fields__}


def packed(chosen: Bools) -> bytes:
    """For `Options.initial`."""
    return np.packbits(chosen).tobytes()


def _amounts(name: str, given: Amounts) -> list[float]:
    if given is None:
        return []
    listed: Any = given.split(",") if isinstance(given, str) else given
    try:
        found = {
            float(Decimal(a.strip()[:-1]) / 100)
            if isinstance(a, str) and name == "fraction" and a.strip().endswith("%")
            else float(a)
            for a in (listed if isinstance(listed, Iterable) else [listed])
        }
    except (TypeError, ValueError, ArithmeticError):
        found = set()
    if isinstance(given, bool) or not found:
        raise UsageError(f"--{name} takes a number, or a list of them; not {given!r}")
    if isinstance(given, str) and re.search(r"\d,0\d", given):
        raise UsageError(f"--{name} {given} is a list; write a number without separators")
    return sorted(found, reverse=name == "fraction")


def extent(budget: Amounts, fraction: Amounts, skip_uncoverable: bool = False) -> dict[str, Any]:
    """Fields of `Options`, from a user's numbers or text. Of a curve they name the easiest."""
    fields: dict[str, Any] = {"skip_uncoverable": bool(skip_uncoverable)}
    for name, given in ("budget", budget), ("fraction", fraction):
        if found := _amounts(name, given):
            fields |= {name: found[-1], "curve": tuple(found) * (len(found) > 1)}
    return fields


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

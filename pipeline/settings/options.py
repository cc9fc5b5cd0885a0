"""Everything that decides what a run does. With `ReadOptions` and `Tuning`, it is every option."""

import hashlib
import json
import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from decimal import Decimal
from functools import cached_property
from itertools import islice
from numbers import Integral
from typing import Any

from kernelpipe.core.errors import UsageError
from kernelpipe.core.machine import available_cores, available_memory
from kernelpipe.core.option import check_choices, flag, option, options_of
from kernelpipe.core.reduction.limits import PRESETS, Limits
from kernelpipe.core.search.tuning import Tuning
from kernelpipe.pipeline.host.memory import parse_size
from kernelpipe.pipeline.settings import names
from kernelpipe.storage.formats.options import ReadOptions

MOST_POINTS = 250  # of a curve
_MOST_THREADS = 1024
_AS_HITTING_SETS = {"vc": "hs", "mwvc": "mwhs"}  # which may be partial
_IF_GIVEN = (  # a run's `options` has these only then, and the views go by that
    *("gap", "include", "exclude", "initial"),
    *("budget", "fraction", "curve", "skip_uncoverable", "at_most", "at_least"),
)
_NUMBERS = "budget", "fraction", "at_most", "at_least"  # for which zero is given too
_SOLVERS = "auto, cpsat, maxsat, highs, scip, greedy, local, rls, branch, approx or lp-round."
_NUMBER = int, float

_as_json = json.JSONEncoder(sort_keys=True).encode

Amounts = float | str | Iterable[float | str] | None


def _check_amount(name: str, amount: float, most: float) -> None:
    if not 0 <= amount <= most or amount == math.inf:
        kind = "a share from 0 to 1, such as 0.95" if most == 1 else "a number from zero up"
        raise UsageError(f"the {name} must be {kind}, not {amount:g}")


@dataclass(frozen=True)
class Options:
    problem: str | None = option(
        "question", str, "P", f"{', '.join(names.ALL)} [default: from the input].", is_word=True
    )
    preset: str = option("kernel", str, "NAME", "How hard to try.", "strong", choices=[*PRESETS])
    rules: tuple[str, ...] | None = option(
        "kernel", str, "A,B", "Use only these rules; see `pipe rules`.", in_job=list
    )
    without: tuple[str, ...] = option("kernel", str, "A,B", "Use all but these.", (), in_job=list)
    limits: Mapping[str, int] | None = option(
        "kernel", list[str], "NAME=N", "A work limit; see `pipe rules --limits`.", in_job=dict
    )
    columnar: str = option(
        "kernel", str, "MODE", "auto is where it pays.", "auto", choices=("auto", "on", "off")
    )
    memory_limit: int | str | None = option(
        "kernel", str, "SIZE", "Such as 4GB [default: 3/4 of what there is].", in_job=(str, int)
    )
    threads: int | None = option("kernel", int, "N", "For one instance [default: all that win].")

    solver: str | None = option("search", str, "NAME", _SOLVERS, usual="auto", is_word=True)
    time_limit: float | None = option(
        "search", float, "SECONDS", "For kernelizing and solving one instance.", usual=60
    )
    seed: int = option("search", int, "N", "For the random choices of solvers.", 0)
    kernel: bool = option("search", bool, None, "Whether rules shrink the instance first.", True)
    gap: float = option("search", float, "G", "Stop once the bound is within this share.", 0.0)
    include: tuple[str, ...] = option(
        "question", list[str], "A,B", "Force these into the solution; @FILE has one a line.", ()
    )
    exclude: tuple[str, ...] = option("question", list[str], "A,B", "Force these out of it.", ())
    budget: float | None = option(
        "question",
        str,
        "B",
        "Cover or pack the most at this cost; 5,10,20 is a curve.",
        in_job=_NUMBER,
    )
    fraction: float | None = option(
        "question", str, "F", "Cover this share, such as 0.95; a list is a curve.", in_job=_NUMBER
    )
    skip_uncoverable: bool = option(
        "question", bool, None, "Cut each demand to what can be had.", False
    )
    at_most: int | None = option("question", int, "K", "Choose at most so many things in all.")
    at_least: int | None = option("question", int, "K", "Choose at least so many.")

    tuning: Tuning = field(default_factory=Tuning)
    initial: bytes | None = None  # a solution, with a bit or a count for each vertex or set
    curve: tuple[float, ...] = ()  # all the budgets or fractions of one call, the hardest first
    sharers: int = 1  # tasks that have the machine together; no part of the task itself
    is_of_run: bool = False  # so its problem is the very one that was solved

    @classmethod
    def given(cls, values: Mapping[str, Any]) -> "Options":
        """From values by the names in `OF_RUNS`. Without a solver it only kernelizes."""
        own = {name: value for name, value in values.items() if name not in _OF_TUNING}
        if tuning := {name: values[name] for name in _OF_TUNING if name in values}:
            own["tuning"] = Tuning(**tuning)
        for name in "rules", "without":
            if own.get(name) is not None:
                own[name] = _names(own[name])
        for name in "budget", "fraction":
            if found := _amounts(name, own.pop(name, None)):
                own |= {name: found[-1], "curve": tuple(found) if len(found) > 1 else ()}
        return cls(**own)

    def __post_init__(self) -> None:
        check_choices(self)
        object.__setattr__(self, "limits", dict(self.limits or {}))
        object.__setattr__(self, "without", self.without or ())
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
        if self.problem in _AS_HITTING_SETS and self.is_partial:
            object.__setattr__(self, "problem", _AS_HITTING_SETS[self.problem])
        for name in "at_most", "at_least":
            if (count := getattr(self, name)) is not None:
                if isinstance(count, bool) or not isinstance(count, Integral) or count < 0:
                    raise UsageError(
                        f"{flag(name)} must be a whole number from zero up, not {count!r}"
                    )
                object.__setattr__(self, name, min(int(count), 2**53))
        PRESETS[self.preset].changed(dict(self.limits or {}))
        if self.memory_limit is not None:
            object.__setattr__(self, "memory_limit", parse_size(self.memory_limit))

    @property
    def work_limits(self) -> Limits:
        return PRESETS[self.preset].changed(dict(self.limits or {}))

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

    @property
    def has_counts(self) -> bool:
        return self.at_most is not None or self.at_least is not None

    def points(self) -> list["Options"]:
        """One for each budget or fraction. A solution of one is valid for those after it."""
        own: list[dict[str, Any]] = [
            {"fraction" if self.budget is None else "budget": amount} for amount in self.curve
        ]
        return [replace(self, **point) for point in own] or [self]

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
            at_most=own.get("at_most"),
            at_least=own.get("at_least"),
            is_of_run=True,
        )

    def as_json(self, problem: str | None = None) -> str:
        settings = {name: getattr(self, name) for name in self.__dataclass_fields__}
        settings |= {
            "problem": problem or self.problem,
            "time_limit": self.seconds if math.isfinite(self.seconds) else None,
            "tuning": vars(self.tuning),
            "initial": self.initial and hashlib.sha256(self.initial).hexdigest()[:16],
        }
        del settings["sharers"], settings["is_of_run"]
        for name in _IF_GIVEN:
            if settings[name] is None or not (settings[name] or name in _NUMBERS):
                del settings[name]
        return _as_json(settings)

    def __getstate__(self) -> dict[str, object]:
        """Another machine has limits of its own."""
        return {name: getattr(self, name) for name in self.__dataclass_fields__}


_OF_TUNING = options_of(Tuning)
OF_RUNS = options_of(Options) | _OF_TUNING
OF_READING = options_of(ReadOptions)
TABLE = OF_READING | OF_RUNS


def _amounts(name: str, given: Amounts) -> list[float]:
    if given is None:
        return []
    listed: Any = given.split(",") if isinstance(given, str) else given
    try:
        found = {
            float(Decimal(a.strip()[:-1]) / 100)
            if isinstance(a, str) and name == "fraction" and a.strip().endswith("%")
            else float(a)
            for a in islice(listed if isinstance(listed, Iterable) else [listed], 100 * MOST_POINTS)
        }
    except (TypeError, ValueError, ArithmeticError):
        found = set()
    if isinstance(given, bool) or not found:
        raise UsageError(f"--{name} takes a number, or a list of them; not {given!r}")
    if len(found) > MOST_POINTS:
        raise UsageError(f"--{name} has more than {MOST_POINTS} values, the limit")
    if isinstance(given, str) and re.search(r"\d,0\d", given):
        raise UsageError(f"--{name} {given} is a list; write a number without separators")
    return sorted(found, reverse=name == "fraction")


def _names(given: str | Iterable[str]) -> tuple[str, ...]:
    listed = given.split(",") if isinstance(given, str) else given
    return tuple(sorted({name.strip().replace("-", "_") for name in listed} - {""}))

"""The reading options together with the question, from which a reader gets its `Aim`."""

import os
import shlex
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from functools import cached_property
from numbers import Real
from typing import Any

from kernelpipe.core.errors import UsageError
from kernelpipe.core.option import flag, options_of
from kernelpipe.pipeline.settings.names import (
    ABOUT_SETS,
    BY_USES,
    COVERS,
    MAY_BE_PARTIAL,
    OF_NEIGHBOURS,
    PACKINGS,
    SET_PROBLEMS,
    WITH_DEMANDS,
)
from kernelpipe.pipeline.settings.options import Options
from kernelpipe.storage.formats.options import (
    COLUMNS,
    DEMANDS,
    ROLES,
    Aim,
    Amount,
    ReadOptions,
    columns_of,
)
from kernelpipe.storage.sources.datasets import is_dataset
from kernelpipe.storage.sources.urls import is_url, shown, without_secrets

BESIDE = "weights", "cost", "value", "sites", *DEMANDS, "repeat", "conflicts"
"""The options that may name a second table."""

ANY = "any"  # for `repeat`

_OF_POINTS = "sites", "coordinates", "max_pairs"
_ASKS_FOR = {"cover": (*COVERS[:4], "set-partition"), "uses": BY_USES}
_MINIMA = "set-cover", "set-partition", "hs", "mwhs", "vc", "mwvc", "ds", "mwds", "tvd", "cvd"
_FIELDS = [own.name for own in fields(ReadOptions)]


def is_name(given: Any) -> bool:
    """Text that names no file names a column, or an attribute."""
    if not isinstance(given, str) or given == "-" or is_url(given):
        return False
    return not (os.path.isfile(given) or is_dataset(given))  # noqa: PTH113


def as_flags(options: Mapping[str, Any]) -> str:
    words = []
    for name, value in options.items():
        if isinstance(value, bool):
            words.append(flag(name if value else f"no_{name}"))
        elif options_of(ReadOptions)[name].kind == list[str] and not isinstance(value, Mapping):
            words += [word for column in columns_of(value) for word in (flag(name), column)]
        elif name in ("query", "where"):
            words += [flag(name), without_secrets(value, value)]
        elif isinstance(value, str | os.PathLike):
            words += [flag(name), shown(str(value))]
        elif isinstance(value, Real):
            words += [flag(name), str(value).removesuffix(".0")]
    return shlex.join(words)


@dataclass(frozen=True)
class Request(ReadOptions):
    named_problem: str | None = None
    is_partial: bool = False  # some elements may stay uncovered
    has_budget: bool = False

    @classmethod
    def of(cls, read: ReadOptions, options: Options | None = None, **more: Any) -> "Request":
        """`more` are reading options that go before those of `read`."""
        given = {name: getattr(read, name) for name in _FIELDS} | more
        if options is None:
            return cls(**given)
        given["memory_limit"] = given["memory_limit"] or options.memory_limit
        has_budget = options.budget is not None
        usual = "max-coverage" if has_budget else "set-cover"
        if has_budget and cls(**given).shared is not None:
            usual = "set-packing"
        problem = options.problem or (usual if options.is_partial else None)
        return cls(
            **given, named_problem=problem, is_partial=options.is_partial, has_budget=has_budget
        )

    @property
    def groups(self) -> Any:
        is_beside = self.cover is not None or self.within is not None
        is_beside |= self.named_problem not in (None, *BY_USES)
        return self.uses if is_beside or isinstance(self.uses, Mapping) else None

    @property
    def caps_cost(self) -> bool:
        """Whether `cost` is what a packing's budget pays."""
        is_second = self.has_budget or self.value is not None or self.weights is not None
        return self.cost is not None and is_second and self.problem in PACKINGS

    @property
    def demands(self) -> tuple[str, ...]:
        """The options that speak of the elements. Beside groups, `capacity` is theirs."""
        return DEMANDS if self.groups is None else ("times",)

    @property
    def aimed_amount(self) -> tuple[str | None, str | None]:
        """The option that it is for, if that is named as in capacity=rent; and its column."""
        role, mark, column = (self.amount or "").partition("=")
        return (role, column) if mark and role in DEMANDS else (None, self.amount)

    @property
    def amount_is_of_groups(self) -> bool:
        is_only_capacity = self.times is None and self.capacity is not None
        role = self.aimed_amount[0] or ("capacity" if is_only_capacity else "times")
        return self.amount is not None and self.groups is not None and role == "capacity"

    @cached_property
    def files(self) -> list[str]:
        """Those beside the main input."""
        given = (self.given.get(name) for name in BESIDE if name != "repeat" or self.repeat != ANY)
        paths = (own for own in given if isinstance(own, str | os.PathLike) and not is_name(own))
        return [os.fspath(path) for path in paths]

    @cached_property
    def problem(self) -> str | None:
        """The one that is named, or else the one that the roles imply."""
        if self.named_problem or not self.given:
            return self.named_problem
        is_cover = self.shared is None and not (self.cover is None and self.cost is None)
        if self.value is not None and is_cover:
            return "max-coverage"
        each_has_times = not isinstance(self.times, Real | None)
        if (
            self.times is not None
            and self.shared is None
            and (self.within is not None or each_has_times)
        ):
            return "set-cover"
        if self.within is not None and self.members is None:
            if self.sites is None and self.cost is None:
                return None if self.value is None else "mwis"
        elif not (self.has_roles or self.file_as_set):
            return None
        is_packing = self.cover is None and not (self.shared is None and self.value is None)
        return "set-packing" if is_packing else "set-cover"

    @property
    def values_elements(self) -> bool:
        """Whether `value` is that of what is covered, and not of what is chosen."""
        return self.problem == "max-coverage" or (
            self.is_partial and self.problem in MAY_BE_PARTIAL
        )

    def _amount(self, *roles: str) -> Amount:
        """From the first of these options that gives each thing a number of its own."""
        for role in roles:
            given = self.given.get(role)
            if role == "repeat" and (isinstance(given, Real) or (is_name(given) and given == ANY)):
                continue
            if is_name(given):
                return Amount(role, None, given)
            if not isinstance(given, Real | None) or (given is not None and role not in DEMANDS):
                return Amount(role, given)
        return Amount()

    @cached_property
    def aim(self) -> Aim:
        problem, of_elements = self.problem, self.values_elements
        if of_elements:
            weights = self._amount("cost", "weights")
        else:
            weights = self._amount(*["cost"] * (not self.caps_cost), "value", "weights")
        values = self._amount(*self.demands, *["value"] * of_elements)
        others = [*DEMANDS, *["value"] * of_elements, *["cost"] * self.caps_cost, "repeat"]
        further = [own for own in map(self._amount, others) if own.role not in ("", values.role)]
        if self.amount is not None:
            further.append(Amount("amount", None, self.aimed_amount[1]))
        if self.weight_column is not None and weights.column is None:
            is_for_values = weights.table is None and values.table is not None
            if is_for_values:
                values = replace(values, column=self.weight_column)
            else:
                weights = Amount(weights.role or "weights", weights.table, self.weight_column)
        elif values.table is not None:
            values = replace(values, column=self.weight_column)
        is_told = self.has_roles or self.file_as_set or self.within is not None
        return Aim(
            is_given=problem is not None,
            chooses_sets=problem in SET_PROBLEMS,
            about_sets=problem in ABOUT_SETS,
            is_cover_of_points=problem in (*SET_PROBLEMS, "hs", "mwhs"),
            members_role="uses" if problem in _ASKS_FOR["uses"] else "cover",
            implied=problem if is_told and problem else "mis",
            weights=weights,
            values=values,
            further=tuple(further),
        )

    @cached_property
    def amounts(self) -> dict[str, Amount]:
        """By the side of the stored instance that has them as its weights."""
        chosen, other = ("edges", "vertices") if self.aim.chooses_sets else ("vertices", "edges")
        return {chosen: self.aim.weights, other: self.aim.values}

    def check(self) -> None:
        if not (given := self.given):
            return
        problem = self.problem
        roles = [role for role in ROLES if role != "uses" or self.groups is None]
        rivals_of_cost = ["weights"] if self.values_elements else ["weights", "value"]
        for one, others in [
            ("cost", [] if self.caps_cost else rivals_of_cost),
            ("value", [] if self.values_elements else ["weights"]),
            *((role, [*COLUMNS, "model"] if self.within is None else COLUMNS) for role in roles),
            ("within", [*COLUMNS, "file_as_set", "directed"]),
            ("file_as_set", ["query", "dataset"]),
        ]:
            if one in given and (other := next(filter(given.__contains__, others), None)):
                raise UsageError(f"give {flag(one)} or {flag(other)}, not both")
        if self.within is None and (idle := next(filter(given.__contains__, _OF_POINTS), None)):
            raise UsageError(f"{flag(idle)} needs --within")
        for name in filter(given.__contains__, self.demands):
            if problem not in (None, *WITH_DEMANDS):
                raise UsageError(
                    f"{flag(name)} goes with {', '.join(WITH_DEMANDS)}; not with {problem}"
                )
        has_elements = problem in (None, *WITH_DEMANDS) and problem not in OF_NEIGHBOURS
        if self.amount is not None and not (has_elements or self.amount_is_of_groups):
            raise UsageError(f"--amount goes with --cover, --uses or --within; not with {problem}")
        chooser = "choose" if self.within is None else "sites"
        for role, suited in *_ASKS_FOR.items(), (chooser, _ASKS_FOR["cover"] + _ASKS_FOR["uses"]):
            if role in given and role in (*roles, "sites") and problem not in suited:
                raise UsageError(f"{flag(role)} goes with {', '.join(suited)}; not with {problem}")
        wrong, right = ("value", "cost") if problem in _MINIMA else ("cost", "value")
        if problem and wrong in given and not (self.values_elements or self.caps_cost):
            aim = "least" if right == "cost" else "most"
            unless = ", which goes with --budget or --fraction" if problem in COVERS else ""
            raise UsageError(
                f"{problem} seeks the {aim} {right}: give --{right} and not --{wrong}{unless}"
            )

    def check_source(self, is_given: bool) -> None:
        if is_given and self.query is not None:
            raise UsageError("give something to read, or --query, but not both")
        if not is_given and self.query is None:
            raise UsageError("give something to read, or --query")

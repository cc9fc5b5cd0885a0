"""What a user may say about an input where its content leaves a choice."""

import math
import os
import re
import shlex
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from numbers import Real
from typing import Any

from kernelpipe.core.errors import UsageError, unknown
from kernelpipe.storage.sources.datasets import is_dataset
from kernelpipe.storage.sources.urls import is_url, shown, without_secrets

SET_PROBLEMS = "set-cover", "set-packing", "max-coverage", "set-partition"
BY_SENSE = "minimize", "maximize"
"""The problems of a program."""
OF_NEIGHBOURS = "ds", "mwds"
COVERS = "set-cover", "max-coverage", "hs", "mwhs", *OF_NEIGHBOURS
"""The problems that may leave some elements uncovered."""
WITH_DEMANDS = (
    *("set-cover", "set-partition", "hs", "mwhs", *OF_NEIGHBOURS),
    *("set-packing", "mis", "mwis"),
)
DEMANDS = "times", "capacity"
ABOUT_SETS = "hs", "weak-is", "mwhs", *SET_PROBLEMS
AXES = "rows", "columns"
ROLES = "choose", "cover", "uses"
_COLUMNS = "source_column", "target_column", "edge_column", "vertex_column"
_OF_POINTS = "sites", "coordinates", "max_pairs"
_BESIDE = "weights", "set_weights", "cost", "value", "sites", *DEMANDS
_ASKS_FOR = {"cover": (*COVERS[:4], "set-partition"), "uses": ("set-packing", "mis", "mwis")}
_MINIMA = "set-cover", "set-partition", "hs", "mwhs", "vc", "mwvc", "ds", "mwds", "tvd", "cvd"
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)")

Columns = str | int | Sequence[str | int] | None


def columns_of(given: Columns) -> list[str]:
    several = isinstance(given, Sequence) and not isinstance(given, str)
    return [] if given is None else list(map(str, given if several else [given]))  # type: ignore[arg-type]


def is_name(given: Any) -> bool:
    """Text that names no file names a column, or an attribute."""
    if not isinstance(given, str) or given == "-" or is_url(given):
        return False
    return not (os.path.isfile(given) or is_dataset(given))  # noqa: PTH113


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def as_flags(options: Mapping[str, Any]) -> str:
    words = []
    for name, value in options.items():
        if isinstance(value, bool):
            words.append(flag(name if value else f"no_{name}"))
        elif name in (*ROLES, *_COLUMNS, "coordinates"):
            words += [word for column in columns_of(value) for word in (flag(name), column)]
        elif name in ("query", "where"):
            words += [flag(name), without_secrets(value, value)]
        elif isinstance(value, str | os.PathLike):
            words += [flag(name), shown(str(value))]
        elif isinstance(value, Real):
            words += [flag(name), str(value).removesuffix(".0")]
    return shlex.join(words)


@dataclass(frozen=True)
class ReadOptions:
    """A column is given by its name, or by its position from 1. A list of them makes one label."""

    format: str | None = None
    model: str | None = None  # the hypergraph to make of a matrix, a formula or a dict
    source_column: Columns = None
    target_column: Columns = None
    edge_column: Columns = None
    vertex_column: Columns = None
    header: bool | None = None  # whether a table's first row names its columns
    weights: Any = None  # a table's path, a mapping, an array, a Series or an attribute's name
    weight_column: str | None = None  # or the attribute, in a format that has attributes
    memory_limit: int | str | None = None  # beyond it, a table's labels are numbered on disk
    where: str | None = None  # a condition in SQL on a table's columns, or a matrix's `value`
    self_loops: str | None = None  # drop or keep; only graph objects keep theirs unasked
    directed: bool = False  # whether ds follows the arcs
    set_weights: Any = None  # as `weights`, but by the names or the positions of the sets
    choose: Columns = None  # of a matrix, "rows" or "columns"
    cover: Columns = None  # what the chosen must cover,
    uses: Columns = None  # or what no two of them may share
    cost: Any = None  # of what is chosen: a column, or as `weights`
    value: Any = None  # likewise, where more is better; for a partial cover, of what is covered
    split: str | None = None  # the separator of lists within cells, or COLUMN=SEPARATOR
    dataset: bool | None = None  # whether the files of a folder are the parts of one table
    file_as_set: bool = False  # each file of a folder is a set, with a member on each line
    query: str | None = None  # in place of a source: SQL over files and the lake's views
    within: float | None = None  # the rows are points, and joined up to this distance
    sites: Any = None  # other points to choose from: a path, a frame or an array
    coordinates: Columns = None
    max_pairs: int | None = None  # that `within` may give
    times: Any = None  # that each element must be covered: a number, or as `cost`
    capacity: Any = None  # likewise, the most that may share it
    _problem: str | None = field(default=None, repr=False, compare=False)
    _partial: bool = field(default=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        if self.self_loops not in (None, "drop", "keep"):
            raise unknown("treatment of self-loops", str(self.self_loops), ("drop", "keep"))
        for name in DEMANDS:
            if isinstance(value := getattr(self, name), str) and _NUMBER.fullmatch(value):
                object.__setattr__(self, name, value := float(value))
            if isinstance(value, Real) and (
                isinstance(value, bool) or value < 0 or float(value) % 1 != 0
            ):
                raise UsageError(f"{flag(name)} must be a whole number from zero up, not {value!r}")
        for name in "within", "max_pairs":
            value = getattr(self, name)
            is_number = isinstance(value, Real) and not isinstance(value, bool)
            if value is not None and not (is_number and 0 <= value < math.inf):
                raise UsageError(f"{name} must be a number from zero up, not {value!r}")

    @property
    def given(self) -> dict[str, Any]:
        """The options that are set, and say something about the input."""
        return dict(self._given)

    @cached_property
    def _given(self) -> dict[str, Any]:
        own = vars(self)
        return {name: own[name] for name, usual in _USUAL.items() if own[name] is not usual}

    @property
    def files(self) -> list[str]:
        """Those beside the main input."""
        given = (self._given.get(name) for name in _BESIDE)
        paths = (own for own in given if isinstance(own, str | os.PathLike) and not is_name(own))
        return [os.fspath(path) for path in paths]

    @property
    def names_columns(self) -> bool:
        return any(getattr(self, name) not in (None, "") for name in _COLUMNS)

    @property
    def column_names(self) -> list[str]:
        given = (getattr(self, n) for n in (*ROLES, *_COLUMNS, "weight_column", "coordinates"))
        return [column for columns in (*given, self.own_values) for column in columns_of(columns)]

    @property
    def has_roles(self) -> bool:
        return not (self.choose is None and self.cover is None and self.uses is None)

    @property
    def problem(self) -> str | None:
        """The one that is asked, or else the one that the roles imply."""
        if self._problem:
            return self._problem
        if (
            self.value is not None
            and self.uses is None
            and not (self.cover is None and self.cost is None)
        ):
            return "max-coverage"
        if (
            self.times is not None
            and self.uses is None
            and (self.within is not None or self.element_role == "times")
        ):
            return "set-cover"
        if self.within is not None and self.members is None:
            if self.sites is None and self.cost is None:
                return None if self.value is None else "mwis"
        elif not (self.has_roles or self.file_as_set):
            return None
        return SET_PROBLEMS[self.cover is None and not (self.uses is None and self.value is None)]

    @property
    def names_problem(self) -> bool:
        return self._problem is not None

    @property
    def stored_problem(self) -> str:
        told = self.has_roles or self.file_as_set or self.within is not None
        return (told and self.problem) or "mis"

    @property
    def chooses_sets(self) -> bool:
        return self.problem in SET_PROBLEMS

    @property
    def members(self) -> Columns:
        return self.uses if self.cover is None else self.cover

    @property
    def members_role(self) -> str:
        return "uses" if self.problem in _ASKS_FOR["uses"] else "cover"

    @property
    def chooses_rows(self) -> bool | None:
        """Of a matrix; None if the roles name no axis."""
        chosen, members = columns_of(self.choose), columns_of(self.members)
        if chosen in (["rows"], ["columns"]):
            return chosen == ["rows"]
        return members == ["columns"] if members in (["rows"], ["columns"]) else None

    @property
    def asks_matrix(self) -> bool:
        by_value = re.search(r"(?i)\bvalue\b", self.where or "") is not None
        return by_value or self.chooses_rows is not None or (self.model or "").endswith("-net")

    @property
    def own_weights(self) -> str | None:
        """The column or the attribute of the input itself that holds weights."""
        beside = self.weights is not None or self.set_weights is not None
        return None if beside and not self.names_weights else self.weight_column

    @property
    def values_elements(self) -> bool:
        """Whether `value` is that of what is covered, and not of what is chosen."""
        return self.problem == "max-coverage" or (self._partial and self.problem in COVERS)

    @property
    def names_weights(self) -> bool:
        return is_name(getattr(self, self.weight_role))

    @property
    def element_role(self) -> str | None:
        """The option that gives each element a number of its own. Readers take that as a weight."""
        for name in DEMANDS:
            if (demand := getattr(self, name)) is not None and not isinstance(demand, Real):
                return name
        return "value" if self.value is not None and self.values_elements else None

    @property
    def of_elements(self) -> Any:
        return getattr(self, role) if (role := self.element_role) else None

    @property
    def own_values(self) -> str | None:
        """The column or the attribute that holds those numbers."""
        return self.of_elements if is_name(self.of_elements) else None

    @property
    def weight_role(self) -> str:
        return "cost" if self.value is None or self.values_elements else "value"

    def for_question(self, problem: str | None, budget: bool, partial: bool) -> "ReadOptions":
        """`partial`: some elements may stay uncovered, as they may under a `budget`."""
        if not (budget or partial):
            return self.for_problem(problem)
        usual = "max-coverage" if budget else "set-cover"
        return replace(self, _partial=True).for_problem(problem or usual)

    def for_problem(self, problem: str | None) -> "ReadOptions":
        """To a problem that chooses sets, `weights` are theirs."""
        options = self if problem in (None, self._problem) else replace(self, _problem=problem)
        if not options.chooses_sets or self.weights is None or self.set_weights is not None:
            return options
        return replace(options, weights=None, set_weights=self.weights)

    def _check_roles(self) -> None:
        given, problem = self.given, self.problem
        of_elements = ["weights" if self.chooses_sets else "set_weights"]
        rivals = of_elements if self.values_elements else ["weights", "set_weights"]
        for one, others in [
            ("cover", ["uses"]),
            ("cost", [*["value"] * (not self.values_elements), "weights", "set_weights"]),
            ("value", rivals),
            *((name, of_elements) for name in DEMANDS if name == self.element_role),
            *((role, [*_COLUMNS, *["model"] * (self.within is None)]) for role in ROLES),
            ("within", [*_COLUMNS, "file_as_set", "directed"]),
            ("file_as_set", ["query", "dataset"]),
        ]:
            if one in given and (other := next(filter(given.__contains__, others), None)):
                raise UsageError(f"give {flag(one)} or {flag(other)}, not both")
        if self.within is None and (idle := next(filter(given.__contains__, _OF_POINTS), None)):
            raise UsageError(f"{flag(idle)} needs --within")
        for name in filter(given.__contains__, DEMANDS):
            if self.values_elements:
                raise UsageError(f"{flag(name)} goes with no budget, fraction or skipped elements")
            if problem not in (None, *WITH_DEMANDS):
                raise UsageError(
                    f"{flag(name)} goes with {', '.join(WITH_DEMANDS)}; not with {problem}"
                )
        if not any(isinstance(getattr(self, name), Real | None) for name in DEMANDS):
            raise UsageError("one of --times and --capacity must be a number")
        chooser = "choose" if self.within is None else "sites"
        for role, suited in *_ASKS_FOR.items(), (chooser, _ASKS_FOR["cover"] + _ASKS_FOR["uses"]):
            if role in given and problem not in suited:
                raise UsageError(f"{flag(role)} goes with {', '.join(suited)}; not with {problem}")
        wrong, right = ("value", "cost") if problem in _MINIMA else ("cost", "value")
        if problem and wrong in given and not self.values_elements:
            aim = "least" if right == "cost" else "most"
            unless = ", which goes with --budget or --fraction" * (problem in COVERS)
            raise UsageError(
                f"{problem} seeks the {aim} {right}: give --{right} and not --{wrong}{unless}"
            )

    def check_source(self, is_given: bool) -> None:
        if is_given == (self.query is not None):
            raise UsageError("give something to read, or --query" + ", but not both" * is_given)

    def settled(self) -> "ReadOptions":
        """Checked, and with a cost or value also as the weights or the column that it is."""
        if not self.given:
            return self
        self._check_roles()
        amount = getattr(self, self.weight_role)
        if is_name(amount):
            own = replace(self, weight_column=amount)
        else:
            own = (self if amount is None else replace(self, weights=amount)).for_problem(None)
        if self.element_role is None or self.own_values:
            return own
        return replace(own, **{"weights" if self.chooses_sets else "set_weights": self.of_elements})

    def model_among(self, models: Sequence[str], default: str) -> str:
        if self.model is not None and self.model not in models:
            raise unknown("model", self.model, models)
        return self.model or default


_USUAL = {
    f.name: f.default for f in fields(ReadOptions) if f.name != "memory_limit" and f.name[0] != "_"
}

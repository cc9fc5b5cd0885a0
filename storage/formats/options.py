"""What a user may say about an input where its content leaves a choice."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from numbers import Integral, Real
from typing import Any

from kernelpipe.core.errors import UsageError, unknown
from kernelpipe.core.option import check_choices, flag, option, options_of

AXES = "rows", "columns"
ROLES = "choose", "cover", "uses"
COLUMNS = "source_column", "target_column", "edge_column", "vertex_column"
DEMANDS = "times", "capacity"
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")

Columns = str | int | Sequence[str | int] | None


def columns_of(given: Columns) -> list[str]:
    several = isinstance(given, Sequence) and not isinstance(given, str)
    return [] if given is None else list(map(str, given if several else [given]))  # type: ignore[arg-type]


def _columns(group: str, help: str) -> Any:
    return option(group, list[str], "COLUMN", help, in_job=(str, int, list))


def _amount(help: str, metavar: str = "COLUMN|FILE") -> Any:
    return option("roles", str, metavar, help, in_job=(str, int, float))


@dataclass(frozen=True)
class Amount:
    """A number for each thing of one kind: from a second table, or from the input itself."""

    role: str = ""  # the option that has named it
    table: Any = None
    column: str | None = None  # or attribute

    @property
    def own_column(self) -> str | None:
        return self.column if self.table is None else None


@dataclass(frozen=True)
class Aim:
    """All that a reader may know of the question."""

    is_given: bool = False
    chooses_sets: bool = False  # what is chosen is stored as edges, and else as vertices
    about_sets: bool = False  # rather than about a graph
    is_cover_of_points: bool = False
    members_role: str = "cover"
    implied: str = "mis"  # is stored as the problem of an input that has none of its own
    weights: Amount = Amount()  # of what is chosen
    values: Amount = Amount()  # of what is covered
    further: tuple[Amount, ...] = ()  # numbers beyond those two, which are matched by their labels


@dataclass(frozen=True)
class ReadOptions:
    """A column is given by its name, or by its position from 1. A list of them makes one label."""

    format: str | None = option(
        "files", str, "F", "Of the input [default: detected].", is_word=True
    )
    model: str | None = option(
        "files",
        str,
        "M",
        "A matrix: graph, row-net or column-net. Lists: graph or sets. cnf: primal, dual or "
        "literal. Points: plane or sphere.",
        is_word=True,
    )
    source_column: Columns = _columns("roles", "In place of the roles: one end of each edge.")
    target_column: Columns = _columns("roles", "The other end.")
    edge_column: Columns = _columns("roles", "In place of the roles: each incidence's edge.")
    vertex_column: Columns = _columns("roles", "Its vertex.")
    header: bool | None = option("cells", bool, None, "Whether a table starts with column names.")
    weights: Any = _amount("A cost or a value, whichever the problem has.")
    weight_column: str | None = option("roles", str, "COLUMN", "The column of a second table.")
    memory_limit: int | str | None = None  # beyond it, a table's labels are numbered on disk
    where: str | None = option("cells", str, "CONDITION", "The rows that count, as in 'km <= 5'.")
    self_loops: str | None = option(
        "files",
        str,
        "HOW",
        "keep puts a vertex with a loop in every cover, and in no independent set.",
        choices=("drop", "keep"),
    )
    directed: bool | None = option("files", bool, None, "For ds: whether arcs have a direction.")
    choose: Columns = _columns("roles", "What to choose from; of a matrix, rows or columns.")
    cover: Columns = _columns("roles", "What the chosen must cover. Repeat a role to join columns.")
    uses: Columns = _columns(
        "roles", "What the chosen use up. Beside --cover or --within: a group."
    )
    cost: Any = _amount("The cost of each thing to choose.")
    value: Any = _amount("Its value; with --budget or --fraction, that of each element.")
    times: Any = _amount("How often each element must be covered.", "K|COLUMN|FILE")
    capacity: Any = _amount("How many of the chosen may share each element.", "K|COLUMN|FILE")
    amount: str | None = option(
        "roles", str, "COLUMN", "What a choice adds to an element, or uses; of a matrix, value."
    )
    repeat: Any = _amount("How often each thing may be chosen [default: 1].", "K|any|COLUMN|FILE")
    conflicts: Any = option("roles", str, "FILE", "Of each of its rows, at most one is chosen.")
    missing: float | None = option("roles", float, "N", "The number for whatever has none.")
    ignore: Columns = _columns("roles", "Columns that have no bearing on the question.")
    split: str | None = option("cells", str, "SEP", "Cells are lists; or COLUMN=SEP. '' for none.")
    labels: str | None = option(
        "cells", str, "HOW", "fold makes Lamp and lamp, or 07 and 7, one.", choices=("keep", "fold")
    )
    na: str | None = option("cells", str, "A,B", "The words for an empty cell; '' for none.")
    decimal: str | None = option("cells", str, "MARK", "The decimal mark.", choices=(".", ","))
    dates: str | None = option("cells", str, "ORDER", "As in 01/02/2026.", choices=("dmy", "mdy"))
    skip: int | None = option("cells", int, "N", "So many first lines are a title.")
    footer: int | None = option("cells", int, "N", "So many last rows are totals or remarks.")
    comment: str | None = option("cells", str, "MARK", "It begins rows to pass over; '' for none.")
    delimiter: str | None = option("cells", str, "MARK", "Between cells [default: detected].")
    encoding: str | None = option("files", str, "NAME", "Such as cp1251 [default: detected].")
    sheet: str | None = option("files", str, "NAME", "Of a workbook.", in_job=(str, int))
    weight_sheet: str | None = option("files", str, "NAME", "Of one that is a second table.")
    query: str | None = option("files", str, "SQL", "In place of a file: a query in DuckDB's SQL.")
    dataset: bool | None = option("files", bool, None, "Whether a folder's files are one table.")
    file_as_set: bool = option("files", bool, None, "Each file is a set of its lines.", False)
    within: float | None = option(
        "points", float, "R", "The rows are points; join them up to R, in metres on a map."
    )
    sites: Any = option("points", str, "FILE", "Other points to choose from.")
    coordinates: Columns = _columns("points", "Two or three columns, or one of geometries.")
    max_pairs: int | None = option("points", int, "N", "The most pairs [default: 500000000].")

    def __post_init__(self) -> None:
        check_choices(self)
        for name in *DEMANDS, "repeat":
            self._check_count(name)
        for name in "within", "max_pairs", "skip", "footer":
            value = getattr(self, name)
            kind = Integral if name in ("skip", "footer") else Real
            is_number = isinstance(value, kind) and not isinstance(value, bool)
            if value is not None and not (is_number and 0 <= value < math.inf):
                raise UsageError(f"{flag(name)} must be a number from zero up, not {value!r}")
        if self.missing is not None and not (
            isinstance(self.missing, Real) and abs(self.missing) < 1e100
        ):
            raise UsageError(f"--missing must be a number below 1e100, not {self.missing!r}")
        if self.delimiter is not None and not re.fullmatch(
            r"tab|\\t|[\t -!#-/:-@|~]", self.delimiter
        ):
            raise UsageError(f"--delimiter must be one sign, or tab; not {self.delimiter!r}")
        if isinstance(self.na, list | tuple):
            object.__setattr__(self, "na", ",".join(self.na))

    def _check_count(self, name: str) -> None:
        if isinstance(value := getattr(self, name), str) and _NUMBER.fullmatch(value):
            object.__setattr__(self, name, value := float(value))
        if not isinstance(value, Real):
            return
        is_real = self.amount is not None and name in DEMANDS
        if isinstance(value, bool) or not (
            0 <= float(value) < math.inf and (is_real or value % 1 == 0)
        ):
            kind = "number" if is_real else "whole number"
            raise UsageError(f"{flag(name)} must be a {kind} from zero up, not {value!r}")

    @cached_property
    def aim(self) -> Aim:
        return Aim()

    @cached_property
    def given(self) -> dict[str, Any]:
        """The options that are set."""
        own, table = vars(self), options_of(ReadOptions)
        return {name: own[name] for name in table if own[name] is not table[name].default}

    @property
    def names_columns(self) -> bool:
        return any(getattr(self, name) not in (None, "") for name in COLUMNS)

    @property
    def column_names(self) -> list[str]:
        given = [getattr(self, name) for name in (*ROLES, *COLUMNS, "coordinates")]
        given += [self.aim.weights.column, self.aim.values.column]
        return [column for columns in given for column in columns_of(columns)]

    @property
    def groups(self) -> Any:
        """`uses`, where that stands beside the question and is not the question itself."""
        return None

    @property
    def shared(self) -> Columns:
        """And where it is the question."""
        return self.uses if self.groups is None else None

    @property
    def has_roles(self) -> bool:
        return not (self.choose is None and self.cover is None and self.shared is None)

    @property
    def members(self) -> Columns:
        return self.shared if self.cover is None else self.cover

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

    def model_among(self, models: Sequence[str], default: str) -> str:
        if self.model is not None and self.model not in models:
            raise unknown("model", self.model, models)
        return self.model or default

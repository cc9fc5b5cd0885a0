"""What `kernelize` and `solve` return."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa

from kernelpipe.core.errors import InvalidSolutionError
from kernelpipe.core.option import as_keywords
from kernelpipe.pipeline.api.origin import Origin
from kernelpipe.pipeline.problems.asking import asked
from kernelpipe.pipeline.problems.catalogue import problem_named
from kernelpipe.pipeline.problems.question import reading_of
from kernelpipe.pipeline.settings.options import TABLE
from kernelpipe.storage.building.demands import ranges_in
from kernelpipe.storage.lake import schemas
from kernelpipe.storage.lake.runs import EXIT_CODES, plain_number, table_of, verdict
from kernelpipe.storage.lake.store import Reading

if TYPE_CHECKING:
    import polars as pl


_SHOWN = 12  # labels
_OF_CURVE = (
    *("total_cost", "covered_value", "covered_share", "uncovered"),
    *("objective", "bound", "status", "run_id"),
)


def _card(title: str, facts: Mapping[str, object]) -> str:
    cell = "<{0} style='text-align:left'>{1}</{0}>".format
    rows = [cell("th", name) + cell("td", escape(str(value))) for name, value in facts.items()]
    caption = f"<caption style='text-align:left'><b>{escape(title)}</b></caption>"
    return f"<table>{caption}<tr>{'</tr><tr>'.join(rows)}</tr></table>"


def _number(value: float | None) -> str:
    return "none" if value is None else f"{value:,}"


def _of_reading(reading: Reading) -> dict[str, object]:
    left_out = {"left out": "; ".join(reading.left_out)} if reading.left_out else {}
    return {"read": reading, "question": reading.question} | left_out


def frame(table: pa.Table) -> "pl.DataFrame":
    """Results make theirs when asked: once polars has run, it hangs in a forked child."""
    import polars as pl

    return pl.DataFrame(
        [pl.Series(*pair) for pair in zip(table.column_names, table.columns, strict=True)]
    )


@dataclass(frozen=True, eq=False)
class Kernel:
    """A smaller instance of the same kind, on the vertices 0 to `vertices` - 1."""

    run_id: str
    problem: str
    vertices: int
    edges: int
    offset: int | float
    seconds: float
    _origin: Origin = field(repr=False)
    reading: Reading

    @property
    def statistics(self) -> "pl.DataFrame":
        """What each rule did."""
        return frame(self._origin.table("reductions"))

    @property
    def status(self) -> str | None:
        """It is "infeasible" if that has been proven, and else None."""
        return "infeasible" if self._origin.run.row["status"] == "infeasible" else None

    @property
    def conflict(self) -> list[Any] | None:
        """If it is infeasible: elements that cannot all be met, and then further constraints."""
        origin = self._origin
        if (found := origin.run.extra("conflict")) is None:
            return None
        elements = problem_named(self.problem).elements(origin.instance.tables)
        others = found["label"].filter(found["element"].is_null()).to_pylist()
        named = origin.spell(elements, found["element"].drop_null().to_numpy())
        return named + [as_keywords(name, TABLE) for name in others]

    @property
    def message(self) -> str | None:
        """Why it is infeasible; or else what the run has warned of."""
        message = self._origin.run.row["message"]
        return message and as_keywords(message, TABLE)

    def sets(self) -> list[list[int]]:
        """The edges."""
        kernel = self._origin.run.kernel()
        return pa.LargeListArray.from_arrays(kernel.start, kernel.pins).to_pylist()

    def weights(self) -> list[float] | None:
        """Each vertex's profit or cost, for a weighted problem or one with a `limit`."""
        weight, _ = self._origin.run.kernel_values()
        return None if weight is None else weight.tolist()

    def penalties(self) -> list[float | None] | None:
        """Each edge's penalty, or None for a permanent one, for a weighted problem."""
        _, penalty = self._origin.run.kernel_values()
        if penalty is None or self.limit is not None:
            return None
        return pa.array(penalty, mask=np.isnan(penalty)).to_pylist()

    @property
    def limit(self) -> int | float | None:
        """What is left of a budget; or for a fraction, the value that is still to be covered."""
        return plain_number(self._origin.run.row.get("kernel_limit"))

    def ranges(self) -> list[tuple[int | None, int | None]] | None:
        """The least and the greatest sum of each edge, with demands or further constraints."""
        if (found := self._origin.run.extra("demands")) is None:
            return None
        sides = (
            pa.array(own, mask=np.isinf(own)).cast(pa.int64()) for own in ranges_in(found, 0, 0)
        )
        return list(zip(*(own.to_pylist() for own in sides), strict=True))

    def amounts(self) -> list[list[int]] | None:
        """What each vertex of `sets` adds to that sum, unless all add one."""
        if (found := self._origin.run.extra("amounts")) is None:
            return None
        amounts = found["amount"].cast(pa.int64()).combine_chunks()
        return pa.LargeListArray.from_arrays(self._origin.run.kernel().start, amounts).to_pylist()

    def values(self) -> list[float] | None:
        """What each edge is worth if it holds a chosen vertex, where there is a `limit`."""
        _, value = self._origin.run.kernel_values()
        return None if self.limit is None else [] if value is None else value.tolist()

    def export(self, path: str | os.PathLike[str], format: str | None = None) -> None:
        """Write the kernel for another solver. Files number the vertices from one."""
        from kernelpipe.pipeline.exchange.exporting import export_kernel
        from kernelpipe.storage.export.output import refuse_inputs

        refuse_inputs(Path(path), self._origin.instance.inputs)
        export_kernel(self._origin.run, Path(path), format)

    def lift(self, solution: Iterable[int]) -> list[Any] | dict[Any, int]:
        """Turn a solution of the kernel into a verified one, in the caller's labels.

        Where things may be chosen several times, it maps those to their counts.
        """
        from kernelpipe.pipeline.exchange.lifting import lift_mask

        vertices = np.array(list(solution))
        if len(vertices) and not (
            vertices.dtype.kind in "iu" and 0 <= vertices.min() <= vertices.max() < self.vertices
        ):
            raise InvalidSolutionError(
                f"the kernel's vertices are the integers from 0 to {self.vertices - 1}"
            )
        chosen = np.zeros(self.vertices, np.bool_)
        chosen[vertices.astype(np.int64)] = True
        origin = self._origin
        return origin.solution(lift_mask(origin.run, origin.instance, chosen).chosen)

    def __str__(self) -> str:
        if self.status:
            return f"{self.problem}: infeasible: {self.message}; {self.reading.question}"
        return (
            f"{self.problem}: kernel of {self.vertices} vertices and {self.edges} edges, "
            f"offset {self.offset}, {self.seconds:.2f} s; read {self.reading}"
            f"; {self.reading.question}"
        )

    def _repr_html_(self) -> str:
        size = f"{self.vertices:,} vertices, {self.edges:,} edges"
        facts = {"size": size, "offset": self.offset, "seconds": f"{self.seconds:.3f}"}
        return _card(f"{self.problem}: kernel", facts | _of_reading(self.reading))


@dataclass(frozen=True, eq=False)
class Result:
    """A verified solution. `status` is "optimal" only when `bound` proves it, else "feasible".

    `proof` is "exact" then, and "up to rounding" if only the rounding of weights leaves a `gap`.
    There may be no solution: `status` is "infeasible" with a proof, or else "unknown".
    """

    run_id: str
    problem: str
    status: str
    objective: int | float  # None without a solution,
    bound: int | float  # and this if there can be none
    seconds: float
    interrupted: bool
    kernel: Kernel = field(repr=False)
    solution: list[Any] = field(repr=False)
    reading: Reading
    gap: float | None
    proof: str | None

    @property
    def statistics(self) -> "pl.DataFrame":
        return self.kernel.statistics

    @property
    def counts(self) -> dict[Any, int]:
        """How often each thing of the solution is chosen."""
        origin = self.kernel._origin
        if not (self.solution and origin.instance.tables.has_repeats):
            return dict.fromkeys(self.solution, 1)
        return origin.counts(origin.run.chosen(origin.items.count))

    def _fact(self, name: str) -> int | float | None:
        return plain_number(self.kernel._origin.run.row.get(name))

    @property
    def cost(self) -> int | float | None:
        """Of a partial cover, as are the next three; or of a packing within a budget."""
        return self._fact("total_cost")

    @property
    def covered(self) -> int | float | None:
        """The value of the elements that are covered, or their number."""
        return self._fact("covered_value")

    @property
    def share(self) -> float | None:
        """Of the value of all elements."""
        return self.kernel._origin.run.row.get("covered_share")

    @property
    def conflict(self) -> list[Any] | None:
        return self.kernel.conflict

    @property
    def message(self) -> str | None:
        return self.kernel.message

    @property
    def uncovered(self) -> list[Any] | None:
        origin = self.kernel._origin
        if not origin.run.is_partial:
            return None
        answer = origin.answer
        return origin.spell(answer.problem.elements(origin.instance.tables), answer.left())

    @property
    def table(self) -> "pl.DataFrame":
        """A row for each chosen thing: its labels in their types, its place and its weight.

        A partial cover comes in greedy order, with each row's `gain` and what is `covered` so far.
        """
        return frame(self.kernel._origin.answer.table())

    @property
    def assignment(self) -> "pl.DataFrame":
        """For a cover or a packing: a row for each element, with what serves it."""
        return frame(self.kernel._origin.answer.assignment())

    @property
    def trace(self) -> "pl.DataFrame":
        """The objective and the bound over time."""
        return frame(self.kernel._origin.table("trace"))

    @property
    def methods(self) -> "pl.DataFrame":
        """The turns, seconds and gains of each way of searching."""
        return frame(self.kernel._origin.table("methods"))

    def __str__(self) -> str:
        if self.kernel.status:
            return str(self.kernel)
        return (
            f"{self.problem}: {verdict(self.status, self.proof)}, objective {self.objective}, "
            f"bound {self.bound}, "
            f"kernel of {self.kernel.vertices} vertices, {self.seconds:.2f} s; read {self.reading}"
            f"; {self.reading.question}"
        )

    def _some(self) -> str:
        more = len(self.solution) - _SHOWN
        return ", ".join([*map(repr, self.solution[:_SHOWN]), *[f"… {more:,} more"] * (more > 0)])

    def __repr__(self) -> str:
        return (
            f"Result(problem={self.problem!r}, status={self.status!r}, objective={self.objective}, "
            f"bound={self.bound}, solution=[{self._some()}])"
        )

    def _repr_html_(self) -> str:
        facts = {
            "objective": _number(self.objective),
            "bound": _number(self.bound) + (f" (gap {self.gap:.2%})" if self.gap else ""),
            **({"cause": self.message} if self.kernel.status else {"solution": self._some()}),
            **({} if self.share is None else {"covered": f"{self.covered:,} ({self.share:.2%})"}),
            "kernel": f"{self.kernel.vertices:,} vertices, {self.kernel.edges:,} edges",
            "seconds": f"{self.seconds:.3f}" + ", interrupted" * self.interrupted,
            **_of_reading(self.reading),
        }
        return _card(f"{self.problem}: {verdict(self.status, self.proof)}", facts)

    def plot(self, path: str | os.PathLike[str] | None = None, *, kind: str = "auto") -> Any:
        """An Altair chart of the `convergence`, a `map` of points, or a small `solution`.

        A notebook shows it. With a `path` it is saved too: as .svg, .png, .pdf or .html.
        """
        from kernelpipe.pipeline.api.plots import plot

        return plot(self.kernel._origin, kind, None if path is None else Path(path))


class Solutions(list[list[Any]]):
    """Different solutions of one value. `result` is that of the first.

    `complete` says that there are proven to be no others.
    """

    def __init__(self, found: Iterable[list[Any]], result: Result, complete: bool) -> None:
        super().__init__(found)
        self.result, self.complete = result, complete


class Curve(list[Result]):
    """A result for each budget or fraction, from the least."""

    def _rows(self) -> pa.Table:
        rows = [result.kernel._origin.run.row for result in self]
        limit = "fraction" if rows[0]["budget"] is None else "budget"
        return table_of(rows, pa.schema(map(schemas.RUN.field, (limit, *_OF_CURVE))))

    @property
    def table(self) -> "pl.DataFrame":
        return frame(self._rows())

    def plot(self, path: str | os.PathLike[str] | None = None) -> Any:
        """An Altair chart of the share that is covered against the cost, as `Result.plot` makes."""
        from kernelpipe.pipeline.api.plots import plot_curve

        return plot_curve(self._rows().to_pylist(), None if path is None else Path(path))


def kernel_of(origin: Origin) -> Kernel:
    row = origin.run.row
    reading = reading_of(origin.instance, asked(origin.instance, origin.options))
    notes = tuple(as_keywords(note, TABLE) for note in reading.notes)
    return Kernel(
        row["run_id"],
        row["problem"],
        row["kernel_vertices"],
        row["kernel_edges"],
        plain_number(row["offset"]),
        row["kernel_seconds"],
        origin,
        replace(reading, notes=notes) if notes else reading,
    )


def result_of(origin: Origin) -> Result:
    row, kernel = origin.run.row, kernel_of(origin)
    solved = row["status"] not in EXIT_CODES
    labels = origin.labels(origin.run.chosen(origin.items.count)) if solved else []
    if origin.run.is_partial and (order := origin.answer.order) is not None:
        labels = list(map(labels.__getitem__, order.tolist()))
    return Result(
        row["run_id"],
        row["problem"],
        row["status"],
        plain_number(row.get("objective")),
        plain_number(row.get("bound")),
        row["total_seconds"],
        row["interrupted"],
        kernel,
        labels,
        kernel.reading,
        row.get("gap"),
        row.get("proof"),
    )

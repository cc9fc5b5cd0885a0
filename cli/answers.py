"""What `pipe solve` prints and writes of a finished run."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import typer

from kernelpipe.cli.arguments import check_output
from kernelpipe.cli.console import remark, say
from kernelpipe.cli.tasks import describe, listed, render
from kernelpipe.core.errors import UsageError
from kernelpipe.pipeline.host.progress import progress_display
from kernelpipe.storage.sources.locations import identity, is_stream, names_in

if TYPE_CHECKING:
    from kernelpipe.core.jit import Bools
    from kernelpipe.pipeline.exchange.answers import AnswerTables
    from kernelpipe.pipeline.run.optima import Optima
    from kernelpipe.pipeline.settings.options import Options
    from kernelpipe.storage.lake.runs import Run
    from kernelpipe.storage.lake.store import Instance, Store


def check_files(files: dict[str, Path | None], problem: str | None) -> None:
    """By their flags. A mistake should show before the work, not after it."""
    given = {flag: path for flag, path in files.items() if path}
    if len(set(map(identity, given.values()))) < len(given):
        raise UsageError(f"{' and '.join(given)} cannot write to one place")
    for flag, path in given.items():
        check_output(path)
        if flag != "--output":
            from kernelpipe.pipeline.exchange.answers import check_table_file

            check_table_file(path)
    if problem and "--assignment" in given:
        from kernelpipe.pipeline.problems.catalogue import problem_named
        from kernelpipe.pipeline.problems.serving import check_serves

        check_serves(problem_named(problem))


def _numbered(path: Path, number: int) -> Path:
    return path if number == 1 else path.with_stem(f"{path.stem}-{number}")


def _further_files(path: Path, count: int) -> list[Path]:
    """Those that exist, and would be replaced by so many solutions."""
    pattern = re.compile(rf"{re.escape(path.stem)}-(\d+){re.escape(path.suffix)}")
    found = map(pattern.fullmatch, names_in(path.parent) if count > 1 else ())
    return [_numbered(path, int(own[1])) for own in found if own and 1 < int(own[1]) <= count]


def _uncovered(instance: "Instance", run: "Run") -> str:
    from kernelpipe.pipeline.exchange.answers import AnswerTables
    from kernelpipe.pipeline.problems.question import some_elements

    answer = AnswerTables.of(instance, run)
    return some_elements(instance, answer.problem, answer.left())


@dataclass(frozen=True)
class Answers:
    store: "Store"
    options: "Options"
    files: dict[str, Path | None]  # by their flags
    form: str
    count: int | None
    json: bool
    inputs: list[str]  # beside those of the instance

    def check(self, instance: "Instance") -> None:
        """No file that may be written is one that was read."""
        for flag, given in self.files.items():
            for point in self.options.points() if given else ():
                path = self._path(flag, point.budget, point.fraction)
                assert path
                count = self.count if flag == "--output" and not is_stream(path) else None
                for own in path, *_further_files(path, count or 1):
                    check_output(own, self.store, [*self.inputs, *instance.inputs])

    def _optima(self, instance: "Instance", run: "Run", count: int) -> tuple["Optima", bool]:
        """Also says whether the search for them was interrupted."""
        from kernelpipe.core.deadline import Deadline
        from kernelpipe.pipeline.run.optima import optima

        with progress_display() as progress:
            deadline = Deadline(progress=progress)
            wanted = 1 if run.row["interrupted"] else count
            more = optima(self.store, instance, self.options, run, wanted, deadline)
        if more.shortfall:
            remark(f"warning: {instance.name}: {more.shortfall}")
        return more, deadline.interrupt.is_set()

    def _path(self, flag: str, budget: float | None, fraction: float | None) -> Path | None:
        """Each point of a curve has a file of its own."""
        path = self.files[flag]
        if not (path and self.options.curve) or is_stream(path):
            return path
        amount = fraction if budget is None else budget
        return path.with_name(f"{path.stem}-{amount:.15g}{path.suffix}")

    def _save(self, answer: "AnswerTables", found: list["Bools"], path: Path) -> None:
        """A stream takes them all, with an empty line between."""
        from kernelpipe.pipeline.exchange.saving import save_mip_solution, save_solution

        for number, chosen in enumerate(found, 1):
            own = path if is_stream(path) else _numbered(path, number)
            order = answer.order if number == 1 else None
            tables, problem = answer.instance.tables, answer.problem
            if self.form == "mip":
                save_mip_solution(own, tables, problem, chosen)
            else:
                save_solution(own, tables, problem.name, chosen, self.form, order)
            if str(path) == "-" and (number < len(found) or self.options.curve):
                say("")

    def _save_all(self, instance: "Instance", run: "Run", more: "Optima | None") -> None:
        from kernelpipe.pipeline.exchange.answers import AnswerTables, save_table

        answer = AnswerTables.of(instance, run)
        point = run.row.get("budget"), run.row.get("fraction")
        if path := self._path("--output", *point):
            self._save(answer, more.found if more else [answer.chosen], path)
        for name in "table", "assignment", "uncovered":
            if path := self._path(f"--{name}", *point):
                save_table(getattr(answer, name)(), path)

    def deliver(self, instance: "Instance", run: "Run") -> None:
        more, stopped = self._optima(instance, run, self.count) if self.count else (None, False)
        try:
            if any(self.files.values()) and run.row["objective"] is not None:
                self._save_all(instance, run, more)
        finally:  # a file that cannot be written must not cost the answer
            self._print(instance, run, more)
        if stopped:
            raise typer.Exit(130)

    def _print(self, instance: "Instance", run: "Run", more: "Optima | None") -> None:
        from kernelpipe.core.graphs.hypergraph import ids
        from kernelpipe.pipeline.problems.catalogue import problem_named

        items = problem_named(run.row["problem"]).items(instance.tables)
        tell = remark if "-" in map(str, self.files.values()) else say
        labels = [items.labels(ids(chosen)).to_pylist() for chosen in more.found] if more else []
        if more and instance.tables.has_repeats:
            counts = (chosen[chosen != 0].tolist() for chosen in more.found)
            labels = [dict(zip(*own, strict=True)) for own in zip(labels, counts, strict=True)]
        if self.json and tell is say:
            extra = {"solutions": labels, "complete": more.complete} if more else {}
            render(instance, run, True, **extra)
        else:
            tell(describe(instance, run))
            if run.row.get("uncovered"):
                tell(f"  uncovered: {_uncovered(instance, run)}")
            if more:
                tell(f"  solutions: {len(labels)}" + ", and there are no others" * more.complete)
            for number, solution in enumerate([] if self.files["--output"] else labels, 1):
                tell(f"  {number}: {listed(solution)}")

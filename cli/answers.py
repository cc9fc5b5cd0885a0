"""What `pipe solve` prints and writes of a finished run."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import typer

from kernelpipe.cli.arguments import check_output
from kernelpipe.cli.console import remark, say
from kernelpipe.cli.tasks import describe, render
from kernelpipe.core.errors import UsageError
from kernelpipe.pipeline.progress import progress_display

if TYPE_CHECKING:
    from kernelpipe.core.jit import Bools
    from kernelpipe.pipeline.options import Options
    from kernelpipe.pipeline.run.optima import Optima
    from kernelpipe.storage.lake.runs import StoredRun
    from kernelpipe.storage.lake.store import Instance, Store


def check_files(files: dict[str, Path | None], problem: str | None) -> None:
    """By their flags. A mistake should show before the work, not after it."""
    given = {flag: path for flag, path in files.items() if path}
    if len(set(given.values())) < len(given):
        raise UsageError(f"{' and '.join(given)} cannot write to one place")
    for flag, path in given.items():
        check_output(path)
        if flag != "--output":
            from kernelpipe.pipeline.answers import check_table_file

            check_table_file(path)
    if problem and "--assignment" in given:
        from kernelpipe.pipeline.problems.catalogue import problem_named
        from kernelpipe.pipeline.problems.serving import check_serves

        check_serves(problem_named(problem))


@dataclass(frozen=True)
class Answers:
    store: "Store"
    options: "Options"
    output: Path | None
    form: str
    count: int | None
    json: bool
    table: Path | None
    assignment: Path | None

    def _optima(self, instance: "Instance", run: "StoredRun", count: int) -> tuple["Optima", bool]:
        """Also says whether the search for them was interrupted."""
        from kernelpipe.core.budget import Budget
        from kernelpipe.pipeline.run.optima import optima

        with progress_display() as progress:
            budget = Budget(progress=progress)
            wanted = 1 if run.row["interrupted"] else count
            more = optima(self.store, instance, self.options, run, wanted, budget)
        if more.shortfall:
            remark(f"warning: {instance.name}: {more.shortfall}")
        return more, budget.interrupt.is_set()

    def _save(self, instance: "Instance", problem: str, found: list["Bools"], path: Path) -> None:
        """A stream takes them all, with an empty line between."""
        from kernelpipe.pipeline.exchange import save_solution

        is_stream = str(path) == "-" or (path.exists() and not path.is_file())
        for number, chosen in enumerate(found, 1):
            own = path if is_stream or number == 1 else path.with_stem(f"{path.stem}-{number}")
            if str(path) == "-" and number > 1:
                say("")
            save_solution(own, instance.tables, problem, chosen, self.form)

    def _save_tables(self, instance: "Instance", problem: str, chosen: "Bools") -> None:
        from kernelpipe.pipeline.answers import AnswerTables, save_table
        from kernelpipe.pipeline.problems.catalogue import problem_of

        answer = AnswerTables(instance, problem_of(instance, problem), chosen)
        for path, table in (self.table, answer.table), (self.assignment, answer.assignment):
            if path:
                save_table(table(), path)

    def deliver(self, instance: "Instance", run: "StoredRun") -> None:
        from kernelpipe.core.graphs.hypergraph import ids
        from kernelpipe.pipeline.problems.catalogue import problem_named

        items = problem_named(run.row["problem"]).items(instance.tables)
        more, stopped = self._optima(instance, run, self.count) if self.count else (None, False)
        if self.output:
            found = more.found if more else [run.chosen(items.count)]
            self._save(instance, run.row["problem"], found, self.output)
        if self.table or self.assignment:
            self._save_tables(instance, run.row["problem"], run.chosen(items.count))
        tell = remark if "-" in map(str, (self.output, self.table, self.assignment)) else say
        labels = [items.labels(ids(chosen)).to_pylist() for chosen in more.found] if more else []
        if self.json and tell is say:
            extra = {"solutions": labels, "complete": more.complete} if more else {}
            render(instance, run.row, True, **extra)
        else:
            tell(describe(instance, run.row))
            if more:
                tell(f"  solutions: {len(labels)}" + ", and there are no others" * more.complete)
            for number, solution in enumerate([] if self.output else labels, 1):
                tell(f"  {number}: {', '.join(solution)}")
        if stopped:
            raise typer.Exit(130)

"""What `pipe solve` prints and writes of a finished run."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import typer

from kernelpipe.cli.console import remark, say
from kernelpipe.cli.tasks import describe, render
from kernelpipe.pipeline.progress import progress_display

if TYPE_CHECKING:
    from kernelpipe.core.jit import Bools
    from kernelpipe.pipeline.options import Options
    from kernelpipe.pipeline.run.optima import Optima
    from kernelpipe.storage.lake.runs import StoredRun
    from kernelpipe.storage.lake.store import Instance, Store


@dataclass(frozen=True)
class Answers:
    store: "Store"
    options: "Options"
    output: Path | None
    form: str
    count: int | None
    json: bool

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

    def deliver(self, instance: "Instance", run: "StoredRun") -> None:
        from kernelpipe.core.graphs.hypergraph import ids
        from kernelpipe.pipeline.problems.catalogue import problem_named

        items = problem_named(run.row["problem"]).items(instance.tables)
        more, stopped = self._optima(instance, run, self.count) if self.count else (None, False)
        if self.output:
            found = more.found if more else [run.chosen(items.count)]
            self._save(instance, run.row["problem"], found, self.output)
        tell = remark if str(self.output) == "-" else say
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

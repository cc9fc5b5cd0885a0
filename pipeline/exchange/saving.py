"""Our solutions as files."""

from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from kernelpipe.core.graphs.hypergraph import ids
from kernelpipe.core.jit import Bools, Int32s
from kernelpipe.pipeline.problems.catalogue import problem_named
from kernelpipe.pipeline.problems.problem import Problem
from kernelpipe.pipeline.settings.names import BY_SENSE
from kernelpipe.storage.export.output import opened_output
from kernelpipe.storage.export.solutions import (
    is_sheet,
    write_counts,
    write_mip_solution,
    write_solution_file,
)
from kernelpipe.storage.export.text import joined
from kernelpipe.storage.lake.tables import Tables


def save_mip_solution(path: Path, tables: Tables, problem: Problem, chosen: Bools) -> None:
    """With a program's own names; otherwise with those that `export` gives."""
    names = tables.labels().combine_chunks()
    if problem.name not in BY_SENSE or pc.all(pc.utf8_is_digit(names)).as_py():
        names = joined("x", np.arange(1, len(chosen) + 1))
    with opened_output(path) as file:
        write_mip_solution(file, names, chosen, problem.verify(tables, chosen))


def save_solution(
    path: Path,
    tables: Tables,
    problem: str,
    chosen: Bools,
    form: str = "list",
    order: Int32s | None = None,
) -> None:
    """`order` has the places of the chosen among themselves, if they are not to ascend."""
    labels, header = problem_named(problem).items(tables).labels(ids(chosen)), None
    labels = labels if order is None else labels.take(order)
    if chosen.dtype != np.bool_ and form != "indicator":
        counts = chosen[chosen != 0][slice(None) if order is None else order]
        with opened_output(path) as file:
            write_counts(file, labels.combine_chunks(), counts, path.name)
        return
    if form == "pace":
        header = f"s vc {tables.vertices} {len(labels)}" if problem == "vc" else str(len(labels))
    elif form == "indicator":
        labels, header = pa.chunked_array([pa.array(chosen.astype(np.int64))]), None
    with opened_output(path) as file:
        write_solution_file(file, labels, header, order is not None, is_sheet(path.name))

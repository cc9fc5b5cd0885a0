"""`--times` and `--capacity` become part of an instance as it is read, or of its twin."""

import os
import shutil
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from kernelpipe.core.errors import InputError, UsageError
from kernelpipe.pipeline.ingest.request import Request
from kernelpipe.pipeline.settings.names import BY_SENSE, OF_NEIGHBOURS, SET_PROBLEMS, WITH_DEMANDS
from kernelpipe.storage.building.demands import Counts, with_demands
from kernelpipe.storage.lake.items import Items
from kernelpipe.storage.lake.store import Instance, Store, with_suffix
from kernelpipe.storage.lake.tables import DIRECTED_DS, Tables


def _problem(source: str, options: Request, tables: Tables) -> str:
    own = "ds" if tables.problem == DIRECTED_DS else tables.problem
    if own in BY_SENSE:
        raise UsageError(f"{source} is a program, whose rows have their own --times and --capacity")
    problem, known = options.problem or own, ", ".join(WITH_DEMANDS)
    guessed = (
        not options.named_problem
        and own != "mis"
        and (own in SET_PROBLEMS) != (problem in SET_PROBLEMS)
    )
    if (
        guessed
        or problem not in WITH_DEMANDS
        or (options.times is not None and not options.problem and own == "mis")
    ):
        raise UsageError(
            f"{source}: --times and --capacity go with {known}; say which with --problem"
        )
    return problem


def _counts(source: str, options: Request, role: str, items: Items, labelled: Items) -> Counts:
    """If each element has its own, a reader has taken them as the weights of `items`."""
    if role != options.aim.values.role:
        return getattr(options, role)
    counts = items.weights()
    if len(bad := np.flatnonzero((counts < 0) | (counts != counts // 1))):
        label = labelled.labels(bad[:1])[0].as_py()
        raise InputError(
            source,
            f"--{role} is {counts[bad[0]]:g} for {label}, and must be a whole number from zero up",
        )
    return counts


def demanded(source: str, options: Request, tables: Tables) -> Tables:
    problem = _problem(source, options, tables)
    elements = Items(tables, problem not in (*SET_PROBLEMS, *OF_NEIGHBOURS))
    weighed = Items(tables, problem not in SET_PROBLEMS)
    times, capacity = (
        _counts(source, options, role, weighed, elements) for role in ("times", "capacity")
    )
    stored = DIRECTED_DS if tables.problem == DIRECTED_DS else problem
    return with_demands(
        tables, "edges" if elements.are_sets else "vertices", times, capacity, stored
    )


def _linked(path: Path, folder: Path) -> Path:
    try:
        os.link(path, folder / path.name)
    except OSError:
        shutil.copyfile(path, folder / path.name)
    return folder / path.name


def demanding_twin(store: Store, instance: Instance, options: Request) -> Instance:
    """It shares the instance's files where the file system can."""
    tables, row = instance.tables, instance.row
    with store.workspace() as scratch:
        (folder := scratch / "tables").mkdir()
        for file in set(tables.folder.files()) - {"demands.parquet"}:
            _linked(tables.folder / file, folder).rename(folder / file)
        for kind in "set_names", "places":
            if (path := getattr(tables, kind)) is not None:
                (scratch / kind).mkdir()
                beside: dict[str, Any] = {kind: _linked(Path(path), scratch / kind)}
                tables = replace(tables, **beside)
        tables = demanded(instance.name, options, replace(tables, content=folder))
        name = with_suffix(instance.name, tables.instance_id)
        facts = row["format"], row["source"], row["directed"]
        return store.add_instance(tables, name, *facts, instance.account)

"""Demands and further constraints become part of an instance as it is read, or of its twin."""

import os
import shutil
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from kernelpipe.core.errors import UsageError
from kernelpipe.core.jit import Floats
from kernelpipe.pipeline.ingest.matching import Matcher
from kernelpipe.pipeline.ingest.request import ANY, Request
from kernelpipe.pipeline.settings.names import BY_SENSE, SET_PROBLEMS, WITH_DEMANDS
from kernelpipe.storage.building.attributes import ELEMENTS, THINGS
from kernelpipe.storage.building.builder import Builder
from kernelpipe.storage.building.demands import (
    amount_table,
    choice_table,
    demand_table,
    with_constraints,
    with_demands,
)
from kernelpipe.storage.lake.items import Items
from kernelpipe.storage.lake.store import Instance, Store, with_suffix
from kernelpipe.storage.lake.tables import DIRECTED_DS, Tables


def _own_problem(tables: Tables) -> str:
    return "ds" if tables.problem == DIRECTED_DS else tables.problem


def _problem(source: str, options: Request, tables: Tables) -> str:
    own = _own_problem(tables)
    if own in BY_SENSE:
        raise UsageError(f"{source} is a program, whose rows have their own --times and --capacity")
    problem, known = options.problem or own, ", ".join(WITH_DEMANDS)
    is_other_side = (own in SET_PROBLEMS) != (problem in SET_PROBLEMS)
    is_guessed = not options.named_problem and own != "mis" and is_other_side
    is_unsaid = options.times is not None and not options.problem and own == "mis"
    if is_guessed or is_unsaid or problem not in WITH_DEMANDS:
        raise UsageError(
            f"{source}: --times and --capacity go with {known}; say which with --problem"
        )
    return problem


def _demanded(found: Matcher, real: bool) -> Tables:
    """A reader has taken one number of each element as its weight. Any other is matched here."""
    options, tables, problem = found.options, found.tables, found.problem
    slot, weighed = options.aim.values.role, Items(tables, problem not in SET_PROBLEMS)
    counts: dict[str, Floats | float | None] = {"capacity": None}
    for role in options.demands:
        counts[role] = weighed.weights() if role == slot else found.of_each(role, ELEMENTS)
        found.check_counts(role, ELEMENTS, counts[role], not real)
    value = weighed.weights() if slot == "value" else None
    if options.values_elements and options.value is not None and value is None:
        value = found.numbers("value", found.every(ELEMENTS), (ELEMENTS,))
    elements = found.items(ELEMENTS)
    table = demand_table(elements.count, counts["times"], counts["capacity"], real, value)
    stored = DIRECTED_DS if tables.problem == DIRECTED_DS else problem
    return with_demands(tables, "edges" if elements.are_sets else "vertices", table, stored)


def _amounts(found: Matcher) -> pa.Table:
    if entries := found.builder.entries:
        edge, vertex, amount = map(np.concatenate, zip(*entries, strict=True))
        first = np.unique(edge.astype(np.int64) << 32 | vertex, return_index=True)[1]
        return amount_table(edge[first], vertex[first], amount[first])
    h = found.tables.load()
    edge, vertex = np.arange(h.edges).repeat(h.sizes), h.pins.astype(np.int64)
    sides = (THINGS, ELEMENTS) if found.items(THINGS).are_sets else (ELEMENTS, THINGS)
    wanted = dict(zip(sides, (edge, vertex), strict=True))
    amount, options = found.numbers("amount", wanted, sides, (THINGS,)), found.options
    if options.groups is not None and options.capacity is not None and not options.aimed_amount[0]:
        of_thing = np.empty(found.items(THINGS).count)
        of_thing[wanted[THINGS]] = amount
        cure = f"give --amount times={options.amount} or --amount capacity={options.amount}"
        is_open = (of_thing[wanted[THINGS]] == amount).all()
        found.builder.ask(
            f"each thing has one {options.amount}, which could count for either; {cure}", is_open
        )
    return amount_table(edge, vertex, amount)


def _choices(found: Matcher) -> pa.Table:
    options = found.options
    is_any = isinstance(options.repeat, str) and options.repeat == ANY
    most = np.inf if is_any else found.of_each("repeat", THINGS)
    found.check_counts("repeat", THINGS, most, whole=True)
    cost = found.numbers("cost", found.every(THINGS), (THINGS,)) if options.caps_cost else None
    return choice_table(found.items(THINGS).count, None, most, cost)


def constrained(builder: Builder, options: Request, tables: Tables) -> Tables:
    """The last step of reading."""
    has_amounts = options.amount is not None and not options.amount_is_of_groups
    has_demands = has_amounts or any(name in options.given for name in options.demands)
    problem = options.problem or _own_problem(tables)
    problem = _problem(builder.source, options, tables) if has_demands else problem
    found, more = Matcher(builder, options, tables, problem), {}
    if has_amounts:
        more["amounts"] = _amounts(found)
    if options.repeat is not None or options.caps_cost:
        if problem in BY_SENSE:
            raise UsageError(
                f"{builder.source} is a program, whose variables have their own bounds"
            )
        if options.repeat is not None and problem not in WITH_DEMANDS:
            raise UsageError(f"--repeat goes with {', '.join(WITH_DEMANDS)}; not with {problem}")
        more["choices"] = _choices(found)
    if options.groups is not None or options.conflicts is not None:
        from kernelpipe.pipeline.ingest.limits import limits

        more["limits"] = limits(found)
    tables = _demanded(found, has_amounts) if has_demands else tables
    if not more:
        return tables
    for name in "amounts", "choices":  # of a program
        more.setdefault(name, tables.further(name))
    return with_constraints(tables, "edges" if problem in SET_PROBLEMS else "vertices", more)


def _linked(path: Path, folder: Path) -> Path:
    try:
        os.link(path, folder / path.name)
    except OSError:
        shutil.copyfile(path, folder / path.name)
    return folder / path.name


def demanding_twin(store: Store, instance: Instance, options: Request) -> Instance:
    """It shares the instance's files where the file system can."""
    tables, row = instance.tables, instance.row
    if tables.constraints:
        raise UsageError(
            f"{instance.name} has further constraints; for other demands, read its file again"
        )
    with store.workspace() as scratch, closing(Builder(instance.name, scratch / "twin")) as builder:
        (folder := scratch / "tables").mkdir()
        for file in set(tables.folder.files()) - {"demands.parquet"}:
            _linked(tables.folder / file, folder).rename(folder / file)
        for kind in "set_names", "places":
            if (path := getattr(tables, kind)) is not None:
                (scratch / kind).mkdir()
                beside: dict[str, Any] = {kind: _linked(Path(path), scratch / kind)}
                tables = replace(tables, **beside)
        tables = constrained(builder, options, replace(tables, content=folder))
        name = with_suffix(instance.name, tables.instance_id)
        facts = row["format"], row["source"], row["directed"]
        return store.add_instance(tables, name, *facts, instance.account)

"""What comes before and after any reader: its builder, and whether each option had an effect."""

from functools import partial

from kernelpipe.core.errors import InputError, UsageError
from kernelpipe.core.machine import available_memory
from kernelpipe.pipeline.demands import demanded
from kernelpipe.pipeline.memory import holdable, parse_size
from kernelpipe.storage.building.builder import Builder
from kernelpipe.storage.formats.options import (
    DEMANDS,
    OF_NEIGHBOURS,
    ROLES,
    ReadOptions,
    as_flags,
    flag,
    is_name,
)
from kernelpipe.storage.lake.atomic import BUILD
from kernelpipe.storage.lake.scratch import Folder
from kernelpipe.storage.sources.stamps import stamped

_ALWAYS_HEEDED = {"format", "weights", "set_weights", "cost", "value", "directed", "query"}
_ALWAYS_HEEDED |= set(DEMANDS)


def new_builder(source: str, scratch: Folder, options: ReadOptions, hold: bool = False) -> Builder:
    """With `hold`, tables that fit stay in memory."""
    memory = (
        available_memory() if options.memory_limit is None else parse_size(options.memory_limit)
    )
    builder = Builder(source, scratch / BUILD, memory, holdable(memory) if hold else -1)
    builder.keep_loops, builder.follow_arcs = options.self_loops == "keep", options.directed
    builder.values_vertices = bool(options.element_role) and options.problem in OF_NEIGHBOURS
    if options.times is not None or options.capacity is not None:
        builder.demanding = partial(demanded, source, options)
    builder.pays_loops = options.problem in (None, "gis")
    builder.account.inputs = stamped(options.files)
    return builder


def account_for_options(builder: Builder, options: ReadOptions) -> None:
    """One that had no effect is named, or refused if it would have changed the question."""
    given, source = options.given, builder.source
    for role in filter(given.__contains__, ("cost", "value", *DEMANDS)):
        own = "weight_column" if role == options.weight_role else "value"
        if is_name(given[role]) and own not in builder.heeded:
            what = "chosen" if role == options.weight_role else "covered"
            cause = f"is no file, and no column or attribute of what is {what}"
            raise InputError(source, f"{flag(role)} {given[role]} {cause}")
        for twin in "weight_column", "weights", "set_weights":
            if given.get(twin) is given[role]:
                del given[twin]
    for name in sorted(given.keys() - builder.heeded - _ALWAYS_HEEDED):
        if name == "within":
            raise UsageError(f"--within needs a table of points, and {source} is none")
        if name in ("where", *ROLES):
            raise UsageError(f"{flag(name)} needs a table or a matrix, and {source} is none")
        builder.note(f"{flag(name)} has no effect on this input", given.pop(name) != "")
    given.pop("format", None)
    builder.account.options = as_flags(
        builder.inferred | {n: given[n] for n in given if n not in builder.inferred}
    )
    weighed = options.values_elements and options.given.keys() & {"weights", "set_weights"}
    if options.has_roles or weighed:
        builder.account.chosen = "edges" if options.chooses_sets else "vertices"

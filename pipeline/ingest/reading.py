"""What comes before and after any reader: what the user has said, and whether it had an effect."""

from collections.abc import Callable
from functools import partial

from kernelpipe.core.errors import InputError, UsageError
from kernelpipe.core.machine import available_memory
from kernelpipe.core.option import flag
from kernelpipe.pipeline.host.memory import holdable, parse_size
from kernelpipe.pipeline.ingest.demands import constrained
from kernelpipe.pipeline.ingest.request import BESIDE, Request, as_flags
from kernelpipe.pipeline.settings.names import OF_NEIGHBOURS, kinds_of
from kernelpipe.storage.building.builder import Builder
from kernelpipe.storage.formats.options import ROLES
from kernelpipe.storage.lake.atomic import BUILD
from kernelpipe.storage.lake.scratch import Folder
from kernelpipe.storage.lake.tables import Tables
from kernelpipe.storage.sources.stamps import stamped

_ALWAYS_HEEDED = {"format", "directed", "query", "weight_column", "missing", "labels", *BESIDE}
_ALWAYS_HEEDED |= {"skip", "footer", "comment", "delimiter", "encoding", "dates", "decimal"}
_ALWAYS_HEEDED |= {"sheet", "weight_sheet"}
_CONSTRAINTS = {"times", "capacity", "amount", "repeat", "conflicts"}


def new_builder(source: str, scratch: Folder, options: Request, hold: bool = False) -> Builder:
    """With `hold`, tables that fit stay in memory."""
    memory = (
        available_memory() if options.memory_limit is None else parse_size(options.memory_limit)
    )
    builder = Builder(source, scratch / BUILD, memory, holdable(memory) if hold else -1)
    aim, dominates = options.aim, options.problem in OF_NEIGHBOURS
    builder.self_loops, builder.missing = options.self_loops, options.missing
    builder.arcs = options.directed if dominates else bool(options.directed)
    builder.values_vertices = bool(aim.values.role) and dominates
    builder.roles = {side: amount.role for side, amount in options.amounts.items() if amount.role}
    if _CONSTRAINTS & options.given.keys() or options.groups is not None or options.caps_cost:
        builder.demanding = partial(constrained, builder, options)
    builder.pays_loops = options.problem in (None, "gis")
    builder.account.inputs = stamped(options.files)
    return builder


def _check_effects(builder: Builder, options: Request) -> None:
    """An option that had none is noted, or refused if it would have changed the question."""
    source, aim = builder.source, options.aim
    for amount, what in (aim.weights, "chosen"), (aim.values, "covered"):
        if amount.own_column and amount.role not in builder.heeded:
            cause = f"is no file, and no column or attribute of what is {what}"
            raise InputError(source, f"{flag(amount.role)} {amount.column} {cause}")
    for name in sorted(options.given.keys() - builder.heeded - _ALWAYS_HEEDED):
        if name == "amount" or (name == "uses" and options.groups is not None):
            continue  # they are looked for last
        if name == "within":
            raise UsageError(f"--within needs a table of points, and {source} is none")
        if name in ("where", *ROLES) or (name == "na" and options.na):
            raise UsageError(f"{flag(name)} needs a table or a matrix, and {source} is none")
        builder.note(f"{flag(name)} has no effect on this input", options.given[name] != "")


def read_with(builder: Builder, options: Request, read: Callable[[], Tables]) -> Tables:
    """The finished tables, unless anything is in doubt."""
    account, given = builder.account, options.given
    try:
        tables = read()
    except InputError as error:
        builder.raise_questions(error)
        raise
    _check_effects(builder, options)
    if options.directed is False:
        builder.directed = False
    heeded = builder.heeded | _ALWAYS_HEEDED | {"amount", "uses"}
    told = (given.keys() & heeded) - {"format", *builder.inferred}
    account.options = as_flags(builder.inferred | {n: given[n] for n in given if n in told})
    account.weighed = options.aim.weights.role
    if options.has_roles or account.weighed:
        account.chosen = "edges" if options.aim.chooses_sets else "vertices"
    tables = builder.complete(tables)
    builder.note("it holds no vertices at all", tables.vertices == 0)
    if account.doubts and (problem := options.problem or (builder.questions and tables.problem)):
        kinds = kinds_of(problem, options.aim.is_given, options.values_elements)
        for doubt in account.doubts:
            builder.ask(doubt.text, kinds.intersection(doubt.problems))
    builder.settle()
    return tables

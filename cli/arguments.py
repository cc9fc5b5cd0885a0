"""Options that several commands share."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from kernelpipe.core.errors import InputError, LakeError, UsageError
from kernelpipe.core.reduction.limits import PRESETS
from kernelpipe.storage.formats.options import ReadOptions

if TYPE_CHECKING:
    from kernelpipe.core.budget import Progress
    from kernelpipe.pipeline.options import Options
    from kernelpipe.storage.lake.store import Instance, Store


def _instance_names() -> list[str]:
    try:
        return [found.name for found in open_store(None).instances(warn=False)]
    except LakeError:
        return []


def _problem_names() -> list[str]:
    return list(_PROBLEMS)


_PROBLEMS = (
    "mis",
    "vc",
    "clique",
    "hs",
    "weak-is",
    "ds",
    "tvd",
    "cvd",
    "gis",
    "mwis",
    "mwvc",
    "mwclique",
    "mwhs",
    "mwds",
    "set-cover",
    "set-packing",
    "max-coverage",
    "set-partition",
    "minimize",
    "maximize",
)

LakeOption = Annotated[
    Path | None,
    Option(
        "--lake",
        metavar="DIR",
        help="The lake: a folder or s3://BUCKET/PREFIX [default: $PIPE_LAKE or ./lake].",
    ),
]
Json = Annotated[bool, Option("--json", help="Print one JSON object a line.")]
Instances = Annotated[
    list[str] | None,
    Argument(
        metavar="INSTANCE...",
        help="Names in the lake, files, folders or globs; - is stdin.",
        autocompletion=_instance_names,
    ),
]
OutputFormat = Annotated[
    str | None,
    Option(
        "--format",
        metavar="F",
        help="hmetis, metis, pace, dimacs, gis, hif, parquet, lp, mps or wcnf "
        "[default: from the file's name].",
    ),
]
SolutionFormat = Annotated[
    str | None,
    Option(
        metavar="F", help="list, pace, indicator (0/1 lines), mip or maxsat [default: detected]."
    ),
]
ProblemOption = Annotated[
    str | None,
    Option(
        "--problem",
        metavar="P",
        help=f"{', '.join(_PROBLEMS)} [default: from the format, else mis].",
        autocompletion=_problem_names,
    ),
]
Preset = Annotated[
    str,
    Option(
        metavar="NAME",
        help="fast, strong or max: how hard to try.",
        autocompletion=lambda: list(PRESETS),
    ),
]
Rules = Annotated[str | None, Option(metavar="A,B", help="Use only these rules; see `pipe rules`.")]
Without = Annotated[str | None, Option(metavar="A,B", help="Do not use these rules.")]
Limit = Annotated[
    list[str] | None,
    Option(metavar="NAME=N", help="Set a work limit; see `pipe rules --limits`. Repeatable."),
]
Include = Annotated[
    list[str] | None,
    Option(metavar="A,B", help="Force these into the solution; @FILE has one a line. Repeatable."),
]
Exclude = Annotated[
    list[str] | None, Option(metavar="A,B", help="Force these out of it, likewise.")
]
Budget = Annotated[
    str | None,
    Option(metavar="B", help="Cover the most at this cost, or with so many; 5,10,20 is a curve."),
]
Fraction = Annotated[
    str | None,
    Option(metavar="F", help="Cover this share of the value, such as 0.95; a list is a curve."),
]
SkipUncoverable = Annotated[
    bool, Option("--skip-uncoverable", help="Leave out the elements that nothing can cover.")
]
Columnar = Annotated[str, Option(metavar="MODE", help="auto (where it pays), on or off.")]
MemoryLimit = Annotated[
    str | None,
    Option(metavar="SIZE", help="Such as 4GB [default: 3/4 of what this process may use]."),
]
Threads = Annotated[
    int | None, Option(metavar="N", help="Threads for one instance [default: all, where they win].")
]
Jobs = Annotated[
    int | None, Option(metavar="N", help="Tasks at once [default: as the cores allow].")
]
Scheduler = Annotated[
    str | None, Option(metavar="ADDRESS", help="Run on this Dask scheduler's workers.")
]
Force = Annotated[bool, Option("--force", help="Run again even if the lake holds this very run.")]


def open_store(lake: Path | None) -> "Store":
    from kernelpipe.storage.lake.store import Store, lake_path

    return Store(lake_path(lake))


def one_instance(
    store: "Store", reference: str, read: ReadOptions, progress: "Progress"
) -> "Instance":
    from kernelpipe.pipeline.references import only, resolve

    return only(resolve(store, reference, read, progress), reference)


def limits(settings: list[str] | None) -> dict[str, int]:
    found = {}
    for setting in filter(None, ",".join(settings or []).split(",")):
        name, _, value = setting.partition("=")
        try:
            found[name.strip().replace("-", "_")] = int(value)
        except ValueError:
            raise UsageError(f"write a limit as NAME=NUMBER, not {setting!r}") from None
    return found


def labels(given: list[str] | None) -> tuple[str, ...]:
    """@ names a file only if there is one, as labels may begin with it too."""
    from tempfile import TemporaryDirectory

    from kernelpipe.storage.lake.store import printable
    from kernelpipe.storage.sources.locations import exists
    from kernelpipe.storage.sources.unpack import plain_file

    found = []
    for text in given or []:
        if not (text.startswith("@") and exists(text[1:])):
            found.append(text)
            continue
        with TemporaryDirectory() as scratch, plain_file(text[1:], Path(scratch)) as source:
            found += filter(None, map(str.strip, source.text(lambda _: None).splitlines()))
    return tuple(sorted(set(map(printable, found))))


def question(
    problem: str | None,
    budget: str | None,
    fraction: str | None,
    skip_uncoverable: bool = False,
    include: list[str] | None = None,
    exclude: list[str] | None = None,
) -> "Options":
    """For a command that runs nothing, and so takes one budget or fraction."""
    from kernelpipe.pipeline.options import Options, extent

    fields = extent(budget, fraction, skip_uncoverable)
    if fields.get("curve"):
        raise UsageError("this command takes one budget or fraction, not several")
    return Options(problem, include=labels(include), exclude=labels(exclude), **fields)


def label_files(*given: list[str] | None) -> list[str]:
    return [text[1:] for texts in given for text in texts or [] if text.startswith("@")]


def check_output(
    path: Path | None, store: "Store | None" = None, inputs: Iterable[str] = ()
) -> None:
    """A mistake should show before the work, not after it."""
    if path is None or str(path) == "-":
        return
    from kernelpipe.storage.export.output import refuse_inputs
    from kernelpipe.storage.objects.addresses import is_remote, refuse_web, spelled
    from kernelpipe.storage.sources.locations import is_folder

    refuse_web(path)
    if is_folder(path):
        raise InputError(spelled(path), "is a folder; name a file to write")
    if not is_remote(path) and not os.access(path if path.exists() else path.parent, os.W_OK):
        raise InputError(str(path), "cannot be written: its folder is missing or read-only")
    if store and store.owns(path):
        raise InputError(spelled(path), "is a part of the lake; name another file")
    refuse_inputs(path, inputs)

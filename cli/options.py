"""The options of the one table, as parameters of a command."""

import inspect
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Annotated, Any

import typer

from kernelpipe.core.errors import UsageError
from kernelpipe.core.option import Option, flag
from kernelpipe.pipeline.ingest.request import Request
from kernelpipe.pipeline.settings import names
from kernelpipe.pipeline.settings.options import OF_READING, OF_RUNS, Options
from kernelpipe.storage.formats.options import ReadOptions
from kernelpipe.storage.sources.locations import exists, is_file

Command = Callable[..., None]

_SUPPLIED = "read", "options", "label_files"


def _parameter(record: Option, own_flag: str) -> inspect.Parameter:
    if record.kind is bool and record.default is not False:
        own_flag += f"/{flag(f'no_{record.name}')}"
    choices = list(names.ALL if record.name == "problem" else record.choices)
    described = typer.Option(
        own_flag,
        metavar=record.metavar,
        help=record.help + (f" One of: {' '.join(record.choices)}" if record.choices else ""),
        autocompletion=(lambda: choices) if choices else None,
    )
    return inspect.Parameter(
        f"the_{record.name}",
        inspect.Parameter.KEYWORD_ONLY,
        default=None if record.default == () else record.default,
        annotation=Annotated[record.kind | None, described],
    )


def _limits(settings: list[str]) -> dict[str, int]:
    found = {}
    for setting in filter(None, ",".join(settings).split(",")):
        name, _, value = setting.partition("=")
        try:
            found[name.strip().replace("-", "_")] = int(value)
        except ValueError:
            raise UsageError(f"write a limit as NAME=NUMBER, not {setting!r}") from None
    return found


def _is_label_file(text: str) -> bool:
    """@ names a file only if there is one, as labels may begin with it too."""
    return text.startswith("@") and exists(text[1:])


def _labels(given: list[str]) -> tuple[str, ...]:
    from tempfile import TemporaryDirectory

    from kernelpipe.storage.lake.store import printable
    from kernelpipe.storage.sources.unpack import plain_file

    found = [text for text in given if not _is_label_file(text)]
    for text in filter(_is_label_file, given):
        with TemporaryDirectory() as scratch, plain_file(text[1:], Path(scratch)) as source:
            found += filter(None, map(str.strip, source.text().splitlines()))
    return tuple(sorted(set(map(printable, found))))


_FROM_TEXT: dict[str, Callable[[list[str]], Any]] = {
    "limits": _limits,
    "include": _labels,
    "exclude": _labels,
}


def takes(*wanted: str, query: bool = False) -> Callable[[Command], Command]:
    """The reading options, and the options of a run with these names or in these groups.

    The command gets them as `read` and `options`. Where --format is its output's, --input-format.
    """
    of_run = [own for own in OF_RUNS.values() if {own.name, own.group}.intersection(wanted)]
    of_reading = [own for own in OF_READING.values() if query or own.name != "query"]

    def decorate(command: Command) -> Command:
        own = inspect.signature(command).parameters
        flags = {"format": "--input-format"} if "format_" in own else {}
        parameters = [parameter for name, parameter in own.items() if name not in _SUPPLIED]
        parameters += [_parameter(o, flags.get(o.name, flag(o.name))) for o in of_run + of_reading]

        def taken(records: list[Option], given: dict[str, Any]) -> dict[str, Any]:
            values = {record.name: given.pop(f"the_{record.name}") for record in records}
            return {name: value for name, value in values.items() if value not in (None, [], ())}

        @wraps(command)
        def with_options(**given: Any) -> None:
            run, read = taken(of_run, given), ReadOptions(**taken(of_reading, given))
            forced = run.get("include", []) + run.get("exclude", [])
            run |= {name: _FROM_TEXT[name](run[name]) for name in run.keys() & _FROM_TEXT}
            options = Options.given(run)
            if options.curve and "kernel" not in wanted:
                raise UsageError("this command takes one budget or fraction, not several")
            files = [text[1:] for text in filter(_is_label_file, forced)]
            supplied = zip(_SUPPLIED, (Request.of(read, options), options, files), strict=True)
            command(**given, **{name: value for name, value in supplied if name in own})

        with_options.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        with_options.__annotations__ = {own.name: own.annotation for own in parameters}
        return with_options

    return decorate


def sources(given: list[str] | None, read: Request) -> list[str | None]:
    """None stands for the query."""
    read.check_source(bool(given))
    if read.dataset and sum(map(is_file, given or [])) > 1:
        raise UsageError("--dataset joins the files of a folder, or of a glob in quotes")
    return [*given] if given else [None]

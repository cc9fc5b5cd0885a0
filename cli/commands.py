"""The table of commands."""

import os
from importlib import import_module
from typing import Annotated

import typer

from kernelpipe.cli.arguments import LakeOption
from kernelpipe.core import VERSION

_COMMANDS = (
    *("ingest", "kernelize", "solve", "verify", "export", "lift", "run", "sql", "report"),
    *("ls", "show", "rm", "check", "gc", "generate", "rules", "warmup"),
)
"""Each is the function of that name in the module of that name."""


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"kernelpipe {VERSION}")
        raise typer.Exit


def pipe(
    lake: LakeOption = None,
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Shrink and solve hard set problems on graphs and hypergraphs.

    Example: pipe solve circuit.hgr --time-limit 30 --output answer.txt
    """
    if lake is not None:
        os.environ["PIPE_LAKE"] = str(lake)


def application(arguments: list[str]) -> typer.Typer:
    """With only the command that is called, as each takes some milliseconds to set up."""
    app = typer.Typer(no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)
    app.callback()(pipe)
    for name in [name for name in arguments[:1] if name in _COMMANDS] or _COMMANDS:
        app.command()(getattr(import_module(f"kernelpipe.cli.{name}"), name))
    return app

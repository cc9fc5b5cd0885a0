"""An option is declared once, as a field of the class that holds its value.

The command line, job files, Python's keywords and the manual's reference all come from there.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cache
from typing import Any

from kernelpipe.core.errors import unknown

_FLAG = re.compile(r"(?<![^\s(])--(no-)?([a-z]+(?:-[a-z]+)*)(?: ('[^']*'|[\w.=,-]*\w|[.,]))?")


@dataclass(frozen=True)
class Option:
    group: str
    kind: Any  # on the command line: str, int, float, bool or list[str]
    metavar: str | None
    help: str
    default: Any = None  # for a user, which may differ from the field's own
    choices: Sequence[str] = ()
    is_word: bool = False  # in a message, the word after its flag is its value
    in_job: Any = None  # the types that a job file may give, if they do not follow from `kind`
    name: str = ""


def flag(name: str) -> str:
    return "--limit" if name == "limits" else "--" + name.replace("_", "-")


def option(
    group: str, kind: Any, metavar: str | None, help: str, default: Any = None, **more: Any
) -> Any:
    """A field. `usual` is the default that a user has, if that is another."""
    record = Option(group, kind, metavar, help, more.pop("usual", default), **more)
    return field(default=default, metadata={"option": record})


@cache
def options_of(holder: type) -> dict[str, Option]:
    found = ((own.name, own.metadata.get("option")) for own in fields(holder))
    return {name: replace(record, name=name) for name, record in found if record}


@cache
def _with_choices(holder: type) -> list[Option]:
    return [record for record in options_of(holder).values() if record.choices]


def check_choices(holder: Any) -> None:
    kind: type = type(holder)
    for record in _with_choices(kind):
        if (value := getattr(holder, record.name)) is not None and value not in record.choices:
            raise unknown(f"value for {flag(record.name)}:", str(value), record.choices)


def as_keywords(text: str, table: Mapping[str, Option]) -> str:
    """Messages name options by their flags. Python's callers read their own keywords."""

    def keyword(found: re.Match[str]) -> str:
        name, word = {"limit": "limits"}.get(found[2], found[2].replace("-", "_")), found[3]
        if (record := table.get(name)) is None:
            return found[0]
        rest = f" {word}" if word else ""
        if record.kind is bool:
            return f"{name}={not found[1]}{rest}"
        if word and (word[0] == "'" or word.isdecimal()):
            return f"{name}={word}"
        if word and (record.is_word or word in (*record.choices, "rows", "columns", "true")):
            return f"{name}={word!r}"
        return f"{name}=…{'' if word == record.metavar else rest}"

    return _FLAG.sub(keyword, text)

"""Messages are written with the command's flags. Python's callers read their own arguments."""

import logging
import re
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import fields

from kernelpipe.core.errors import InputError, KernelpipeError
from kernelpipe.storage.formats.options import ReadOptions

READING = (
    "weights",
    "choose",
    "cover",
    "uses",
    "cost",
    "value",
    "query",
    "within",
    "sites",
    "times",
    "capacity",
)
"""The reading options that are arguments too."""

_ARGUMENTS = (
    *READING,
    "memory_limit",
    "problem",
    "solver",
    "time_limit",
    "preset",
    "threads",
    "include",
    "exclude",
    "initial",
    "count",
    "budget",
    "fraction",
    "skip_uncoverable",
)
_WITH_VALUE = ("format", "model", "self_loops", "problem", "solver", "preset")
_VALUES = {"choose": ("rows", "columns"), "where": ("true",), "split": ("COLUMN=SEPARATOR",)}
_SWITCHES = ("header", "directed", "dataset", "file_as_set", "skip_uncoverable")
_FLAG = re.compile(r"(?<![^\s(])--([a-z]+(?:-[a-z]+)*)( [\w=-]+| '.')?")
_in_python = ContextVar("in_python", default=False)


def _argument(flag: re.Match[str]) -> str:
    name, rest = flag[1].replace("-", "_"), flag[2] or ""
    if name in ("no_header", "no_dataset"):
        return f"ReadOptions({name[3:]}=False){rest}"
    if name == "within" and rest[1:2].isdigit():
        return f"within={rest.strip()}"
    if name == "coordinates" and rest == " LAT":
        return "ReadOptions(coordinates=…), as LAT"
    if name == "limit":
        return f"limits={{{rest.strip().partition('=')[0]!r}: N}}"
    value = "True" if name in _SWITCHES else "…"
    if name == "split" and rest.startswith(" '"):
        value, rest = rest.strip(), ""
    elif (name in _WITH_VALUE and rest) or rest.strip() in _VALUES.get(name, ()):
        value, rest = repr(rest.strip()), ""
    if name in _ARGUMENTS:
        return f"{name}={value}{rest}"
    known = name in {field.name for field in fields(ReadOptions)}
    return f"ReadOptions({name}={value}){rest}" if known else flag[0]


def in_python(text: str) -> str:
    return _FLAG.sub(_argument, text)


def _reword(record: logging.LogRecord) -> bool:
    if _in_python.get():
        record.msg, record.args = in_python(record.getMessage()), ()
    return True


logging.getLogger("kernelpipe").addFilter(_reword)


@contextmanager
def python_wording() -> Iterator[None]:
    token = _in_python.set(True)
    try:
        yield
    except InputError as error:
        error.cause = in_python(error.cause)
        error.args = error.source, error.cause, error.line
        raise
    except KernelpipeError as error:
        error.args = (in_python(str(error)),)
        raise
    finally:
        _in_python.reset(token)

"""Plain values are converted here, as typer would import pydantic for that: a seventh of a start.

What fails here goes to typer, which words the error. A typer without that hook is left alone.
"""

from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from typer.core import TyperArgument, TyperOption


class _Plain:
    def __init__(self, param: Any, usual: Callable[[Any], Any]) -> None:
        self._kind, self._usual = param.type_descriptor.annotation, usual

    def coerce(self, value: Any, param: Any, ctx: Any) -> Any:
        if value is None:
            return () if param.multiple or param.nargs == -1 else None
        if self._kind == list[str] and isinstance(value, list | tuple):
            return list(value)
        if self._kind in (str, int, float, Path) and isinstance(value, str | int | float):
            with suppress(ValueError, TypeError):
                return self._kind(value)
        return self._usual(param).coerce(value, param=param, ctx=ctx)


@cache
def coerce_plainly() -> None:
    for kind in TyperArgument, TyperOption:
        if usual := getattr(kind, "get_runtime_param", None):
            setattr(kind, "get_runtime_param", lambda param, usual=usual: _Plain(param, usual))  # noqa: B010

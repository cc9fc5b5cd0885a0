"""The errors that kernelpipe raises on purpose, and the text of messages."""

import errno
import re
from collections.abc import Iterable
from difflib import get_close_matches

_LOGIN = re.compile(r"(\w://?)[^\s/:@]*:[^\s/]*@")
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


class KernelpipeError(Exception):
    """The base of every error that kernelpipe raises on purpose."""

    def __str__(self) -> str:
        """Whatever a user has typed may be quoted, and may be a URL with a password."""
        return _LOGIN.sub(r"\1", self._text())

    def _text(self) -> str:
        return super().__str__()


class InputError(KernelpipeError):
    """A file or object that cannot be read, with the place and the cause."""

    def __init__(self, source: str, cause: str, line: int | None = None) -> None:
        super().__init__(source, cause, line)
        self.source, self.cause, self.line = source, cause, line

    def _text(self) -> str:
        place = self.source if self.line is None else f"{self.source}, line {self.line}"
        return f"{place}: {self.cause}"


class UsageError(KernelpipeError):
    """An unknown name, a bad option, or a problem that does not fit the instance."""


class LakeError(KernelpipeError):
    """A lake that cannot be opened, read or written."""


class InvalidSolutionError(KernelpipeError):
    """A solution that breaks a constraint of its instance."""


class ResourceError(KernelpipeError):
    """A job that needs more memory than it was given."""


def unknown(kind: str, name: str, known: Iterable[str]) -> UsageError:
    """The error for a name that is not among the known ones, with a suggestion."""
    choices = sorted(known)
    message = f"unknown {kind} {name!r}"
    if close := get_close_matches(name, choices, n=1):
        message += f"; did you mean {close[0]!r}?"
    elif 0 < len(choices) <= 20:
        message += f"; choose from {', '.join(choices)}"
    return UsageError(message)


def is_full_disk(error: BaseException) -> bool:
    return getattr(error, "errno", None) in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


def missing_extra(extra: str, packages: str) -> UsageError:
    return UsageError(
        f"this needs kernelpipe's extra [{extra}]; install it with: pip install {packages}"
    )


def harmless(text: str) -> str:
    """Text from a file must not be able to steer a terminal, or to break XML."""
    return _CONTROL.sub(lambda match: ascii(match[0])[1:-1], text)

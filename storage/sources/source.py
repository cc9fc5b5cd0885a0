"""A file that is unpacked, and on disk."""

import codecs
import re
import shutil
import uuid
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import compress, count, islice
from pathlib import Path, PurePath
from typing import BinaryIO

from kernelpipe.core.deadline import Progress, silent
from kernelpipe.core.errors import InputError, UsageError

BLOCK = 1 << 20
_SMALL = 1 << 15
_NO_TEXT = re.compile(
    rb"(?s)(PAR1|\x93NUMPY|PK\x03\x04).*\0|\d+\n(c.*\n)?p (edge|col) |<\?xml[^>]*encoding"
)
_FILLED = re.compile(r'[^\s,;|"\x1a]')
_WIDE = ["utf_16", "utf_16_le", "utf_16_be", "utf_32", "utf_32_le", "utf_32_be"]


@dataclass(frozen=True)
class Source:
    name: str  # as errors show it
    filename: str  # without folders and compression suffixes: a hint at format and instance name
    path: Path
    scratch: Path
    progress: Progress = silent
    delimiter: str | None = None  # between its cells, if that is known

    def error(self, cause: str, line: int | None = None) -> InputError:
        return InputError(self.name, cause, line)

    @cached_property
    def _whole(self) -> bytes | None:
        """Of a small file, which detection and its reader would open a dozen times."""
        with self.path.open("rb") as file:
            return content if len(content := file.read(_SMALL + 1)) <= _SMALL else None

    @property
    def is_small(self) -> bool:
        return self._whole is not None

    def head(self, size: int = 1 << 16) -> bytes:
        if self._whole is not None:
            return self._whole[:size]
        with self.path.open("rb") as file:
            return file.read(size)

    @property
    def suffix(self) -> str:
        return PurePath(self.filename).suffix.lower()

    def text(self) -> str:
        """All of it, for formats whose files are always small."""
        return b"".join(self.decoded().blocks()).decode(errors="replace")

    def ends_a_line(self) -> bool:
        with self.path.open("rb") as file:
            file.seek(max(0, self.path.stat().st_size - 1))
            return file.read(1) in (b"\n", b"\r")

    def open(self) -> BinaryIO:
        """After any UTF-8 byte-order mark."""
        file = self.path.open("rb")
        if file.read(3) != codecs.BOM_UTF8:
            file.seek(0)
        return file

    def blocks(self) -> Iterator[bytes]:
        if self._whole is not None:
            yield from filter(None, [self._whole.removeprefix(codecs.BOM_UTF8)])
            return
        total = self.path.stat().st_size
        with self.open() as file:
            while block := file.read(BLOCK):
                self.progress(f"reading {self.filename}", file.tell(), total)
                yield block

    def new_file(self) -> Path:
        return self.scratch / uuid.uuid4().hex

    def decoded(self, encoding: str | None = None) -> "Source":
        """In UTF-8, unless its format has no text or says its own encoding."""
        head = self.head(4096)
        if _NO_TEXT.match(head):
            return self
        if encoding is None and b"\0" in head[:256]:
            from charset_normalizer import from_bytes

            found = from_bytes(head, cp_isolation=_WIDE).best()
            encoding = None if found is None else found.encoding
        if encoding is None:
            if all(map(bytes.isascii, self.blocks())) or self._is_utf8("strict"):
                return self
            encoding = "utf-8" if self._is_utf8("ignore") else "cp1252"
        copy = replace(self, path=self.new_file())
        try:
            with (
                self.path.open(encoding=encoding, newline="") as text,
                copy.path.open("w", encoding="utf-8", newline="") as out,
            ):
                shutil.copyfileobj(text, out)
        except LookupError:
            raise UsageError(f"unknown --encoding {encoding!r}") from None
        except UnicodeError:
            with self.path.open(encoding=encoding, errors="replace") as text:
                line = next((n for n, own in enumerate(text, 1) if "\ufffd" in own), None)
            cause = f"bytes that are not {encoding} text; save it as UTF-8, or give --encoding"
            raise self.error(cause, line) from None
        return copy

    def _is_utf8(self, errors: str) -> bool:
        """Whether it has letters beyond ASCII in that encoding."""
        try:
            return False in set(map(str.isascii, codecs.iterdecode(self.blocks(), "utf-8", errors)))
        except UnicodeError:
            return False

    def cut(self, first: int, last: int, comment: str = "") -> "Source":
        """Without so many first lines, last ones that hold something, and comments.

        The other lines keep their numbers.
        """
        if not (first or last or comment):
            return self
        copy, mark = replace(self, path=self.new_file()), re.escape(comment) or "(?!)"
        with self.path.open(encoding="utf-8-sig", errors="replace") as text:
            ends = deque(compress(count(), map(_FILLED.search, text)), last)
            text.seek(0)
            rest = islice(text, max(0, ends[0] - first) if ends else None)
            with copy.path.open("w", encoding="utf-8", newline="") as out:
                out.write("\n" * len(list(islice(text, first))))
                out.writelines(map(partial(re.compile(f'^"?{mark}.*').sub, ""), rest))
        return copy

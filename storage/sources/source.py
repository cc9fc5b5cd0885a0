"""A file that is ready to be read: unpacked, on disk, and in an ASCII-compatible encoding."""

import codecs
import uuid
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path, PurePath

from kernelpipe.core.budget import Progress, silent
from kernelpipe.core.errors import InputError

BLOCK = 1 << 20
_SMALL = 1 << 15
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]


def _as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    try:
        return error.object[error.start : error.end].decode("cp1252"), error.end
    except UnicodeDecodeError:
        raise error from None


codecs.register_error("kernelpipe-1252", _as_windows_1252)


@dataclass(frozen=True)
class Source:
    name: str  # as errors show it
    filename: str  # without folders and compression suffixes: a hint at format and instance name
    path: Path
    scratch: Path
    progress: Progress = silent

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

    def text(self, note: Callable[[str], None]) -> str:
        """All of it, for formats whose files are always small."""
        return b"".join(self.as_utf8(note).blocks()).decode()

    def ends_a_line(self) -> bool:
        with self.path.open("rb") as file:
            file.seek(max(0, self.path.stat().st_size - 1))
            return file.read(1) in (b"\n", b"\r")

    def blocks(self) -> Iterator[bytes]:
        """The bytes after any UTF-8 byte-order mark."""
        if self._whole is not None:
            yield from filter(None, [self._whole.removeprefix(codecs.BOM_UTF8)])
            return
        total = self.path.stat().st_size
        with self.path.open("rb") as file:
            if file.read(3) != codecs.BOM_UTF8:
                file.seek(0)
            while block := file.read(BLOCK):
                self.progress(f"reading {self.filename}", file.tell(), total)
                yield block

    def new_file(self) -> Path:
        return self.scratch / uuid.uuid4().hex

    def narrowed(self) -> "Source":
        """This file, turned into UTF-8 if it is UTF-16 or UTF-32."""
        head = self.head(256)
        encoding = next((name for mark, name in _MARKS if head.startswith(mark)), None)
        even, odd = head[0::2].count(0), head[1::2].count(0)
        if encoding is None and max(even, odd) * 3 > len(head) and min(even, odd) * 8 < len(head):
            encoding = "utf-16-le" if odd > even else "utf-16-be"
        return self if encoding is None else self._recoded(encoding)

    def as_utf8(self, note: Callable[[str], None]) -> "Source":
        """For formats with text labels: what is not valid UTF-8 is read as Windows-1252."""
        decoder = codecs.getincrementaldecoder("utf-8")()
        try:
            for block in self.blocks():
                decoder.decode(block)
            decoder.decode(b"", final=True)
        except UnicodeDecodeError:
            note("bytes that are not UTF-8 are read as Windows-1252")
            return self._recoded("utf-8", "kernelpipe-1252")
        return self

    def _recoded(self, encoding: str, errors: str = "strict") -> "Source":
        decoder, path, line = codecs.getincrementaldecoder(encoding)(errors), self.new_file(), 1
        with path.open("wb") as out:
            try:
                for block in self.blocks():
                    text = decoder.decode(block)
                    line += text.count("\n")
                    out.write(text.encode())
                out.write(decoder.decode(b"", final=True).encode())
            except UnicodeDecodeError as error:
                line += error.object[: error.start].decode(encoding, "replace").count("\n")
                cause = f"bytes that are not {encoding} text; save the file as UTF-8"
                raise self.error(cause, line) from None
        return replace(self, path=path)

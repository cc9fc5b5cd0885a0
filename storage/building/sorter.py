"""Sorting 64-bit keys in bounded memory."""

import uuid
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from kernelpipe.core.jit import Floats, Int64s, entry
from kernelpipe.storage.lake.scratch import Folder, made

RUN_LENGTH = 1 << 22
_SHORTEST_RUN, _KEY_BYTES = 1 << 19, 200  # with all that the builder makes of a key

Chunk = tuple[Int64s, Floats | None]


@entry
def _is_sorted(keys: Int64s, loose_bits: int) -> bool:
    for i in range(1, len(keys)):
        if keys[i] >> loose_bits < keys[i - 1] >> loose_bits:
            return False
    return True


def _sorted(chunks: list[Chunk], loose_bits: int) -> Chunk:
    keys = np.concatenate([keys for keys, _ in chunks])
    if all(values is None for _, values in chunks):
        if not _is_sorted(keys, loose_bits):  # tables mostly come grouped already
            keys.sort()
        return keys, None
    values = np.concatenate([np.full(len(k), np.nan) if v is None else v for k, v in chunks])
    order = np.argsort(keys, kind="stable")
    return keys[order], values[order]


class _Run:
    """A sorted chunk on disk, read from front to back."""

    def __init__(self, chunk: Chunk, path: Path) -> None:
        keys, values = chunk
        self.path, self.size, self.has_values, self.read = path, len(keys), values is not None, 0
        with path.open("wb") as file:
            file.write(keys.data)
            if values is not None:
                file.write(values.data)

    def peek(self, count: int) -> Int64s:
        count = min(count, self.size - self.read)
        return np.fromfile(self.path, np.int64, count, offset=8 * self.read)

    def span(self, step: int) -> tuple[int, int]:
        """The next key, and the one so many further on."""
        keys = self.peek(step)
        return int(keys[0]), int(keys[-1])

    def through(self, last: int, step: int) -> Iterator[Chunk]:
        """Consume the keys up to and including `last`."""
        while self.read < self.size:
            keys = self.peek(step)
            keys = keys[: np.searchsorted(keys, last, "right")]
            values, offset = None, 8 * (self.size + self.read)
            if self.has_values:
                values = np.fromfile(self.path, np.float64, len(keys), offset=offset)
            self.read += len(keys)
            yield keys, values
            if len(keys) < step:
                return


class SpillSorter:
    """Takes keys, each with an optional number (NaN for none), and returns them in order."""

    def __init__(
        self, folder: Folder, memory: int = 2**62, loose_bits: int = 0, hold: int = 0
    ) -> None:
        """The lowest `loose_bits` need no order. `chunks` must then ignore them.

        Up to `hold` keys never go to the folder.
        """
        self._loose_bits, self._hold = loose_bits, hold
        self._folder, self._length = folder, min(RUN_LENGTH, _SHORTEST_RUN + memory // _KEY_BYTES)
        self._waiting: list[Chunk] = []
        self._count = 0
        self._runs: list[_Run] = []

    def add(self, keys: Int64s, values: Floats | None = None) -> None:
        if len(keys):
            self._waiting.append((keys, values))
            self._count += len(keys)
        if self._count >= self._length and (self._runs or self._count > self._hold):
            self._spill()

    def _spill(self) -> None:
        chunk = _sorted(self._waiting, self._loose_bits)
        self._runs.append(_Run(chunk, made(self._folder) / f"{uuid.uuid4().hex}.run"))
        self._waiting, self._count = [], 0

    def chunks(self, ignored_bits: int = 0) -> Iterator[Chunk]:
        """Ascending chunks. Keys that differ only in their lowest bits stay in one chunk."""
        if not self._runs:
            yield from [_sorted(self._waiting, self._loose_bits)] if self._waiting else []
            return
        if self._waiting:
            self._spill()
        step = max(self._length // len(self._runs), 16)
        # Runs of a grouped table hardly overlap, so most have nothing for a chunk.
        spans = {run: run.span(step) for run in self._runs}
        while spans:
            last = min(end for _, end in spans.values()) | (1 << ignored_bits) - 1
            due = [run for run, (first, _) in spans.items() if first <= last]
            yield _sorted(
                [part for run in due for part in run.through(last, step)], self._loose_bits
            )
            spans |= {run: run.span(step) for run in due if run.read < run.size}
            spans = {run: span for run, span in spans.items() if run.read < run.size}
        for run in self._runs:
            run.path.unlink()

"""Numbers the labels of a table: in memory while they fit, and else on disk."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Generic, TypeVar

import pyarrow as pa

from kernelpipe.core.jit import Int32s
from kernelpipe.storage.building.builder import Builder
from kernelpipe.storage.building.integer_labels import IntegerLabels
from kernelpipe.storage.building.labels import Dictionary, Labels
from kernelpipe.storage.building.spilled_labels import SpilledLabels
from kernelpipe.storage.lake.scratch import made
from kernelpipe.storage.lake.streamed import ahead

Batch = TypeVar("Batch")

_LABEL_SHARE = 0.5  # of the memory limit, as a table that grows is there twice for a moment
LEAST_ROOM = 64 << 20  # DuckDB would take more than that
_SMALL_VALUES = 1 << 20


class Numbering(Generic[Batch]):
    """`mentions` gives a batch's labels of each kind, the vertices last."""

    def __init__(
        self,
        builder: Builder,
        read: Callable[[], Iterable[Batch]],
        mentions: Callable[[Batch], Sequence[pa.Array]],
        rows: int,
    ) -> None:
        self._builder, self._read, self._mentions, self._rows = builder, read, mentions, rows
        self.dictionaries: list[Dictionary] = []

    def _mentioned(self) -> Iterator[tuple[Batch, Sequence[pa.Array]]]:
        return ahead((batch, self._mentions(batch)) for batch in self._read())

    def _in_memory(self, labels: pa.Array) -> Labels | IntegerLabels:
        if not pa.types.is_integer(labels.type):
            return Labels()
        return IntegerLabels(min(2 * self._rows + _SMALL_VALUES, self._builder.memory // 16))

    def batches(self) -> Iterator[tuple[Batch, list[Int32s]]]:
        """With the ids of their mentions. If they begin again, so does the builder."""
        builder, room = self._builder, int(_LABEL_SHARE * self._builder.memory)
        held: list[Labels | IntegerLabels] = []
        for batch, kinds in self._mentioned():
            held = held or list(map(self._in_memory, kinds))
            if not self.dictionaries:
                self.dictionaries = list(map(builder.merging, held, range(len(held))))
            yield batch, self._encoded(kinds)
            if sum(known.memory for known in held) > max(room, LEAST_ROOM):
                break
        else:
            return
        count = len(held)
        held.clear()
        self.dictionaries = []
        builder.restart()
        for i in range(count):
            mentions = (kinds[i] for _, kinds in self._mentioned())
            spilled = SpilledLabels(mentions, made(builder.folder) / f"labels{i}", room)
            self.dictionaries.append(builder.merging(spilled, i))
        for batch, kinds in self._mentioned():
            yield batch, self._encoded(kinds)

    def _encoded(self, kinds: Sequence[pa.Array]) -> list[Int32s]:
        return [own.encode(labels) for own, labels in zip(self.dictionaries, kinds, strict=True)]

    def dictionary(self, kind: int) -> Dictionary:
        return self.dictionaries[kind] if self.dictionaries else Labels()

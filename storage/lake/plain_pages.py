"""Small Parquet files, with one plain page for each column.

pyarrow takes some 50 µs a column and 300 µs a file, however little they hold. A small instance and
its run have nine files with 95 columns, which made that dearer than the rules. pyarrow still spells
the schema. The rest is Parquet's structures in Thrift's compact protocol, where a field begins with
a byte of the step in its number and its type.
"""

import struct
import zlib
from collections.abc import Sequence
from datetime import datetime, timedelta
from functools import lru_cache
from itertools import groupby
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from numpy.typing import NDArray

_PHYSICAL = {"BOOLEAN": 0, "INT32": 1, "INT64": 2, "DOUBLE": 5, "BYTE_ARRAY": 6}
_CODES = {"INT32": "i", "INT64": "q", "DOUBLE": "d"}
_NO_ROWS = b"\x16\x00\x19\x0c"  # what follows the schema in a file without row groups
_PLAIN_AND_RLE = b"\x19\x25\x00\x06"
_ZSTD, _WORTH_PACKING = 6, 1024  # its number among the codecs; bytes
_EPOCH, _MICROSECOND = datetime(1970, 1, 1), timedelta(microseconds=1)
_codec = pa.Codec("zstd", 1)


class Repeated(NamedTuple):
    value: Any
    times: int


Column: TypeAlias = list[Any] | Repeated | NDArray[Any] | pa.Array
"""Python's values, perhaps None; numbers; or Arrow's text without nulls. A list column has one row,
whose elements these are."""


class _Leaf(NamedTuple):
    physical: str
    defined: int  # the level of a value that is there
    is_list: bool
    described: bytes  # the start of its ColumnMetaData: type, encodings and path


@lru_cache(1 << 14)
def _varint(number: int) -> bytes:
    return bytes([number]) if number < 128 else bytes([number & 127 | 128]) + _varint(number >> 7)


def _binary(text: bytes) -> bytes:
    return _varint(len(text)) + text


def _structs(items: Sequence[bytes]) -> bytes:
    """A list as the next field."""
    size = bytes([len(items) << 4 | 12]) if len(items) < 15 else b"\xfc" + _varint(len(items))
    return b"\x19" + size + b"".join(items)


def _pair(key: bytes, value: bytes) -> bytes:
    return b"\x18" + _binary(key) + b"\x18" + _binary(value) + b"\0"


def _leaf(column: Any) -> _Leaf:
    path = [_binary(step.encode()) for step in column.path.split(".")]
    kind = bytes([0x15, 2 * _PHYSICAL[column.physical_type]])
    described = b"".join([kind, _PLAIN_AND_RLE, bytes([0x19, len(path) << 4 | 8]), *path])
    is_list = column.max_repetition_level > 0
    return _Leaf(column.physical_type, column.max_definition_level, is_list, described)


class Layout:
    """What all files of one schema share."""

    def __init__(self, schema: pa.Schema) -> None:
        pq.ParquetWriter(sink := pa.BufferOutputStream(), schema).close()
        empty = sink.getvalue()
        known = pq.read_metadata(pa.BufferReader(empty))
        self._head = empty.to_pybytes()[4:].partition(_NO_ROWS)[0]
        self._pairs = [_pair(*pair) for pair in known.metadata.items()]
        self._leaves = [_leaf(known.schema.column(place)) for place in range(len(schema))]
        self._has_lists = any(leaf.is_list for leaf in self._leaves)

    def encode(self, groups: Sequence[Sequence[Column]], footer: dict[str, str]) -> bytes:
        body, described, total = bytearray(b"PAR1"), [], 0
        for columns in groups:
            first, rows = len(body), 1 if self._has_lists else length(columns[0])
            chunks = [_add_page(body, *both) for both in zip(self._leaves, columns, strict=True)]
            sizes = _varint(2 * (len(body) - first)), _varint(2 * rows)
            described.append(_structs(chunks) + b"\x16%b\x16%b\0" % sizes)
            total += rows
        pairs = [*self._pairs, *(_pair(k.encode(), text.encode()) for k, text in footer.items())]
        tail = [self._head, b"\x16", _varint(2 * total), _structs(described), _structs(pairs)]
        meta = b"".join([*tail, b"\x18", _binary(b"kernelpipe"), b"\0"])
        return b"".join([body, meta, len(meta).to_bytes(4, "little"), b"PAR1"])


def length(column: Column) -> int:
    return column.times if isinstance(column, Repeated) else len(column)


@lru_cache(1 << 10)
def _levels(*runs: tuple[int, int]) -> bytes:
    """Each run is a level and how often it stands."""
    text = b"".join([_varint(2 * count) + bytes([level]) for level, count in runs if count])
    return len(text).to_bytes(4, "little") + text


def _texts(column: pa.Array) -> bytes:
    """Each after its length."""
    _, places, letters = column.buffers()
    ends = np.frombuffer(places, np.int32, len(column) + 1, 4 * column.offset)
    own = np.frombuffer(letters, np.uint8)[ends[0] : ends[-1]]
    lengths = (ends[1:] - ends[:-1]).astype("<i4").view(np.uint8)
    return np.insert(own, np.repeat(ends[:-1] - ends[0], 4), lengths).tobytes()


def _plain(physical: str, values: list[Any]) -> bytes:
    if physical == "BYTE_ARRAY":
        return b"".join([len(t).to_bytes(4, "little") + t for t in map(str.encode, values)])
    if physical == "BOOLEAN":
        return np.packbits(values, bitorder="little").tobytes()
    if isinstance(values[0], datetime):
        values = [(value - _EPOCH) // _MICROSECOND for value in values]
    return struct.pack(f"<{len(values)}{_CODES[physical]}", *values)


def _content(leaf: _Leaf, column: Column, count: int) -> bytes:
    levels = _levels((leaf.defined, count)) if leaf.defined else b""
    if isinstance(column, Repeated):
        if column.value is None:
            return _levels((0, count))
        return levels + _plain(leaf.physical, [column.value]) * count
    if isinstance(column, list):
        if None in column:
            there = groupby([value is not None for value in column])
            levels = _levels(*[(level, len(list(run))) for level, run in there])
            column = [value for value in column if value is not None]
        return levels + _plain(leaf.physical, column) if column else levels
    if isinstance(column, np.ndarray):
        if leaf.is_list:
            within = levels if count else _levels((1, 1))
            levels = _levels((0, 1), (1, max(0, count - 1))) + within
        return levels + column.astype(f"<{_CODES[leaf.physical]}", copy=False).tobytes()
    return levels + _texts(column)


def _page(leaf: _Leaf, column: Column) -> tuple[bytes, bytes]:
    """With its ColumnChunk, up to the place of the page."""
    count = length(column)
    content = stored = _content(leaf, column, count)
    if is_packed := len(content) > _WORTH_PACKING:
        stored = _codec.compress(content, asbytes=True)
    crc, values = zlib.crc32(stored), _varint(2 * max(count, leaf.is_list))
    zigzag = _varint(2 * crc if crc < 1 << 31 else (1 << 33) - 2 * crc - 1)
    sizes = _varint(2 * len(content)), _varint(2 * len(stored))
    header = b"\x15\x00\x15%b\x15%b\x15%b\x1c\x15%b\x15\x00\x15\x06\x15\x06\0\0" % (
        *sizes,
        zigzag,
        values,
    )
    return header + stored, b"\x26\x00\x1c%b\x15%c\x16%b\x16%b\x16%b\x26" % (
        leaf.described,
        2 * _ZSTD * is_packed,
        values,
        _varint(2 * (len(header) + len(content))),
        _varint(2 * (len(header) + len(stored))),
    )


_usual_page = lru_cache(1 << 9)(_page)  # most cells of a run's row are as in the run before


def _add_page(body: bytearray, leaf: _Leaf, column: Column) -> bytes:
    """Returns its ColumnChunk."""
    if isinstance(column, list) and len(column) == 1:
        column = Repeated(column[0], 1)
    if isinstance(column, Repeated) and not isinstance(column.value, float):  # -0.0 == 0.0
        page, chunk = _usual_page(leaf, column)
    else:
        page, chunk = _page(leaf, column)
    offset = _varint(2 * len(body))
    body += page
    return chunk + offset + b"\0\0"

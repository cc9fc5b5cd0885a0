"""A copy of an item's small tables, as text in the footer of its first file.

Opening a Parquet file costs a few tenths of a millisecond however small it is, and in a bucket a
request. A query over thousands of runs that no digest knows takes their briefs instead. A brief is
only a cache: without a sound one, the files are read.
"""

import json
import zlib
from collections.abc import Mapping
from datetime import datetime
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

KEY = "kernelpipe.brief"
FIRST_FILES = {"names": "instance.parquet", "runs": "run.parquet"}

_BEGIN, _END = "\x01brief\x01", "\x02"  # JSON escapes both, so no text of a user's holds them
_MOST_ROWS = 200
_BLOCK = 1 << 20  # bytes that are parsed at once

Columns = dict[str, list[Any]]


def _plain(value: Any) -> Any:
    return value.isoformat() if isinstance(value, datetime) else value.item()


def _sum(text: bytes) -> bytes:
    return b"%08x" % zlib.crc32(text)


def brief_of(tables: Mapping[str, Columns]) -> str:
    """A line for each table that is small."""
    lines = ""
    for name, columns in tables.items():
        if len(next(iter(columns.values()))) <= _MOST_ROWS:
            lines += f"\n{name} {json.dumps(columns, separators=(',', ':'), default=_plain)}"
    return f"{_BEGIN}{_sum(lines.encode()).decode()}{lines}{_END}"


def lines_in(content: bytes | None) -> dict[bytes, bytes]:
    """By table, from a whole file."""
    footer = content[-8 - int.from_bytes(content[-8:-4], "little") :] if content else b""
    _, found, text = footer.rpartition(_BEGIN.encode())
    text = text.partition(_END.encode())[0]
    if not (found and footer.endswith(b"PAR1") and text[:8] == _sum(text[8:])):
        return {}
    return dict(line.partition(b" ")[::2] for line in text.split(b"\n")[1:])


def _flat(lists: pa.ListArray, counts: NDArray[np.int32]) -> pa.Array:
    """A brief that is older than a column has nulls there."""
    if not lists.null_count:
        return lists.flatten()
    known = np.repeat(np.asarray(lists.is_valid()), counts)
    return lists.flatten().take(pa.array(known.cumsum() - 1, mask=~known))


def table_from(lines: Mapping[str, bytes], schema: pa.Schema) -> pa.Table:
    """The rows of these items, with each one's name as their `folder`."""
    import pyarrow.json as arrow_json

    spelled = [pa.string() if pa.types.is_timestamp(kind) else kind for kind in schema.types]
    layout = pa.schema(zip(schema.names, map(pa.list_, spelled), strict=True))
    parsed = arrow_json.read_json(
        pa.BufferReader(b"\n".join(lines.values())),
        arrow_json.ReadOptions(False, _BLOCK + max(map(len, lines.values()))),
        arrow_json.ParseOptions(layout, unexpected_field_behavior="ignore"),
    )
    lists = [column.combine_chunks() for column in parsed.columns]
    counts = np.diff(lists[0].offsets)
    columns = [_flat(own, counts).cast(kind) for own, kind in zip(lists, schema.types, strict=True)]
    folders = pa.array(list(lines)).take(np.repeat(np.arange(len(lines)), counts))
    return pa.table([*columns, folders], [*schema.names, "folder"])

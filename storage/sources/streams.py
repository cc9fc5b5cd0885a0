"""Compressed files, read to their very end: every stream, and nothing else after them."""

import lzma
import re
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import pyarrow as pa

from kernelpipe.storage.sources.source import BLOCK

Blocks = Iterator[bytes]


def blocks_of(open_stream: Callable[[], Any]) -> Blocks:
    with open_stream() as stream:
        while block := stream.read(BLOCK):
            yield block


def _by_arrow(codec: str, path: Path) -> Blocks:
    return blocks_of(lambda: pa.CompressedInputStream(pa.OSFile(bytes(path)), codec))


def _xz(path: Path) -> Blocks:
    """Arrow has no xz, and `lzma.open` takes padding or a damaged later stream for the end."""
    decoder = None
    for data in blocks_of(partial(path.open, "rb")):
        while data := data if decoder else data.lstrip(b"\0"):
            decoder = decoder or lzma.LZMADecompressor()
            yield decoder.decompress(data, BLOCK)
            while not (decoder.eof or decoder.needs_input):
                yield decoder.decompress(b"", BLOCK)
            data, decoder = (decoder.unused_data, None) if decoder.eof else (b"", decoder)
    if decoder:
        raise EOFError("the file is truncated within a compressed stream")


_CODECS: list[tuple[bytes, Callable[[Path], Blocks]]] = [
    (rb"\x1f\x8b", partial(_by_arrow, "gzip")),
    (rb"BZh[1-9](1AY&SY|\x17rE8P)", partial(_by_arrow, "bz2")),
    (rb"\xfd7zXZ\x00", _xz),
    (rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18", partial(_by_arrow, "zstd")),
]


def codec_for(head: bytes) -> Callable[[Path], Blocks] | None:
    return next((codec for magic, codec in _CODECS if re.match(magic, head)), None)

"""A look at all distinct labels of one kind, for those that are not what they seem."""

from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from kernelpipe.storage.building import spellings
from kernelpipe.storage.building.builder import Builder
from kernelpipe.storage.building.labels import Dictionary
from kernelpipe.storage.formats.options import ReadOptions
from kernelpipe.storage.formats.parsing.lists import separator_within

_GAPS = pa.array(
    [
        "NA",
        "N/A",
        "n/a",
        "#N/A",
        "n.a.",
        "<NA>",
        "NaN",
        "nan",
        "NaT",
        "NULL",
        "null",
        "None",
        "\\N",
        "-",
        "--",
        "—",
        "?",
    ]
)

Reader = TypeVar("Reader", bound=Callable[..., Any])


class _RespelledError(Exception):
    """Some spellings have turned out to be one label."""


def rereading(read: Reader) -> Reader:
    """For a reader that calls `review`."""

    @wraps(read)
    def again(source: Any, builder: Builder, *more: Any) -> Any:
        while True:
            try:
                return read(source, builder, *more)
            except _RespelledError:
                builder.restart()

    return again  # type: ignore[return-value]


def _ask_about_gaps(text: pa.Array, builder: Builder) -> None:
    lengths = pc.binary_length(text).to_numpy()
    short = text.filter(lengths <= 4)
    found = short.filter(pc.is_in(short, _GAPS)).to_pylist()
    if found == ["NA"] and len(text) > 2 and (lengths == 2).all():
        return  # Namibia, or North America
    words = ",".join(found)
    cure = f"if that means none, give --na '{words}', and if it is a label, --na ''"
    builder.ask(f"it has the label {words}; {cure}", found)


def _spellings(
    labels: Dictionary, builder: Builder, options: ReadOptions, kind: int, keys: Any
) -> None:
    hashes, kinds = keys
    ascending = np.sort(hashes)
    twice = ascending[1:][ascending[1:] == ascending[:-1]]
    ids = np.flatnonzero(
        (np.isin(hashes, twice) if len(twice) else False) | (kinds == spellings.LIKE_DATE)
    )
    if len(ids) < 2:
        return
    text = pa.chunked_array(labels.batches()).take(ids).combine_chunks().cast(pa.string())
    same, alike = spellings.tidied(text), spellings.folded(text, options.dates)
    if not (kinds == spellings.FRACTION).any():  # beside 250.1, the code 250.0 may be no 250
        same = spellings.without_point(same)
    first, kin = (pc.index_in(own, own).to_numpy() for own in (same, alike))
    first = kin if options.labels == "fold" else first
    if kind not in builder.merged and len(later := np.flatnonzero(first != np.arange(len(ids)))):
        builder.merged[kind] = np.arange(len(hashes), dtype=np.int32)
        builder.merged[kind][ids] = ids[first]
        one, other = text.take([first[later[0]], later[0]]).to_pylist()
        builder.note(f"spellings such as {one[:40]!r} and {other[:40]!r} are one label")
        raise _RespelledError
    if options.labels is None and len(later := np.flatnonzero(kin != first)):
        one, other = text.take([kin[later[0]], later[0]]).to_pylist()
        more = f", and {len(later) - 1:,} more such pairs" if len(later) > 1 else ""
        builder.ask(f"it has {one[:40]!r} and {other[:40]!r}{more}; {spellings.ONE_OR_TWO}")


def review(
    labels: Dictionary,
    builder: Builder,
    options: ReadOptions,
    kind: int = 0,
    word: str | None = None,
) -> None:
    """`word` names the column. Labels that have none come from lines of words."""
    keys, example = [], ""
    for batch in labels.batches():
        if pa.types.is_integer(batch.type):
            return
        text = batch.cast(pa.string())
        keys.append(spellings.rough_keys(text))
        if not (is_word := keys[-1][1] == spellings.WORD).any():
            continue
        example = example or text[int(is_word.argmax())].as_py()
        if options.na is None:
            _ask_about_gaps(text, builder)
        is_told = options.split == "" or "split" in builder.heeded
        if word is not None and not is_told and (found := separator_within(text)):
            cure = f"give --split '{word}{'=' if word else ''}{found[0]}', and else --split ''"
            builder.ask(f"it has labels such as {found[1][:40]!r}; if they are lists, {cure}")
    if not keys or options.labels == "keep":
        return
    hashes, kinds = map(np.concatenate, zip(*keys, strict=True))
    del keys
    _spellings(labels, builder, options, kind, (hashes, kinds))
    words = np.count_nonzero(kinds == spellings.WORD)
    cure = "if it is no label, remove it or give --skip or --footer, and else --labels keep"
    is_odd = word is None and options.labels is None and 0 < 5 * words <= len(kinds)
    builder.ask(f"it has {example[:40]!r} among numbers; {cure}", is_odd and options.na is None)

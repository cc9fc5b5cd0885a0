"""A look at all distinct labels of one kind, for those that are not what they seem."""

from collections.abc import Callable
from functools import wraps
from itertools import takewhile
from typing import Any, TypeVar

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from kernelpipe.storage.building import spellings
from kernelpipe.storage.building.builder import Builder
from kernelpipe.storage.building.dates import DATE
from kernelpipe.storage.building.labels import Dictionary, text_of
from kernelpipe.storage.formats.options import ReadOptions
from kernelpipe.storage.formats.parsing.lists import separator_within
from kernelpipe.storage.formats.parsing.numbers import matches

_GAPS = (
    r"^((?i:n/a|n\.a\.|\(?(null|none|blank)\)?|#(n/a|value!|ref!|name\?|div/0!|num!))"
    r"|NA|na|<NA>|NaN|nan|NaT|\\N|--?|—|\?)$"
)
_OPENS_GAP = np.isin(np.arange(256), list(b"nNbB(#<\\-?\xe2"))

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


def ask_about_gaps(text: pa.Array, builder: Builder) -> None:
    data, start = text_of(text)
    few = np.flatnonzero((lengths := np.diff(start)) <= 7)
    short = text.take(few[_OPENS_GAP[data.take(start[few], mode="clip")]])
    found = short.filter(matches(short, _GAPS)).to_pylist() if len(short) else []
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
    if (dated := kinds == spellings.LIKE_DATE).any() and (kinds == spellings.WORD).any():
        dated = np.concatenate([matches(batch, DATE) for batch in labels.batches()])
    ids = np.flatnonzero(np.isin(hashes, twice) | dated if len(twice) else dated)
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
    texts = takewhile(lambda batch: not pa.types.is_integer(batch.type), labels.batches())
    if not (keys := [spellings.rough_keys(batch.cast(pa.string())) for batch in texts]):
        return
    hashes, kinds = map(np.concatenate, zip(*keys, strict=True))
    del keys
    if options.labels != "keep":
        _spellings(labels, builder, options, kind, (hashes, kinds))
    if not len(words := np.flatnonzero(kinds == spellings.WORD)):
        return
    may_split = word is not None and options.split != "" and "split" not in builder.heeded
    for text in (batch.cast(pa.string()) for batch in labels.batches()):
        if options.na is None:
            ask_about_gaps(text, builder)
        if may_split and (found := separator_within(text)):
            cure = f"give --split '{word}{'=' if word else ''}{found[0]}', and else --split ''"
            builder.ask(f"it has labels such as {found[1][:40]!r}; if they are lists, {cure}")
            may_split = False
    is_told = word is not None or options.labels or options.na is not None
    if not is_told and 5 * len(words) <= len(kinds):
        example = pa.chunked_array(labels.batches())[int(words[0])].as_py()
        cure = "if it is no label, remove it or give --skip or --footer, and else --labels keep"
        builder.ask(f"it has {example[:40]!r} among numbers; {cure}")

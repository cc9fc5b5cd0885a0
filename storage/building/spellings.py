"""When two spellings are one label: for any reader, or only if the user says so."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from kernelpipe.core.jit import Bools, Bytes, Int32s, Int64s, compiled, entry, multiply_add
from kernelpipe.storage.building.dates import DATE, iso_dates, likely_orders
from kernelpipe.storage.building.labels import text_of

_TOTAL = re.compile(
    r"(?i)^\W*((grand|sub|column|row|net|overall)[ -]?)?"
    r"(total(s|e|es|t)?|totaal|sum(s|me|ma)?|gesamt\w*|insgesamt|all|overall|mean|average|avg|median|count|итого|合計|合计)"
    r"\s*(\(.*\)|:.*|\W*)$|(?i:^total |\s(sub)?total$)"
)
ONE_OR_TWO = "if they are one, give --labels fold, and else --labels keep"
WORD, WHOLE, FRACTION, LIKE_DATE = range(4)
_DIGIT, _BLANK, _POINT, _DASH, _LETTER = 0, 1, 2, 4, 8
_ZERO, _PERIOD = b"0."
_CLASSES = np.full(256, _LETTER, np.uint8)
for _bytes, _class in (b"0123456789", _DIGIT), (b" \t", _BLANK), (b".", _POINT), (b"-/", _DASH):
    _CLASSES[list(_bytes)] = _class


def are_totals(labels: pa.Array) -> Bools:
    """Whether they are named so. Python has looked at a few before Arrow has its pattern."""
    if len(labels) > 100:
        return np.array(pc.match_substring_regex(labels, _TOTAL.pattern).fill_null(False))
    return np.array(list(map(bool, map(_TOTAL.search, labels.fill_null("").to_pylist()))), np.bool_)


def without_point(labels: pa.Array) -> pa.Array:
    return pc.replace_substring_regex(labels, r"^(-?\d+)\.0*$", r"\1")


def tidied(labels: pa.Array, form: str = "NFD") -> pa.Array:
    """Blanks and the way in which accents are composed cannot be seen."""
    spaced = pc.replace_substring_regex(pc.utf8_normalize(labels, form), r"[\s\p{Zs}]+", " ")
    return pc.utf8_trim(pc.replace_substring_regex(spaced, "[\u200b\ufeff]", ""), " ")


def _bare(labels: pa.Array) -> pa.Array:
    plain = pc.replace_substring_regex(tidied(labels, "NFKD"), "[\u0300-\u036f]", "")
    return pc.utf8_lower(pc.replace_substring(plain, "’", "'"))


def folded(labels: pa.Array, order: str | None = None) -> pa.Array:
    """Nor do case, accents, a last period, outer zeros and a date's spelling count here."""
    keys = pc.replace_substring_regex(_bare(labels), r"^0+(\d)|(\pL)\.$|(\pL) (\d)", r"\1\2\3\4")
    keys = without_point(pc.replace_substring_regex(keys, r"^(-?\d+\.\d*?)0+$", r"\1"))
    if not (dated := pc.match_substring_regex(labels, DATE)).true_count:
        return keys
    dates = pc.if_else(dated, labels, None)
    readings = (iso_dates(dates, own) for own in ([order] if order else likely_orders(dates)))
    return pc.coalesce(min(readings, key=lambda days: len(days.unique())), keys)


def rough_keys(labels: pa.Array) -> tuple[Int64s, Bytes]:
    """Hashes that agree where `folded` does, but for dates; and what kind of text each label is."""
    text, start = text_of(labels)
    if text[start[0] : start[-1]].max(initial=0) > 127:
        foreign = pc.invert(pc.string_is_ascii(labels))
        text, start = text_of(pc.replace_with_mask(labels, foreign, _bare(labels.filter(foreign))))
    hashes, kinds = np.empty(len(labels), np.int64), np.empty(len(labels), np.uint8)
    _rough_keys(text, start, _CLASSES, hashes, kinds)
    return hashes, kinds


@entry
def _rough_keys(text: Bytes, start: Int32s, classes: Bytes, hashes: Int64s, kinds: Bytes) -> None:
    for i in range(len(hashes)):
        first, end, seen, code = start[i], start[i + 1], 0, 0
        while first < end and (text[first] == _ZERO or classes[text[first]] == _BLANK):
            first += 1
        for byte in text[first:end]:
            seen |= classes[byte]
            if seen & _LETTER:
                break
        kinds[i] = WORD if seen & _LETTER else WHOLE
        if seen and not seen & _LETTER:
            kinds[i], end = _kind_of_digits(text, classes, first, end)
        while first < end and text[end - 1] == _PERIOD:
            end -= 1
        for byte in text[first:end]:
            if classes[byte] != _BLANK:
                code = multiply_add(code, 0x100000001B3, byte | 32)  # in lower case
        hashes[i] = code


@compiled
def _kind_of_digits(text: Bytes, classes: Bytes, first: int, end: int) -> tuple[int, int]:
    """And where it ends, without a fraction's last zeros."""
    points = dashes = blanks = 0
    for at in range(first, end):
        points += classes[text[at]] == _POINT
        dashes += classes[text[at]] == _DASH and at > first
        blanks += classes[text[at]] == _BLANK
    if dashes or blanks or points > 1:
        return LIKE_DATE if dashes + points == 2 and end - first <= 10 else WORD, end
    while points and text[end - 1] == _ZERO:
        end -= 1
    return FRACTION if points and text[end - 1] != _PERIOD else WHOLE, end

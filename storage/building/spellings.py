"""When two spellings are one label: for any reader, or only if the user says so."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from kernelpipe.core.jit import Bytes, Int32s, Int64s, entry, multiply_add
from kernelpipe.storage.building.dates import DATE, iso_dates, likely_orders
from kernelpipe.storage.building.labels import text_of

TOTAL = (
    r"(?i)^\W*((grand|sub|column|row|net|overall)[ -]?)?"
    r"(total(s|e|es|t)?|totaal|sum(s|me|ma)?|gesamt\w*|insgesamt|all|overall|итого|合計|合计)"
    r"\s*(\(.*\)|:.*|\W*)$|(?i:^total |\s(sub)?total$)"
)
ONE_OR_TWO = "if they are one, give --labels fold, and else --labels keep"
WORD, WHOLE, FRACTION, LIKE_DATE = range(4)
_BLANK, _TAB, _POINT, _ZERO, _MINUS, _SLASH, _CAPITAL_A = b" \t.0-/A"


def without_point(labels: pa.Array) -> pa.Array:
    return pc.replace_substring_regex(labels, r"^(-?\d+)\.0*$", r"\1")


def tidied(labels: pa.Array, form: str = "NFD") -> pa.Array:
    """Blanks and the way in which accents are composed cannot be seen."""
    spaced = pc.replace_substring_regex(pc.utf8_normalize(labels, form), r"[\s\p{Zs}]+", " ")
    return pc.utf8_trim(pc.replace_substring_regex(spaced, "[\u200b\ufeff]", ""), " ")


def folded(labels: pa.Array, order: str | None = None) -> pa.Array:
    """Nor do case, a last period, a number's outer zeros and a date's spelling count here."""
    keys = pc.utf8_lower(tidied(labels, "NFKD"))
    keys = pc.replace_substring_regex(keys, r"^0+(\d)|(\pL)\.$", r"\1\2")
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
        plain = pc.utf8_lower(tidied(labels.filter(foreign), "NFKD"))
        text, start = text_of(pc.replace_with_mask(labels, foreign, plain))
    hashes, kinds = np.empty(len(labels), np.int64), np.empty(len(labels), np.uint8)
    _rough_keys(text, start, hashes, kinds)
    return hashes, kinds


@entry
def _rough_keys(text: Bytes, start: Int32s, hashes: Int64s, kinds: Bytes) -> None:
    for i in range(len(hashes)):
        code = shortened = unstopped = letters = points = dashes = 0
        kind = WHOLE
        for byte in text[start[i] : start[i + 1]]:
            if byte in (_BLANK, _TAB) or (byte == _ZERO and code == 0):
                continue
            is_digit, is_dash = 0 <= byte - _ZERO <= 9, byte in (_MINUS, _SLASH)
            letters += not (is_digit or is_dash or byte == _POINT)
            dashes += is_dash and code != 0
            points += byte == _POINT
            code = multiply_add(code, 0x100000001B3, byte + 32 * (0 <= byte - _CAPITAL_A < 26))
            unstopped = unstopped if byte == _POINT else code
            if points == 0 or not (byte == _ZERO or byte == _POINT):
                shortened = code
                kind = FRACTION if points else WHOLE
        if letters or dashes or points > 1:
            is_short = 6 <= start[i + 1] - start[i] <= 10
            kind = LIKE_DATE if is_short and not letters and dashes + points == 2 else WORD
        hashes[i], kinds[i] = unstopped if kind == WORD else shortened, kind

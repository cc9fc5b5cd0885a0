"""Numbers from text. A column has one decimal mark, and one currency."""

import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from kernelpipe.core.jit import Bools, Floats

MISSING = ("", "na", "nan", "n/a", "#n/a", "<na>", "null", "none", ".", "-", "\\n")
LARGEST = 1e100
"""Sums and products of numbers below this stay finite."""

_UNIT = r"(?:[A-Z]{0,2}\p{Sc}|[A-Z]{3}|%|kr\.?|zł|Kč|Fr\.?)?"
_PARTS = (
    rf"^(?P<sign>[-(]?)\+? ?(?P<before>{_UNIT}) ?(?P<minus>[-(]?)"
    rf"(?P<digits>[.,]?\d(?:[\d.,'’ ]*[\d.,])?(?:[eE][+-]?\d+)?)\)? ?(?P<after>{_UNIT})\)?$"
)
_LIKE_NUMBER = re.compile(
    r"(?i)[-+(]?([a-z]{0,2}[$€£¥₹]\s?|(eur|usd|gbp|chf)\s)?-?([\d.,'’]*\d[\d.,]*(e[+-]?\d+)?"
    r"|\d{1,3}(\s\d{3})+([.,]\d+)?)\s?([$€£¥₹%]|eur|usd|gbp|chf)?\)?"
)
_GROUPS = {".": "[,'’ ]", ",": "[.'’ ]"}

Refuse = Callable[[Bools, str], None]


def is_number(text: str) -> bool:
    return _LIKE_NUMBER.fullmatch(text[:60]) is not None


def is_missing(text: str) -> bool:
    return text.lower() in MISSING


def are_mostly_numbers(cells: list[str]) -> bool:
    given = [cell for cell in cells if not is_missing(cell)]
    return 2 * sum(map(is_number, given)) >= len(given)


def matches(text: pa.Array, pattern: str) -> Bools:
    return np.array(pc.match_substring_regex(text, pattern).fill_null(False))


def _parts(text: pa.Array) -> list[pa.Array]:
    text = pc.replace_substring(text.cast(pa.string()), "−", "-")
    text = pc.replace_substring_regex(text, r"\p{Zs}", " ")
    text = pc.replace_substring_regex(text, r"([\d.])[dD]([+-]\d+)$", r"\1e\2")  # Fortran's
    return pc.extract_regex(text, _PARTS).flatten()


def _fit(digits: pa.Array, mark: str) -> Bools:
    grouped = rf"[1-9]\d{{0,2}}({_GROUPS[mark]}\d{{2,3}})*{_GROUPS[mark]}\d{{3}}"
    return matches(digits, rf"^(\d*|{grouped})([{mark}]\d*)?([eE].*)?$")


def decimal_mark(column: Iterable[pa.Array], delimiter: str | None) -> tuple[str | None, str]:
    """The first number that can be read only one way decides. If none does, with one in doubt."""
    example, has_plain, has_zero = "", False, False
    for digits in (_parts(text)[3] for text in column):
        by_point, by_comma = _fit(digits, "."), _fit(digits, ",")
        if (decides := by_point != by_comma).any():
            return "." if by_point[decides.argmax()] else ",", ""
        marked = digits.filter(by_point & matches(digits, "[.,]"))
        example = example or "".join(marked[:1].to_pylist())
        has_plain = has_plain or len(marked) < by_point.sum()
        has_zero = has_zero or bool(matches(marked, "0$").any())
    # No program writes the decimals 2.700 and 900 side by side.
    own, are_thousands = "," if "," in example else ".", has_plain and has_zero
    if not example or own == ("," if delimiter == ";" else "."):
        return None if are_thousands else own, example
    return {".": ",", ",": "."}[own] if are_thousands or delimiter == "," else None, example


@dataclass(frozen=True)
class Notation:
    what: str
    mark: Callable[[], str] | None = None  # of a table's column, which may have gaps too
    units: set[str] = field(default_factory=set)

    def numbers(self, text: pa.Array, refuse: Refuse, largest: float = LARGEST) -> Floats:
        """NaN where there is none."""
        with suppress(pa.ArrowInvalid):
            numbers = np.array(text.cast(pa.float64()))
            is_sound = np.count_nonzero(np.abs(numbers) < largest) == len(text) - text.null_count
            has_points = self.mark and b"." in bytes(text.buffers()[2] or b"")
            if is_sound and not (has_points and self.mark and self.mark() == ","):
                return numbers
        expected = f"expected a number as the {self.what}, found {{}}"
        try:
            text.validate(full=True)
        except pa.ArrowInvalid:
            refuse(np.array(pc.invert(pc.string_is_ascii(text))), expected)
        if largest > LARGEST:
            text = pc.replace_substring_regex(text, r"(?i)^([+-]?)inf(inity)?$", r"\11e300")
        for some in [text[:100], text] if len(text) > 100 else [text]:  # words are refused soon
            gaps = np.array(pc.is_in(pc.utf8_lower(some.fill_null("")), pa.array(MISSING)))
            sign, before, minus, digits, after = _parts(some)
            refuse(np.array(digits.is_null()) & ~(gaps & bool(self.mark)), expected)
        mark = self.mark() if self.mark else decimal_mark([digits], None)[0] or ""
        cause = (
            f"the mark in the {self.what} {{}} may be for thousands or decimals; write it without"
        )
        refuse(matches(digits, "[.,]") & (not mark), cause)
        refuse(~(_fit(digits, mark) | gaps), f"{expected}, where {mark!r} marks decimals")
        plain = pc.replace_substring(
            pc.replace_substring_regex(digits, _GROUPS[mark], ""), ",", "."
        )
        numbers = np.array(plain.cast(pa.float64()))
        refuse(np.abs(numbers) >= largest, f"the {self.what} {{}} is over the limit of 1e100")
        numbers /= self._scale(pc.binary_join_element_wise(before, after, ""), numbers, refuse)
        return np.where(matches(sign, ".") | matches(minus, "."), -numbers, numbers)

    def _scale(self, units: pa.Array, numbers: Floats, refuse: Refuse) -> int:
        units = pc.if_else(numbers == 0, None, units)
        self.units.update(units.drop_null().unique().to_pylist())
        if len(named := sorted(self.units - {""})) > 1 or self.units == {"%", ""}:
            cause = f"the {self.what} {{}} is in another unit than others in its column"
            odd = np.array(pc.is_in(units, pa.array(named[-1:])))
            refuse(odd if odd.any() else np.array(units.is_valid()), cause)
        return 100 if "%" in self.units else 1

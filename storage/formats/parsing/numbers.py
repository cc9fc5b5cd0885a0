"""Weights and penalties, from text."""

import re
from collections.abc import Callable
from contextlib import suppress

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from kernelpipe.core.jit import Bools, Floats

_NUMBER = r"^[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?$"
_THOUSANDS_OR_DECIMAL = r"^[+-]?[1-9]\d{0,2},\d{3}$"
_GROUPED = [  # thousands marks that cannot be decimal marks
    (r"^[+-]?\d{1,3}(,\d{3})+(\.\d+|,\d{3})$", ","),
    (r"^[+-]?\d{1,3}(\.\d{3})+(,\d+|\.\d{3})$", r"\."),
    (r"^[+-]?\d{1,3}(\p{Zs}\d{3})+([.,]\d+)?$", r"\p{Zs}"),
]
MISSING = ("", "na", "nan", "n/a", "null", "none", ".")
LARGEST = 1e100
"""Sums and products of numbers below this stay finite."""


def is_number(text: str) -> bool:
    return re.fullmatch(r"[+-]?[\d.,]*\d[\d.,]*(e[+-]?\d+)?", text[:400], re.IGNORECASE) is not None


def is_missing(text: str) -> bool:
    return text.lower() in MISSING


def are_mostly_numbers(cells: list[str]) -> bool:
    given = [cell for cell in cells if not is_missing(cell)]
    return 2 * sum(map(is_number, given)) >= len(given)


def parse_numbers(
    text: pa.Array,
    what: str,
    refuse: Callable[[Bools, str], None],
    decimal_comma: bool = False,
    largest: float = LARGEST,
) -> Floats:
    """A comma is a decimal mark; "1,234" only where the file's dialect says so."""

    def matches(pattern: str) -> Bools:
        return pc.match_substring_regex(text, pattern).to_numpy(zero_copy_only=False)

    with suppress(pa.ArrowInvalid):
        if (np.abs(numbers := np.array(text.cast(pa.float64()))) < largest).all():
            return numbers
    try:
        text.validate(full=True)
    except pa.ArrowInvalid:
        refuse(
            np.array(pc.invert(pc.string_is_ascii(text))),
            f"expected a number as the {what}, found {{}}",
        )
    text = pc.replace_substring(text, "−", "-")
    for grouped, mark in _GROUPED if matches(r"[,\p{Zs}]|\..*\.").any() else []:
        text = pc.if_else(matches(grouped), pc.replace_substring_regex(text, mark, ""), text)
    if not matches(_NUMBER).all():
        text = pc.replace_substring_regex(text, r"([\d.])[dD]([+-]\d+)$", r"\1e\2")  # Fortran's
        refuse(~matches(_NUMBER), f"expected a number as the {what}, found {{}}")
    if not decimal_comma:
        cause = f"the comma in the {what} {{}} may mark thousands or decimals; write it without"
        refuse(matches(_THOUSANDS_OR_DECIMAL), cause)
    plain = pc.replace_substring(pc.ascii_ltrim(text, "+"), ",", ".")
    numbers = np.array(plain.cast(pa.float64()))
    refuse(np.abs(numbers) >= largest, f"the {what} {{}} is over the limit of 1e100")
    return numbers

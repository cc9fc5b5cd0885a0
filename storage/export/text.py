"""Lines of text from columns, without a loop."""

from typing import Any, BinaryIO

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from kernelpipe.core.jit import Floats, Int64s
from kernelpipe.storage.building.label_types import spelled

_FORMULA = r"^'*[=+\-@\t\r]"  # with apostrophes too, so that no two texts become the same
_NUMBER = r"^[+-]?\d+(\.\d+)?$"


def text(column: Any) -> pa.Array:
    return (column if isinstance(column, pa.Array) else pa.array(column)).cast(pa.string())


def without_formulas(column: pa.Array) -> pa.Array:
    """A spreadsheet would run text that starts like a formula; an apostrophe keeps it text."""
    is_number = pc.match_substring_regex(column, _NUMBER)
    risky = pc.and_not(pc.match_substring_regex(column, _FORMULA), is_number)
    return pc.if_else(risky, joined("'", column), column)


def number_text(values: Floats) -> pa.Array:
    """Whole numbers without a point or an exponent; others with the digits that restore them."""
    return text(spelled(pa.array(values)))


def joined(*parts: Any) -> pa.Array:
    """Row by row, the concatenation of columns and constant strings."""
    return pc.binary_join_element_wise(*(p if isinstance(p, str) else text(p) for p in parts), "")


def grouped(start: Int64s, items: pa.Array, between: str = " ") -> pa.Array:
    return pc.binary_join(pa.ListArray.from_arrays(start.astype(np.int32), items), between)


def write_rows(file: BinaryIO, *parts: Any) -> None:
    if len(rows := joined(*parts)):
        ends = np.frombuffer(rows.buffers()[1], np.int32, len(rows) + 1)
        file.write(rows.buffers()[2][ends[0] : ends[-1]])

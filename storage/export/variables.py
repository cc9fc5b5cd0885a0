"""Names of variables that every reader of LP and MPS files takes for names."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from kernelpipe.storage.export.text import joined, text

_NAME = r"^[A-Za-z_][A-Za-z0-9_.#(),]{0,150}$"  # CBC refuses longer ones
_KEYWORDS = (  # HiGHS, SCIP or CBC take these for headings or numbers, wherever they stand
    r"(min|max)(imi[sz]e|imum)?|st\.?|s\.t\.|subject|such|bounds?|bin|binary|binaries"
    r"|gen|generals?|int|integers?|semis?|sos|end|inf|infinity|nan"
    r"|name|objsense|qsection|qcmatrix|csection"
)


def unused(wanted: pa.Array, taken: pa.Array) -> pa.Array:
    """With as many underscores after each as that needs."""
    while pc.any(clashes := pc.is_in(wanted, taken)).as_py():
        wanted = pc.if_else(clashes, joined(wanted, "_"), wanted)
    return wanted


def variable_names(labels: pa.Array) -> pa.Array:
    """A program's own. The i-th becomes xi if a file cannot hold it."""
    labels = text(labels)
    is_keyword = pc.match_substring_regex(labels, f"^({_KEYWORDS})$", ignore_case=True)
    is_safe = pc.and_not(pc.match_substring_regex(labels, _NAME), is_keyword)
    return pc.if_else(is_safe, labels, unused(joined("x", np.arange(1, len(labels) + 1)), labels))

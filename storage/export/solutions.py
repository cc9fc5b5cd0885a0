"""Solution files: ours, PACE's, KaMIS's, and those of MIP and MaxSAT solvers."""

import re
from dataclasses import dataclass
from functools import cached_property
from typing import BinaryIO

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from kernelpipe.core.errors import InvalidSolutionError, unknown
from kernelpipe.core.jit import Bools, Int64s
from kernelpipe.storage.export.maxsat import is_maxsat_solution, read_maxsat_solution
from kernelpipe.storage.export.mip import is_mip_solution, read_mip_solution, with_numbers
from kernelpipe.storage.export.text import joined, without_formulas, write_rows
from kernelpipe.storage.export.variables import variable_names
from kernelpipe.storage.lake.runs import Chosen
from kernelpipe.storage.sources.source import Source

FORMS = ("list", "pace", "indicator", "mip", "maxsat")
_COMMENT = r"^([#%]|c(\s|$))"
_COVER_HEADER = re.compile(r"s\s+vc\s+(\d+)\s+(\d+)")


def is_sheet(name: str) -> bool:
    """Whether a spreadsheet will open a file of this name."""
    return name.lower().endswith((".csv", ".tsv"))


def _as_cells(labels: pa.Array) -> pa.Array:
    """As CSV has them, whatever separator the spreadsheet expects."""
    cells = without_formulas(labels.cast(pa.string()))
    quoted = joined('"', pc.replace_substring(cells, '"', '""'), '"')
    return pc.if_else(pc.match_substring_regex(cells, r'^\s|\s$|[",;\t]'), quoted, cells)


def write_solution_file(
    file: BinaryIO, labels: pa.ChunkedArray, header: str | None, ordered: bool, for_sheet: bool
) -> None:
    if header is not None:
        file.write(f"{header}\n".encode())
    elif not ordered and len(labels) > 1 and labels[0].as_py() == str(len(labels) - 1):
        # That would pass for PACE's count of the lines after it.
        labels = pa.chunked_array([*labels[1:].chunks, *labels[:1].chunks])
    for chunk in labels.chunks:
        write_rows(file, _as_cells(chunk) if for_sheet else chunk, "\n")


def write_counts(file: BinaryIO, labels: pa.Array, counts: Int64s, name: str) -> None:
    """`name` is that of the file."""
    mark = "," if name.lower().endswith(".csv") else "\t"
    write_rows(file, _as_cells(labels) if is_sheet(name) else labels, mark, counts, "\n")


def write_mip_solution(file: BinaryIO, names: pa.Array, chosen: Bools, objective: float) -> None:
    """As MIPLIB has them."""
    file.write(f"=obj= {objective}\n".encode())
    write_rows(file, names, " ", chosen.astype(np.int64), "\n")


@dataclass(frozen=True)
class Selection:
    """One way to understand a file."""

    chosen: Chosen
    is_cover: bool = False  # the file says that it lists a vertex cover
    remark: str | None = None
    objective: float | None = None  # as the file states it, perhaps negated


class SolutionFile:
    def __init__(
        self,
        source: Source,
        labels: pa.Array,
        noun: str,
        named: bool = False,
        counted: bool = False,
    ) -> None:
        """`named`: the labels are a program's own names. `counted`: a solution has counts."""
        self._counted = counted
        self.source, self.labels, self.noun, self._named = source, labels, noun, named
        self.whole = re.sub(r"\r\n?", "\n", source.text())
        raw = pc.split_pattern(pa.array([self.whole], pa.large_string()), "\n").values
        raw = self._as_labels(raw.cast(pa.string()))
        text = pc.if_else(pc.is_in(raw, labels), raw, pc.utf8_trim_whitespace(raw))
        noise = pc.or_(pc.equal(text, ""), pc.match_substring_regex(text, _COMMENT))
        wanted = np.array(pc.is_in(text, labels)) | ~np.array(noise)
        self.text, self.line = text.filter(wanted), np.flatnonzero(wanted) + 1

    def _as_labels(self, lines: pa.Array) -> pa.Array:
        """Without the quotes and apostrophes of CSV."""
        if '"' not in self.whole and "'" not in self.whole:
            return lines
        labels = self.labels.cast(pa.string())
        as_cell, as_label = pc.index_in(lines, _as_cells(labels)), pc.index_in(lines, labels)
        places = (as_cell, as_label) if is_sheet(self.source.filename) else (as_label, as_cell)
        return pc.coalesce(labels.take(pc.coalesce(*places)), lines)

    def _ids(self, text: pa.Array) -> Int64s:
        return pc.index_in(text, self.labels).fill_null(-1).to_numpy()

    def _listed(self, skip: int) -> Chosen:
        text, line = self.text[skip:], self.line[skip:]
        if (self._ids(text) < 0).any():  # several on a line?
            words = pc.utf8_split_whitespace(text)
            if (self._ids(words.flatten()) >= 0).all():
                text, line = words.flatten(), line[words.value_parent_indices().to_numpy()]
        ids = self._ids(text)
        if (ids < 0).any():
            row = int(ids.argmin())
            raise self.source.error(
                f"{text[row].as_py()[:40]!r} is not a {self.noun} of the instance", int(line[row])
            )
        if self._counted:
            return np.bincount(ids, minlength=len(self.labels))
        chosen = np.zeros(len(self.labels), np.bool_)
        chosen[ids] = True
        if np.count_nonzero(chosen) < len(ids):
            row = int(np.setdiff1d(np.arange(len(ids)), np.unique(ids, return_index=True)[1])[0])
            raise InvalidSolutionError(
                f"{self.source.name}, line {line[row]}: {text[row].as_py()} is listed twice"
            )
        return chosen

    def _with_counts(self) -> Chosen | None:
        """If each line has a label and then its count."""
        found = pc.extract_regex(self.text, r"^(?P<label>.*?) *[\t,;] *(?P<count>-?\d{1,16})$")
        if not (self._counted and len(found)) or found.null_count:
            return None
        if ((ids := self._ids(self._as_labels(found.field("label")))) < 0).any():
            return None
        counts = np.zeros(len(self.labels), np.int64)
        np.add.at(counts, ids, np.array(found.field("count").cast(pa.int64())))
        return counts

    def _first(self) -> str:
        return self.text[0].as_py() if len(self.text) else ""

    def _pace(self) -> Selection:
        header, found = _COVER_HEADER.fullmatch(self._first()), len(self.text) - 1
        line = int(self.line[0]) if len(self.line) else 1
        if header and int(header[1]) != len(self.labels):
            cause = f"this solves a graph of {header[1]} vertices, not of {len(self.labels)}"
            raise self.source.error(cause, line)
        if (header[2] if header else self._first()) != str(found):
            raise self.source.error(
                f"{self._first()!r} does not count the {found} lines after it", line
            )
        return Selection(self._listed(1), is_cover=header is not None)

    def _indicator(self) -> Selection:
        are_counts = pc.all(pc.match_substring_regex(self.text, r"^-?\d{1,16}$")).as_py()
        if self._counted and are_counts and len(self.text) == len(self.labels):
            return Selection(np.array(self.text.cast(pa.int64())))
        if len(bad := np.flatnonzero(~np.array(pc.is_in(self.text, pa.array(["0", "1"]))))):
            raise self.source.error("expected 0 or 1", int(self.line[bad[0]]))
        if len(self.text) != len(self.labels):
            cause = f"{len(self.text):,} lines of 0 or 1 for {len(self.labels):,} vertices"
            raise self.source.error(cause, int(self.line.max(initial=1)))
        return Selection(np.array(pc.equal(self.text, "1")))

    @cached_property
    def _numbered(self) -> str:
        if not self._named:
            return self.whole
        return with_numbers(self.whole, self.labels, variable_names(self.labels))

    def _mip(self) -> Selection:
        found = read_mip_solution(self.source, self._numbered, len(self.labels), self._counted)
        return Selection(found.chosen, objective=found.objective)

    def _maxsat(self) -> Selection:
        return Selection(read_maxsat_solution(self.source, self.whole, len(self.labels)))

    def _form(self) -> str:
        known = (self._ids(self.text) >= 0).all()
        if not known and is_maxsat_solution(self.whole):
            return "maxsat"
        if not (known and len(self.text)) and is_mip_solution(self._numbered):
            return "mip"
        if known and len(self.text.unique()) == len(self.text):
            return "list"
        if pc.all(pc.is_in(self.text, pa.array(["0", "1"]))).as_py() and (
            len(self.text) > 2 or len(self.text) == len(self.labels)
        ):
            return "indicator"
        if _COVER_HEADER.fullmatch(self._first()) or self._first() == str(len(self.text) - 1):
            return "pace"
        return "list"

    def readings(self, form: str | None, covering: bool) -> list[Selection]:
        """The likeliest first. There are two if the first line is a vertex and also a count."""
        if form is not None and form not in FORMS:
            raise unknown("solution format", form, FORMS)
        if form in (None, "list") and (counts := self._with_counts()) is not None:
            return [Selection(counts)]
        found = form or self._form()
        if found != "list":
            others = {"pace": self._pace, "indicator": self._indicator, "mip": self._mip}
            return [(others | {"maxsat": self._maxsat})[found]()]
        listed = Selection(self._listed(0))
        if form or len(self.text) < 2 or self._first() != str(len(self.text) - 1):
            return [listed]
        remark = "the first line is read as a {}; --solution-format settles it"
        listed = Selection(listed.chosen, remark=remark.format("vertex, not as PACE's count"))
        counted = Selection(self._listed(1), remark=remark.format("count, as in PACE"))
        ascending = (np.diff(self._ids(self.text)) > 0).all()
        return [counted, listed] if covering else [listed] if ascending else [listed, counted]

"""What LP and MPS share: words that know their lines, and the step from a model to an instance."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from kernelpipe.core.jit import Bools, Floats, Int32s, Int64s
from kernelpipe.storage.building.builder import Builder
from kernelpipe.storage.building.demands import with_demands
from kernelpipe.storage.building.label_types import describe
from kernelpipe.storage.lake.accounts import Side
from kernelpipe.storage.lake.tables import Tables
from kernelpipe.storage.sources.source import Source

DECIMAL = r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
NUMBER, SENSE = f"[-+]?(?:{DECIMAL}|inf|infinity)", "(max|min)(imi[sz]e|imum)?"
NO_SET_PROBLEM = "this is no set problem: "
EXACT, CANCELS = 2**52, "{} is among terms that cancel beyond 2^52, so their sum is not exact"
POOL = pa.system_memory_pool()  # for copies of the text, so that NumPy can reuse their memory
_TOLERANCE = 1e-9


def lines_of(text: str) -> pa.Array:
    text = text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text
    whole = pa.array([text], pa.large_string(), memory_pool=POOL)
    return pc.split_pattern(whole, "\n", memory_pool=POOL).flatten()


def repeats(keys: Int64s) -> Bools:
    return np.bincount(np.unique(keys, return_index=True)[1], minlength=len(keys)) == 0


@dataclass(frozen=True)
class Words:
    source: Source
    vocabulary: pa.Array
    code: Int64s  # each word's place in the vocabulary
    line: Int32s

    @classmethod
    def of(cls, source: Source, fields: pa.Array) -> Self:
        """From a list of fields for each line. Blank ones are no words."""
        coded = pc.ascii_trim_whitespace(fields.flatten(), memory_pool=POOL).dictionary_encode()
        line = np.repeat(np.arange(1, len(fields) + 1, dtype=np.int32), fields.value_lengths())
        words = cls(source, coded.dictionary.cast(pa.string()), coded.indices.to_numpy(), line)
        if not (filled := ~words.match("")).any():
            raise source.error("the file holds no model", 1)
        return words[filled]

    def __len__(self) -> int:
        return len(self.code)

    def __getitem__(self, places: Any) -> Self:
        return replace(self, code=self.code[places], line=self.line[places])

    def strings(self) -> pa.Array:
        return self.vocabulary.take(self.code)

    def match(self, pattern: str) -> Bools:
        return np.array(pc.match_substring_regex(self.vocabulary, f"^(?i:{pattern})$"))[self.code]

    def opens_line(self) -> Bools:
        return np.append(True, self.line[1:] != self.line[:-1])[: len(self)]

    def refuse(self, bad: Any, cause: str) -> None:
        """Raise for the first bad word, if any. `{}` in the cause stands for it."""
        if len(self) and np.any(bad):
            word = self.vocabulary[self.code[first := np.argmax(bad)]].as_py()[:80]
            raise self.source.error(cause.replace("{}", repr(word)), int(self.line[first]))

    def numbers(self) -> Floats:
        self.refuse(~self.match(NUMBER), "expected a number, found {}")
        value = np.array(pc.ascii_ltrim(self.strings(), "+").cast(pa.float64()))
        value[np.abs(value) >= 1e30] *= np.inf
        if (is_large := np.isfinite(value) & (np.abs(value) >= 2**53)).any():
            whole = self[is_large & self.match(r"[-+]?\d+")]
            spelled = np.array(list(map(int, whole.strings().to_pylist())), object)
            whole.refuse(
                spelled != spelled.astype(np.float64).astype(object), "{} has too many digits"
            )
        return value

    def among(self, names: Self, what: str) -> Int64s:
        place = np.full(len(self.vocabulary), -1)
        place[names.code] = np.arange(len(names))
        self.refuse(place[self.code] < 0, f"the {what} {{}} is not declared")
        return place[self.code]


class Variables(NamedTuple):
    names: Words
    lower: Floats
    upper: Floats
    whole: Bools


class Matrix(NamedTuple):
    names: Words
    least: Floats
    most: Floats
    row: Int64s  # per entry, as are the next two; -1 for the objective
    column: Int64s
    factor: Floats
    constant: float


def _binary_bounds(x: Variables, pinned: Int64s) -> tuple[Floats, Floats]:
    """A row sets each of the `pinned` to 0 or 1, as it does Pyomo's ONE_VAR_CONSTANT."""
    x.lower[pinned], x.upper[pinned] = x.lower[pinned].clip(0), x.upper[pinned].clip(max=1)
    x.whole[pinned] = True
    low = np.where(x.whole, np.ceil(x.lower - _TOLERANCE), x.lower) + 0.0
    high = np.where(x.whole, np.floor(x.upper + _TOLERANCE), x.upper)
    binary = np.isin(low, (0, 1)) & np.isin(high, (0, 1)) & (x.whole | (low == high))
    if not binary.all():
        v = binary.argmin()
        kind = f"{'an integer' if x.whole[v] else 'continuous'} from {low[v]:g} to {high[v]:g}"
        x.names.refuse(~binary, f"{NO_SET_PROBLEM}the variable {{}} is {kind}, and not binary")
    return low, high


@np.errstate(over="ignore")
def _counts(m: Matrix, row: Int64s, factor: Floats) -> tuple[Floats, Floats, Bools]:
    """How many variables each row needs and allows, and whether it sets a single one to 0 or 1."""
    unit = np.ones(len(m.names))
    unit[row[::-1]] = factor[::-1]
    if (differs := factor != unit[row]).any():
        both = f"coefficients {unit[row][differs][0]:.16g} and {factor[differs][0]:.16g}"
        m.names[row].refuse(differs, f"{NO_SET_PROBLEM}the row {{}} has the unequal {both}")
    least, most = np.where(unit > 0, [m.least, m.most], [m.most, m.least]) / unit
    slack = _TOLERANCE / np.maximum(np.abs(unit), 1)  # so it is small in the row's own units too
    roundoff = np.where((unit % 1 == 0) & (np.abs(unit) < 2**53), 0, 2**-51)
    pins = (np.bincount(row, minlength=len(unit)) == 1) & (least == most) & np.isin(most, (0, 1))
    return np.ceil(least * (1 - roundoff) - slack), np.floor(most * (1 + roundoff) + slack), pins


def build(x: Variables, m: Matrix, maximises: bool, builder: Builder) -> Tables:
    """A variable that is fixed gets a row of its own, under its name."""
    gain = np.bincount(m.column[m.row < 0], m.factor[m.row < 0], len(x.names)).astype(float)
    terms = np.append(gain, m.constant)
    if min(terms[terms > 0].sum(), -terms[terms < 0].sum()) >= EXACT:
        x.names.refuse(np.abs(gain) == np.abs(gain).max(), f"in the objective, {CANCELS}")
    binds = np.append(np.isfinite(m.least) | np.isfinite(m.most), False)[m.row] & (m.factor != 0)
    row, column = m.row[binds], m.column[binds]
    times, capacity, pins = _counts(m, row, m.factor[binds])
    lower, upper = _binary_bounds(x, column[pins[row]])
    fixed = np.flatnonzero((lower > 0) | (upper < 1))
    builder.add_incidences(row, column)
    builder.add_incidences(len(times) + np.arange(len(fixed)), fixed)
    builder.end_incidences(len(times) + len(fixed))
    builder.name_sets([m.names.strings(), x.names[fixed].strings()])
    types = describe([pa.string()])
    builder.account.vertices, builder.account.edges = Side("variables", types), Side("rows", types)
    tables = builder.finish(len(gain), x.names.strings(), gain)
    builder.notes.pop("repeated edges kept", None)  # as the two sides of a range are
    times, capacity = np.append(times.clip(0), lower[fixed]), np.append(capacity, upper[fixed])
    return with_demands(
        tables, "edges", times, capacity, "maximize" if maximises else "minimize", m.constant
    )

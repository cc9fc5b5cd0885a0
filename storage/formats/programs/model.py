"""What LP and MPS share: words that know their lines, and the step from a model to an instance."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from kernelpipe.core.jit import Bools, Floats, Int32s, Int64s
from kernelpipe.core.model.integers import TOLERANCE
from kernelpipe.storage.building.builder import Builder
from kernelpipe.storage.building.demands import (
    amount_table,
    choice_table,
    demand_table,
    with_constraints,
    with_demands,
)
from kernelpipe.storage.building.label_types import describe
from kernelpipe.storage.lake.accounts import Side
from kernelpipe.storage.lake.tables import Tables
from kernelpipe.storage.sources.source import Source

DECIMAL = r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
NUMBER, SENSE = f"[-+]?(?:{DECIMAL}|inf|infinity)", "(max|min)(imi[sz]e|imum)?"
EXACT, CANCELS = 2**52, "{} is among terms that cancel beyond 2^52, so their sum is not exact"
POOL = pa.system_memory_pool()  # for copies of the text, so that NumPy can reuse their memory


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


class Terms(NamedTuple):
    words: Words
    row: Int64s  # -1 for the objective
    column: Int64s  # -1 for a constant
    value: Floats


def row_names(count: int) -> pa.Array:
    return pc.binary_join_element_wise("R", pa.array(np.arange(count) + 1).cast(pa.string()), "")


def summed(names: Words, least: Floats, most: Floats, terms: Terms) -> Matrix:
    """Terms of one variable in one row add up, and so do its constants."""
    words, row, column, value = terms
    words.refuse(np.isinf(value), "the term {} is not finite")
    keys, place = np.unique(row << 32 | column + 1, return_inverse=True)
    plus, minus = np.bincount(place, value.clip(0)), -np.bincount(place, value.clip(max=0))
    words.refuse((np.minimum(plus, minus) >= EXACT)[place], CANCELS)
    total = np.where(np.abs(plus - minus) < plus / EXACT, 0.0, plus - minus)
    row, column = keys >> 32, keys % 2**32 - 1
    constant = np.bincount(row[column < 0] + 1, total[column < 0], len(names) + 1)
    entries = row[column >= 0], column[column >= 0], total[column >= 0]
    return Matrix(names, least - constant[1:], most - constant[1:], *entries, constant.item(0))


@np.errstate(invalid="ignore")
def _is_whole(values: Floats) -> Bools:
    return np.isinf(values) | (values % 1 == 0)


def _bounds(x: Variables, m: Matrix) -> tuple[Floats, Floats]:
    """A continuous variable counts as an integer if some best solution has it so.

    That holds where, in each of its rows, all else is a whole multiple of its coefficient.
    """
    is_whole = x.whole | ((x.lower == x.upper) & _is_whole(x.lower))
    loose, unit = ~is_whole[m.column], np.ones(len(m.names))
    unit[m.row[loose]] = m.factor[loose]
    faults = np.bincount(m.row, ~_is_whole(m.factor / unit[m.row]), len(unit))
    faults = faults + (np.bincount(m.row, loose, len(unit)) > 1)
    faults += ~(_is_whole(m.least / unit) & _is_whole(m.most / unit))
    is_real = np.bincount(m.column, faults[m.row], len(is_whole)) > 0
    is_real |= ~(_is_whole(x.lower) & _is_whole(x.upper))
    x.names.refuse(is_real & ~is_whole, "the variable {} is continuous, and only integers are read")
    return np.ceil(x.lower - TOLERANCE) + 0.0, np.floor(x.upper + TOLERANCE)


@np.errstate(over="ignore")
def _counts(m: Matrix, unit: Floats) -> tuple[Floats, Floats]:
    """How many variables each row needs and allows, if all its coefficients are this `unit`."""
    least, most = np.where(unit > 0, [m.least, m.most], [m.most, m.least]) / unit
    slack = TOLERANCE / np.maximum(np.abs(unit), 1)  # so it is small in the row's own units too
    roundoff = np.where((unit % 1 == 0) & (np.abs(unit) < 2**53), 0, 2**-51)
    return np.ceil(least * (1 - roundoff) - slack), np.floor(most * (1 + roundoff) + slack)


def _stored(x: Variables, m: Matrix, gain: Floats, fixed: Int64s, builder: Builder) -> Tables:
    """Each of the `fixed` variables gets a row of its own, under its name."""
    builder.add_incidences(m.row, m.column)
    builder.add_incidences(len(m.names) + np.arange(len(fixed)), fixed)
    builder.end_incidences(len(m.names) + len(fixed))
    builder.name_sets([m.names.strings(), x.names[fixed].strings()])
    types = describe([pa.string()])
    builder.account.vertices, builder.account.edges = Side("variables", types), Side("rows", types)
    tables = builder.finish(len(gain), x.names.strings(), gain)
    builder.notes.pop("repeated edges kept", None)  # as the two sides of a range are
    return tables


def build(x: Variables, m: Matrix, maximises: bool, builder: Builder) -> Tables:
    """A set problem needs only demands. Any other program has amounts and bounds too."""
    gain = np.bincount(m.column[m.row < 0], m.factor[m.row < 0], len(x.names)).astype(float)
    terms, problem = np.append(gain, m.constant), "maximize" if maximises else "minimize"
    if min(terms[terms > 0].sum(), -terms[terms < 0].sum()) >= EXACT:
        x.names.refuse(np.abs(gain) == np.abs(gain).max(), f"in the objective, {CANCELS}")
    binds = np.append(np.isfinite(m.least) | np.isfinite(m.most), False)[m.row] & (m.factor != 0)
    m = m._replace(row=m.row[binds], column=m.column[binds], factor=m.factor[binds])
    unit = np.ones(len(m.names))
    unit[m.row] = m.factor
    times, capacity = _counts(m, unit)
    # A row of its own may set a variable to 0 or 1, as it does Pyomo's ONE_VAR_CONSTANT.
    is_single = np.bincount(m.row, minlength=len(unit)) == 1
    pinned = m.column[(is_single & (m.least == m.most) & np.isin(m.most / unit, (0, 1)))[m.row]]
    x.lower[pinned], x.upper[pinned] = x.lower[pinned].clip(0), x.upper[pinned].clip(max=1)
    x.whole[pinned] = True
    lower, upper = _bounds(x, m)
    is_binary = np.isin(lower, (0, 1)).all() and np.isin(upper, (0, 1)).all()
    if is_binary and (m.factor == unit[m.row]).all():
        tables = _stored(x, m, gain, fixed := np.flatnonzero((lower > 0) | (upper < 1)), builder)
        times, capacity = np.append(times.clip(0), lower[fixed]), np.append(capacity, upper[fixed])
        demands = demand_table(tables.edges, times, capacity)
        return with_demands(tables, "edges", demands, problem, m.constant)
    tables = _stored(x, m, gain, np.empty(0, np.int64), builder)
    demands = demand_table(tables.edges, m.least, m.most, real=True)
    more = {"amounts": amount_table(m.row, m.column, m.factor)}
    if lower.any() or (upper != 1).any():
        more["choices"] = choice_table(len(gain), lower, upper)
    tables = with_demands(tables, "edges", demands, problem, m.constant)
    return with_constraints(tables, "vertices", more)

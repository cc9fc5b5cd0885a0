"""MPS, free or fixed. Where solvers disagree on what a file means, it is refused."""

import re

import numpy as np
import pyarrow.compute as pc

from kernelpipe.core.errors import InputError
from kernelpipe.core.jit import Bools, Floats, Int64s
from kernelpipe.storage.building.builder import Builder
from kernelpipe.storage.formats.options import ReadOptions
from kernelpipe.storage.formats.programs import model
from kernelpipe.storage.formats.programs.model import POOL, Matrix, Variables, Words, repeats
from kernelpipe.storage.lake.tables import Tables
from kernelpipe.storage.sources.source import Source

_SECTIONS = "OBJSENSE", "ROWS", "COLUMNS", "RHS", "RANGES", "BOUNDS"
_FIXED = r"^ (..) (.{8})  (\S.{7})  (.{12})   (.{8})  (.{12}) *$|^ (\S | \S) (.{8}) *$|^(\S+) "
_REMARK = re.compile(r"\n(?:\*|(?i:NAME)\b).*")
_TABBED = "".join(f"\\{group}\t" for group in range(1, 10))  # of an entry, a row or a heading
_SECOND_VECTOR = "{} is a second vector; keep only the one that counts"


def _records(words: Words, sizes: list[int], shape: str) -> tuple[Int64s, Int64s]:
    """The first word of each line, and how many it has."""
    first = np.flatnonzero(words.opens_line())
    size = np.diff(first, append=len(words))
    words[first].refuse(~np.isin(size, sizes), f"expected {shape} on the line that begins {{}}")
    return first, size


def _pairs(words: Words, sizes: list[int]) -> tuple[Words, Words, Floats]:
    """Of lines with one or two rows and their numbers. Those of odd size begin with a name."""
    first, size = _records(words, sizes, "a name, and one or two rows with a number each,")
    pairs = words[np.delete(np.arange(len(words)), first[size % 2 == 1])]
    return words[np.repeat(first, size % 2 * (size // 2))], pairs[::2], pairs[1::2].numbers()


def _vector(words: Words, rows: Words, default: float) -> Floats:
    vector, named, given = _pairs(words, [2, 3, 4, 5])
    vector.refuse(vector.code != vector.code[:1], _SECOND_VECTOR)
    named.refuse(repeats(named.code), "the row {} is given a second value")
    values = np.full(len(rows), default)
    values[named.among(rows, "row")] = given
    return values


def _variables(columns: Words, inside: Bools, bounds: Words) -> Variables:
    """Between markers, a variable is binary unless it is given a bound."""
    begins = (np.diff(columns.code, prepend=-1) != 0) | np.diff(inside, prepend=False)
    names, whole = columns[begins], inside[begins]
    names.refuse(repeats(names.code), "the entries of the column {} must stand together")
    first, size = _records(bounds, [2, 3, 4], "a type, a vector, a column and a number")
    kind, valued = bounds[first], bounds[first].match("UP|LO|FX|LI|UI")
    kind.refuse(~(valued | kind.match("BV|FR|MI|PL")), "bounds of the type {} are not read")
    valued |= size == 4
    named, vector = bounds[first + size - 1 - valued], bounds[first[size - valued == 3] + 1]
    vector.refuse(vector.code != vector.code[:1], _SECOND_VECTOR)
    column, value = named.among(names, "column"), np.zeros(len(first))
    value[valued] = bounds[(first + size - 1)[valued]].numbers()
    lower, upper = np.zeros(len(names)), np.where(whole, 1, np.inf)
    upper[column], whole[column[kind.match("BV|LI|UI")]] = np.inf, True
    lowest = np.select([kind.match("BV"), kind.match("FR|MI")], [0, -np.inf], value)
    highest = np.select([kind.match("BV"), kind.match("FR|PL")], [1, np.inf], value)
    for limit, given, others in (lower, lowest, "UP|UI|PL"), (upper, highest, "LO|LI|MI"):
        sets = ~kind.match(others)
        limit[column[sets]] = given[sets]
        named.refuse(sets & (limit[column] != given), "{} is given two different bounds on a side")
    is_unclear = (upper < 0) & ~np.isin(np.arange(len(names)), column[~kind.match("UP|UI|PL")])
    names.refuse(is_unclear, "{} has an upper bound under 0, and solvers differ on its lower one")
    return Variables(names, lower, upper, whole)


def _model(part: dict[str, Words]) -> tuple[Variables, Matrix]:
    first, _ = _records(part["ROWS"], [2], "a type and a name")
    kind, rows, words = part["ROWS"][first], part["ROWS"][first + 1], part["COLUMNS"]
    kind.refuse(~kind.match("[NLGE]"), "expected N, L, G or E as the type of a row, found {}")
    rows.refuse(repeats(rows.code), "the row {} is declared twice")
    marked = np.isin(words.line, words.line[words.match("'MARKER'")])
    marks = words[marked][_records(words[marked], [3], "a marker for integers")[0] + 2]
    due = np.where(np.arange(len(marks)) % 2, marks.match("'INTEND'"), marks.match("'INTORG'"))
    marks.refuse(~due, "expected the markers 'INTORG' and 'INTEND' in turn, found {}")
    columns, named, factor = _pairs(words[~marked], [3, 5])
    x = _variables(columns, np.searchsorted(marks.line, columns.line) % 2 == 1, part["BOUNDS"])
    row, column = named.among(rows, "row"), columns.among(x.names, "column")
    named.refuse(repeats(column << 32 | row), "this column has a second entry for the row {}")
    columns.refuse(np.isinf(factor), "a coefficient of {} is not finite")
    rhs, span = _vector(part["RHS"], rows, 0.0), _vector(part["RANGES"], rows, np.nan)
    free, ranged = kind.match("N"), ~np.isnan(span)
    objective = free & (free.cumsum() == 1)
    rows.refuse(np.isinf(rhs) & (ranged | objective), "the row {} needs a finite right side")
    down = ranged & (kind.match("L") | kind.match("E") & (span < 0))
    least = np.where(free | kind.match("L") & ~ranged, -np.inf, rhs - np.where(down, abs(span), 0))
    most = rhs + np.where(ranged & ~down, abs(span), 0)
    most[free | kind.match("G") & ~ranged] = np.inf
    row = np.where(objective, -1, (~objective).cumsum() - 1)[row]
    limits = rows[~objective], least[~objective], most[~objective]
    return x, Matrix(*limits, row, column, factor, -float(rhs[objective].sum()))


def _sections(words: Words, at_margin: Bools) -> dict[str, Words]:
    heading = at_margin[words.line - 1] & words.opens_line() & ~words.match(model.SENSE)
    end, heads = heading & words.match("ENDATA"), words[heading]
    words[:1].refuse(~heading[0], "expected NAME or ROWS at the margin, found {}")
    heads.refuse(~heads.match("|".join(_SECTIONS) + "|ENDATA"), "the section {} is not read")
    words[-1:].refuse(not end.any(), "the file is cut short: it lacks ENDATA")
    words[end.argmax() + 1 :].refuse(True, "expected nothing after ENDATA, found {}")
    return {name: words[heads.match(name)[heading.cumsum() - 1] & ~heading] for name in _SECTIONS}


def read(source: Source, builder: Builder, options: ReadOptions) -> Tables:
    text = source.text()
    by_pulp = "*SENSE:Maximize" in text and re.search(r"(?m)^\*SENSE:Maximize", text) is not None
    text = _REMARK.sub("\n", "\n" + text.replace("\r\n", "\n").replace("\r", "\n"))[1:]
    lines = model.lines_of(re.sub(r" \$ [^\r\n]*", "", text) if "$" in text else text)
    del text
    margin = ~np.array(pc.or_(pc.starts_with(lines, " "), pc.starts_with(lines, "\t")))
    part = _sections(Words.of(source, pc.ascii_split_whitespace(lines, memory_pool=POOL)), margin)
    sense = part["OBJSENSE"]
    sense.refuse(~sense.match(model.SENSE), "expected MAX or MIN, found {}")
    sense[1:].refuse(True, "{} is a second sense")
    try:
        x, matrix = _model(part)
    except InputError:  # names may hold blanks, if all fields stand in their fixed columns
        lines = pc.utf8_rpad(lines, 61)
        if not pc.all(pc.match_substring_regex(lines, rf"{_FIXED}|^ *\S* *$")).as_py():
            raise
        tabbed = pc.replace_substring_regex(lines, _FIXED, _TABBED)
        x, matrix = _model(_sections(Words.of(source, pc.split_pattern(tabbed, "\t")), margin))
    return model.build(x, matrix, sense.match("max.*").item() if sense else by_pulp, builder)

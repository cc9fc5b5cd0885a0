"""The LP format of CPLEX, as most modelling tools write it. OR-Tools reads another of that name."""

import re
from itertools import islice

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from kernelpipe.core.jit import Bools, Floats, Int64s
from kernelpipe.storage.building.builder import Builder
from kernelpipe.storage.formats.options import ReadOptions
from kernelpipe.storage.formats.programs.model import NO_SET_PROBLEM, LinearModel, build
from kernelpipe.storage.lake.tables import Tables
from kernelpipe.storage.sources.source import Source

_SENSE = re.compile(r"(?i)\s*(max|min)(?:imi[sz]e|imum)?(?=\s)")
_SECTIONS = {
    "rows": r"subject\s+to|such\s+that|s\.t\.|st\.?",
    "bounds": "bounds?",
    "binary": "binary|binaries|bin",
    "whole": "generals?|gen|integers?",
    "beyond": r"semi-continuous|semis?|sos|lazy\s+constraints|user\s+cuts|general\s+constraints",
    "end": "end",
}
_ORDER = "beyond", "rows", "bounds", "binary", "whole", "end"
_HEADINGS = "|".join(f"(?P<{name}>{_SECTIONS[name]})" for name in _ORDER)
_SECTION = re.compile(rf"(?im)^[ \t]*(?:{_HEADINGS})(?![^\s])(?![ \t]*[:<>=])")
_NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_NAME = r"[^\s:<>=+*^\[\]-]+(?:\[[^\s\]]*\][^\s:<>=+*^\[\]-]*)*"
_TOKEN = re.compile(rf"[^\s:<>=+-]+[ \t]*:|[<>]=?|=[<>]?|{_NUMBER}|{_NAME}|\S")


def _before(flags: Bools) -> Bools:
    """Whether the token before each one has the flag."""
    return np.append(False, flags)[:-1]


def _after(flags: Bools) -> Bools:
    return np.append(flags, False)[1:]


class _Tokens:
    """Those of a section. Signs are folded into what follows them."""

    def __init__(self, source: Source, text: str, span: tuple[int, int]) -> None:
        self._source, self._text, self._span = source, text, span
        words = pa.array(_TOKEN.findall(text, *span), pa.string())
        minus, plus = (np.array(pc.equal(words, sign)) for sign in "-+")
        self._place = np.flatnonzero(~(minus | plus))
        self.words, self.signed = words.take(self._place), _before(minus | plus)[self._place]
        self.sign = 1.0 - 2 * (np.diff(minus.cumsum()[self._place], prepend=0) % 2)
        self.is_label, self.is_relation = self.match(":$"), self.match("^[<>=]")
        self.is_number = self.match(f"^({_NUMBER}|(?i:inf|infinity))$")
        self.is_name = ~(self.is_label | self.is_relation | self.is_number)
        self.value: Floats = self.sign.copy()
        self.value[self.is_number] *= np.array(self.words.filter(self.is_number).cast(pa.float64()))
        self.value[np.abs(self.value) >= 1e30] *= np.inf
        self.at_most, self.at_least = self.match("^(<|=<|=$)"), self.match("^(>|=>|=$)")
        self.refuse(
            self.match(r"^[*^\[\]]$"), NO_SET_PROBLEM + "{} belongs to a term that is not linear"
        )

    def match(self, pattern: str) -> Bools:
        return np.array(pc.match_substring_regex(self.words, pattern))

    def refuse(self, bad: Bools, cause: str) -> None:
        if bad.any():
            place = int(self._place[bad.argmax()])
            found = next(islice(_TOKEN.finditer(self._text, *self._span), place, None))
            line = self._text.count("\n", 0, found.start()) + 1
            raise self._source.error(cause.replace("{}", repr(found[0][:40])), line)

    def terms(self, limits: Bools) -> tuple[Floats, Bools]:
        """The coefficient of each name, and which numbers stand alone, beside the `limits`."""
        factor = self.is_number & ~limits & _after(self.is_name & ~self.signed)
        part = (self.is_name | self.is_number) & ~limits
        self.refuse(part & _before(part & ~factor) & ~self.signed, "expected + or - before {}")
        coefficient = np.where(_before(factor), np.append(0, self.value)[:-1], self.sign)
        return coefficient[self.is_name], self.is_number & ~limits & ~factor

    @property
    def names(self) -> pa.Array:
        return self.words.filter(self.is_name)


def _rows(t: _Tokens) -> tuple[pa.Array, Floats, Floats, Int64s, Floats]:
    """Their names and limits; the row and the coefficient of each term."""
    limits, last = _before(t.is_relation), np.arange(len(t.sign)) == len(t.sign) - 1
    t.refuse(limits & ~t.is_number, "expected a number as the limit of a row, found {}")
    t.refuse(last & ~limits, "the row that ends in {} has no limit")
    t.refuse(t.is_label & _before(~limits), "the row before {} has no limit")
    row, count, (factor, alone) = _before(limits).cumsum(), int(limits.sum()), t.terms(limits)
    limit = t.value[limits] - np.bincount(row[alone], t.value[alone], count)
    least, most = (
        np.where(t.at_least[t.is_relation], limit, -np.inf),
        np.where(t.at_most[t.is_relation], limit, np.inf),
    )
    numbered = pc.binary_join_element_wise("R", pa.arange(1, count + 1).cast(pa.string()), "")
    labels = pc.utf8_rtrim(t.words.filter(t.is_label), ": \t")
    names = pc.replace_with_mask(
        numbered, pa.array(np.isin(np.arange(count), row[t.is_label])), labels
    )
    return names, least, most, row[t.is_name], factor


def _bound(t: _Tokens, variable: Int64s, lower: Floats, upper: Floats) -> None:
    at = np.flatnonzero(t.is_name)
    free = _after(t.match("^(?i:free)$"))[at]
    left, right = (
        side(t.is_relation & other(t.is_number))[at]
        for side, other in ((_before,) * 2, (_after,) * 2)
    )
    t.refuse(np.isin(np.arange(len(t.sign)), at[~(left | right | free)]), "expected a bound for {}")
    lower[variable[free]], upper[variable[free]] = -np.inf, np.inf
    for given, step, below, above in (
        (left, -1, t.at_most, t.at_least),
        (right, 1, t.at_least, t.at_most),
    ):
        for bounds, holds in (lower, below), (upper, above):
            own = np.flatnonzero(given)[holds[at[given] + step]]
            bounds[variable[own]] = t.value[at[own] + 2 * step]


def _sections(source: Source, text: str) -> tuple[bool, dict[str, list[_Tokens]]]:
    if not (sense := _SENSE.match(text)):
        first = text.count("\n", 0, len(text) - len(text.lstrip())) + 1
        raise source.error("expected Minimize or Maximize, as the LP format of CPLEX begins", first)
    found: dict[str, list[_Tokens]] = {name: [] for name in ("objective", *_SECTIONS)}
    name, word, begin = "objective", "", sense.end()
    for heading in _SECTION.finditer(text, begin):
        found[name].append(own := _Tokens(source, text, (begin, heading.start())))
        if name == "beyond":
            own.refuse(
                np.ones(len(own.sign), np.bool_), f"{NO_SET_PROBLEM}{{}} stands under {word}"
            )
        name, word, begin = str(heading.lastgroup), heading[0].strip(), heading.end()
        if name == "end":
            return sense[1].lower() == "max", found
    raise source.error("the file is cut short: it lacks End", text.rstrip().count("\n") + 1)


def read(source: Source, builder: Builder, options: ReadOptions) -> Tables:
    text = source.text().replace("\r\n", "\n").replace("\r", "\n")
    maximises, found = _sections(source, text := re.sub(r"\\[^\n]*", "", text))
    (goal,), (rows, *more) = found["objective"], found["rows"] or [_Tokens(source, text, (0, 0))]
    for own in more:
        own.refuse(np.ones(len(own.sign), np.bool_), "{} stands under a second Subject To")
    goal.refuse(goal.is_relation, "expected Subject To before a row, such as that with {}")
    for own in found["bounds"]:
        own.is_name &= ~own.match("^(?i:free)$")
    every = [goal, rows, *found["bounds"], *found["binary"], *found["whole"]]
    variables = pa.concat_arrays([own.names for own in every]).unique()

    def among(own: _Tokens) -> Int64s:
        return np.array(pc.index_in(own.names, variables), np.int64)

    count, (factor, alone) = len(variables), goal.terms(np.zeros_like(goal.is_name))
    lower, upper, whole = np.zeros(count), np.full(count, np.inf), np.zeros(count, np.bool_)
    for own in found["bounds"]:
        _bound(own, among(own), lower, upper)
    for own in found["binary"] + found["whole"]:
        own.refuse(~own.is_name, "expected a variable, found {}")
        whole[at := among(own)] = True
        if own in found["binary"]:
            lower[at], upper[at] = np.maximum(lower[at], 0), np.minimum(upper[at], 1)
    gain, (names, least, most, row, entry) = (
        np.bincount(among(goal), factor, count).astype(np.float64),
        _rows(rows),
    )
    of_rows, constant = (
        (names, least, most, row, among(rows), entry),
        float(goal.value[alone].sum()),
    )
    model = LinearModel(variables, lower, upper, whole, gain, *of_rows, maximises, constant)
    return build(model, source, text, builder)

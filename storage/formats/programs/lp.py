"""The LP format of CPLEX. Each word gets a letter for its kind, and those must fit a grammar."""

import re

import numpy as np
import pyarrow.compute as pc

from kernelpipe.core.jit import Bools, Floats, Int64s
from kernelpipe.storage.building.builder import Builder
from kernelpipe.storage.formats.options import ReadOptions
from kernelpipe.storage.formats.programs import model
from kernelpipe.storage.formats.programs.model import Matrix, Variables, Words
from kernelpipe.storage.lake.tables import Tables
from kernelpipe.storage.sources.source import Source

_PHRASE = r"subject\s+to|such\s+that|semi-continuous|(lazy|general)\s+constraints|user\s+cuts"
_NAME = r"[^\s:<>=+*^\[\]-](\[[^\s\[\]]*\]|[^\s:<>=+*^-])*"
_WORD = rf"(?i)(^|\s)[^\s:<>=]+\s*:|({_PHRASE})\b|<?->|[<>]=?|=[<>=]?|{model.DECIMAL}|{_NAME}|\S"
_HEADINGS = {  # after O, for the objective
    b"S": r"subject\s+to|such\s+that|s\.t\.|st\.?",
    b"B": "bounds?",
    b"I": "binary|binaries|bin",
    b"G": "generals?|gen|integers?|int",
    b"X": f"{_PHRASE}|semicontinuous|semis?|sos",
    b"E": "end",
}
_KINDS = {b"n": model.NUMBER, b"<": "<=?|=<", b">": ">=?|=>", b"=": "==?", b":": ".+:", b"?": ":"}
_ROW = "(?::?(?:n<[nv]+<|n>[nv]+>|[nv]+[<=>])|:[<=>])l"  # v is a variable, and l the last limit
_BOUND = "n<v(?:<n)?|n>v(?:>n)?|n=v|v[<=>]n|vf"  # f is `free`
_GRAMMAR = f"O:?[nv]*(?:S(?:{_ROW})*)?(?:B(?:{_BOUND})*|[IG]v*|X)*E?".encode()
_FAULTS = {
    b"S": "the row that begins {} must have terms, a relation, and one number that ends its line",
    b"B": "expected a bound such as 0 <= x <= 1, found {}",
    b"X": "{} is in a section that is not read, such as SOS, Semi-continuous or Lazy Constraints",
}


class _Tokens:
    """Signs and coefficients are folded into the `value` of the word that follows them."""

    def __init__(self, words: Words) -> None:
        sign, minus = np.append(words[:-1].match("[-+]"), False), words.match("-")
        words, signed = words[~sign], np.roll(sign, 1)[~sign]
        self.kind, self.section = self._classify(words, signed)
        words[-1:].refuse(b"E" not in self.kind, "the file is cut short: it lacks End")
        number, variable = np.isin(self.kind, [b"n", b"l"]), self.kind == b"v"
        term = np.isin(self.section, [b"O", b"S"]) & (variable | (self.kind == b"n"))
        words.refuse(signed & ~(number | term), "expected a term after the sign, found {}")
        factor = term & number & np.roll(variable & ~signed, -1)
        value = 1.0 - 2 * (np.diff(minus.cumsum()[~sign], prepend=0) % 2)
        value[number] *= words[number].numbers()
        value[np.roll(factor, 1)] = value[factor]
        self.words, self.value, self.term = words[~factor], value[~factor], term[~factor]
        self.kind, self.section = self.kind[~factor], self.section[~factor]
        fit = len(self.kind) - len(re.sub(_GRAMMAR, b"", self.kind.tobytes(), count=1))
        self.words[fit:].refuse(True, _FAULTS.get(self.section[fit - 1], "{} is out of place"))
        words.refuse(term & ~signed & np.roll(term & ~factor, 1), "expected + or - before {}")

    def _classify(self, words: Words, signed: Bools) -> tuple[np.ndarray, np.ndarray]:
        kind = np.select(list(map(words.match, _KINDS.values())), list(_KINDS), b"v")
        heading = np.select(list(map(words.match, _HEADINGS.values())), list(_HEADINGS), b"")
        opens, relation = words.opens_line(), words.match("[<=>]+")
        heads = (heading != b"") & opens & ~signed & ~np.roll(relation, -1)
        heading[0], heads[0] = b"O", True
        kind[heads], section = heading[heads], heading[heads][heads.cumsum() - 1]
        closes = np.roll(opens | (kind == b":"), -1)
        kind[(section == b"S") & (kind == b"n") & np.roll(relation, 1) & closes] = b"l"
        free = (section == b"B") & words.match("free") & np.roll(kind == b"v", 1) & ~opens
        return np.where(free, b"f", kind), section

    def _limit(self, section: bytes, owner: Int64s, lower: Floats, upper: Floats) -> None:
        """By the section's relations, for the row or variable beside each. The last counts."""
        (at,) = np.where((self.section == section) & np.isin(self.kind, [b"<", b"=", b">", b"f"]))
        side = np.where((self.kind[at - 1] == b"v") | (self.kind[at + 1] == b"l"), 1, -1)
        direction = side * np.select([self.kind[at] == b"<", self.kind[at] == b">"], [1, -1])
        for bounds, sets, free in (lower, direction <= 0, -np.inf), (upper, direction >= 0, np.inf):
            limit = np.where(self.kind[at] == b"f", free, self.value[at + side])
            bounds[owner[at - side][sets]] = limit[sets]
        self.term[at + side] = False

    def parse(self) -> tuple[Variables, Matrix]:
        named, column = self.words[self.kind == b"v"], np.full(len(self.kind), -1)
        names = named[~model.repeats(named.code)]
        unused = ~np.isin(names.code, self.words.code[self.term])
        names.refuse(unused & names.match("|".join(_HEADINGS.values())), "{} must begin a line")
        column[self.kind == b"v"] = named.among(names, "variable")
        lower, upper = np.zeros(len(names)), np.full(len(names), np.inf)
        self._limit(b"B", column, lower, upper)
        binary = np.isin(names.code, self.words.code[self.section == b"I"])
        general = np.isin(names.code, self.words.code[self.section == b"G"])
        lower[binary], upper[binary] = lower[binary].clip(0), upper[binary].clip(max=1)
        return Variables(names, lower, upper, binary | general), self._matrix(column)

    def _matrix(self, column: Int64s) -> Matrix:
        begins = np.roll(np.isin(self.kind, [b"S", b"l"]), 1) & (self.section == b"S")
        row, first, number = begins.cumsum() - 1, self.words[begins], np.arange(begins.sum())
        numbered = model.row_names(len(first))
        labels = pc.if_else(first.match(".+:"), pc.ascii_rtrim(first.strings(), ": \t"), numbered)
        least, most = np.full(len(first), -np.inf), np.full(len(first), np.inf)
        self._limit(b"S", row, least, most)
        names, term = Words(first.source, labels, number, first.line), self.term
        terms = model.Terms(self.words[term], row[term], column[term], self.value[term])
        return model.summed(names, least, most, terms)


def read(source: Source, builder: Builder, options: ReadOptions) -> Tables:
    text = re.sub(r"\\[^\r\n]*", " ", source.text()).replace("\xa0", " ")
    marked = pc.replace_substring_regex(model.lines_of(text), _WORD, "\\0\n")
    words = Words.of(source, pc.split_pattern(marked, "\n"))
    words.refuse(~words[:1].match(model.SENSE), "expected Minimize or Maximize, found {}")
    words.refuse(words.match("<?->"), "{} makes an indicator row")
    words.refuse(words.match(r"[*^\[\]]"), "a term with {} is not linear")
    return model.build(*_Tokens(words).parse(), bool(words[:1].match("max.*")[0]), builder)

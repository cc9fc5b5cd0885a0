"""The linear OPB format of the pseudo-Boolean competitions (Manquinho and Roussel 2006)."""

import re

import numpy as np
import pyarrow.compute as pc

from kernelpipe.storage.building.builder import Builder
from kernelpipe.storage.formats.options import ReadOptions
from kernelpipe.storage.formats.programs import model
from kernelpipe.storage.formats.programs.model import Terms, Variables, Words
from kernelpipe.storage.lake.tables import Tables
from kernelpipe.storage.sources.source import Source

_NAME = r"[a-z_][^\s;:<>=!~*+-]*"
_WORD = rf"(?i)\w+ *:|[<>!]?=|[-+]?{model.DECIMAL}|{_NAME}|\S"
_KINDS = {
    b"O": "(min|max) *:",
    b"n": f"[-+]?{model.DECIMAL}",
    b"v": _NAME,
    b"~": "~",
    b"=": "[<>]?=",
    b";": ";",
}
_GRAMMAR = rb"(?:O(?:n~?v)*+;)?(?:(?:n~?v)++=n;)*+"
_STATEMENT = rb"O?(?:n~?v)*+(?:=n?|n~?)?"  # as far as one that is faulty can be right


def _check(words: Words, kind: np.ndarray) -> None:
    words.refuse(words.match("soft *:"), "{} begins soft rows, which are not read")
    is_product = np.isin(kind, [b"v", b"~"]) & np.append(False, kind[:-1] == b"v")
    words.refuse(is_product, "a product with {} is not linear")
    rest = re.sub(_GRAMMAR, b"", kind.tobytes(), count=1)
    left = len(re.sub(_STATEMENT, b"", rest, count=1))
    words[-1:].refuse(bool(rest) and not left, "the file is cut short: it lacks a last ;")
    words[len(words) - left :].refuse(True, "expected a row such as +1 x1 +2 ~x2 >= 1; found {}")


def read(source: Source, builder: Builder, options: ReadOptions) -> Tables:
    text = source.text().replace("\xa0", " ")
    lines = pc.replace_substring_regex(model.lines_of(text), r"^\s*\*.*", "")
    marked = pc.replace_substring_regex(lines, _WORD, "\\0\n")
    words = Words.of(source, pc.split_pattern(marked, "\n"))
    kind = np.select(list(map(words.match, _KINDS.values())), list(_KINDS), b"?")
    _check(words, kind)
    relation, at = np.flatnonzero(kind == b"="), np.flatnonzero(kind == b"v")
    promised = re.match(r"\s*\* *#variable= *\d+ +#constraint= *(\d{1,18})", text)
    if promised and int(promised[1]) > len(relation):
        cause = f"expected {int(promised[1]):,} rows, found {len(relation):,}"
        raise source.error(cause, int(words.line[-1]))
    limit, sense = words[relation + 1].numbers(), words[relation]
    least = np.where(sense.match("<="), -np.inf, limit)
    most = np.where(sense.match(">="), np.inf, limit)
    names = words[at][~model.repeats(words.code[at])]
    column, is_negated = words[at].among(names, "variable"), kind[at - 1] == b"~"
    row = (kind == b";").cumsum()[at] - int(kind[0] == b"O")
    value = words[at - 1 - is_negated].numbers()
    terms = Terms(  # a ~x is a - a x
        words[np.append(at, at[is_negated])],
        np.append(row, row[is_negated]),
        np.append(column, np.full(is_negated.sum(), -1)),
        np.append(np.where(is_negated, -value, value), value[is_negated]),
    )
    rows = Words(source, model.row_names(len(limit)), np.arange(len(limit)), sense.line)
    flags = Variables(names, np.zeros(len(names)), np.ones(len(names)), np.ones(len(names), bool))
    maximises = bool(words[:1].match("max *:")[0])
    return model.build(flags, model.summed(rows, least, most, terms), maximises, builder)

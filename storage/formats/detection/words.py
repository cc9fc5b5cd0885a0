"""Any text is lines of words. These are the signs that its words are labels."""

import re
from collections.abc import Callable

from kernelpipe.storage.formats.parsing.delimited import sample_lines
from kernelpipe.storage.sources.source import Source

_FILLERS = frozenset("the of and to is in for that with are this not be or it by from if".split())  # noqa: SIM905
_LABEL = re.compile(r"[\w.:/@+|#%&'\u0300-\u036f-]*[\w+\u0300-\u036f-]:?")
_DATA = re.compile(r"\{.*\}\s*$|\s[#%]\s.*")  # of an edge, or a comment
_TUPLE = re.compile(r"(?<![\w)])\((?:[^()]|\([^()]*\))*,(?:[^()]|\([^()]*\))*\)")
_PROSE, _ODD = 0.08, 0.03  # of the words
_TITLE_LINES, _FEW_LINES = 3, 10


def doubt_words(source: Source, format_: str, ask: Callable[[str], None]) -> None:
    """For text that only the shape of its lines speaks for."""
    lines = [line for line in sample_lines(source) if not re.match(r"\s*([#%]|$)", line)]
    rows = [re.findall(r"[^\s,;]+", _TUPLE.sub("tuple", _DATA.sub("", line))) for line in lines]
    words = [word.strip('"') for row in rows for word in row]
    numbers = [word for row in rows[_TITLE_LINES:] for word in row]
    if not words or (numbers and all(map(str.isdecimal, numbers))):
        return
    fillers = [word for word in map(str.lower, words) if word in _FILLERS]
    if len(set(fillers)) > 3 and len(fillers) > _PROSE * len(words):
        cause = "this looks like prose or source code, which is not read"
        raise source.error(f"{cause}; if its words are labels, give --format {format_}", 1)
    odd = [word for word in words if not _LABEL.fullmatch(word)]
    unsure = f"if this is an instance, give --format {format_}"
    if format_ == "sets" and len(odd) > _ODD * len(words):
        ask(f"it has words such as {odd[0][:40]!r}, which hardly are labels; {unsure}")
    elif format_ == "sets" and len(rows) > _FEW_LINES and len(set(words)) == len(words):
        ask(f"no word in it recurs; {unsure}")

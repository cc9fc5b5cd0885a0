"""Solution files of MIP solvers. Each style needs its own evidence; the rest is refused."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from kernelpipe.core.jit import Bools, Int64s
from kernelpipe.storage.formats.parsing.numbers import Notation
from kernelpipe.storage.lake.runs import Chosen
from kernelpipe.storage.sources.source import Source

_N = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_X, _VALUE = r"x(?P<vertex>\d{1,10})", r"(?P<value>\S+)"
_NO_SOLUTION = re.compile(
    r"(?im)^(?:c )?(?:(?:model |solution )?status:?\s+)?(?:integer )?"
    r"(?:infeasible|unbounded|undefined|no solution available|=infeas=)"
    r"|^(?:c )?status:\s+integer empty|no integer solution|^s mip \d+ \d+ [nu]"
    r"|^(?!model status\nempty)model status\n.*\n\n# primal solution values\n(?:none|infeasible)"
    r'|primalFeasible="0"'
)


@dataclass(frozen=True)
class _Style:
    """Patterns, all but `variable` on the whole text."""

    evidence: str
    variable: str  # a line with a vertex and its value
    objective: str
    complete: bool = True  # it lists the zeros too
    end: str | None = None  # of the values; the file is cut short without it


_STYLES = [
    _Style(  # CPLEX; of several solutions, the first is the incumbent
        r"<CPLEXSolution\b",
        rf'<variable\s[^>]*name="{_X}"[^>]*\svalue="(?P<value>[^"]*)"',
        rf'objectiveValue="({_N})"',
        complete=False,
        end="</CPLEXSolution>",
    ),
    _Style(  # GLPK's -w, and HiGHS's style 2
        r"^s mip \d+ \d+ ",
        rf"^j (?P<vertex>\d{{1,10}}) {_VALUE}",
        rf"^s mip \d+ \d+ \w ({_N})",
        end="^e o f",
    ),
    _Style(  # GLPK's -o, and HiGHS's style 3
        r"^Status:\s+INTEGER|^Columns:\s+0\b",
        rf"^\d+\s+{_X}\s+(?:\*\s+)?{_VALUE}",
        rf"^Objective:.*?({_N}) \(M",
    ),
    _Style(  # HiGHS's style 1
        r"^Columns\n\s+Index Status|^Model status: Empty",
        rf"^\d+\s+(?:[A-Z]{{2}}\s+)?\S+\s+\S+\s+{_VALUE}\s.*\s{_X}$",
        rf"^Objective value: ({_N})",
        end="^Model status",
    ),
    _Style(  # HiGHS's styles 0 and 4
        r"^# Primal solution values\n(?:Feasible|None)",
        rf"^{_X}\s+{_VALUE}",
        rf"^Objective ({_N})",
        complete=False,
    ),
    _Style(  # CBC
        r"\A(?:Optimal|Stopped).* - objective value",
        rf"^(?:\*\*\s*)?\d+\s+{_X}\s+{_VALUE}",
        rf"objective value\s+({_N})",
        complete=False,
    ),
]
_OLD_HIGHS = re.compile(r"\A(\d+) \d+ : Number of columns and rows for primal.*\nT Primal")
# SCIP, Gurobi and MIPLIB: names and values, and nothing else but remarks.
_PLAIN = _Style(
    "", rf"^(?:\d+\s+)?{_X}\s+{_VALUE}", rf"(?i)(?:objective value\s*[:=]|=obj=)\s*({_N})", False
)
_BY_POSITION = replace(_PLAIN, complete=True)
_PLAIN_LINE = r"^(?:$|#|(?:\d+\s+)?[xy]\d+_*\s+\S|solution status:|objective value:|=obj=)"


@dataclass(frozen=True)
class MipSolution:
    chosen: Chosen
    objective: float | None  # as the file states it


def with_numbers(text: str, *names: pa.Array) -> str:
    """With xi in the place of the i-th of any of these names, unless that is a number itself."""
    pieces = pa.array(re.split(r'([\s"]+)', text), pa.string())
    place = pc.coalesce(*(pc.index_in(pieces, own) for own in names))
    numbered = pc.binary_join_element_wise("x", pc.add(place, 1).cast(pa.string()), "")
    is_name = pc.and_not(place.is_valid(), pc.match_substring_regex(pieces, f"^{_N}$"))
    return "".join(pc.if_else(is_name, numbered, pieces).to_pylist())


def _style(text: str) -> _Style | None:
    return next((s for s in _STYLES if re.search(s.evidence, text, re.MULTILINE)), None)


def is_mip_solution(text: str) -> bool:
    plain = re.search(_PLAIN.variable, text, re.MULTILINE) or re.search(_PLAIN.objective, text)
    return bool(plain or _style(text) or _OLD_HIGHS.match(text) or _NO_SOLUTION.search(text))


def _lines(text: str) -> pa.Array:
    lines = pc.split_pattern(pa.array([text], pa.large_string()), "\n").values
    return pc.utf8_trim_whitespace(lines.cast(pa.string()))


def _named_by_position(text: str, columns: int) -> str:
    """HiGHS's style -1 has a line of bare values for each column."""
    values = _lines(text)[5 : 5 + columns].to_pylist()
    return "\n" * 5 + "\n".join(map("x{} {}".format, range(1, columns + 1), values))


def read_mip_solution(
    source: Source, text: str, vertices: int, counted: bool = False
) -> MipSolution:
    """Vertex i is the variable xi, or the i-th. `text` has LF line ends."""

    def line_of(at: int) -> int:
        return text.count("\n", 0, at) + 1

    if failure := _NO_SOLUTION.search(text):
        raise source.error("the solver says that it has no solution", line_of(failure.end()))
    if old := _OLD_HIGHS.match(text):
        text, style = _named_by_position(text, min(int(old[1]), vertices)), _BY_POSITION
    else:
        style = _style(text) or _PLAIN
    if style.end:
        if not (end := re.search(style.end, text, re.MULTILINE)):
            raise source.error("the file is cut short", line_of(len(text.rstrip())))
        text = text[: end.start()] if end[0].startswith("<") else text
    lines = _lines(text)
    if style is _PLAIN:
        odd = np.flatnonzero(~np.array(pc.match_substring_regex(lines, _PLAIN_LINE)))
        if len(odd) or not is_mip_solution(text):
            raise source.error(
                "not a MIP solution as CPLEX, Gurobi, SCIP, HiGHS, CBC or GLPK write them",
                int(odd[0]) + 1 if len(odd) else 1,
            )
    found = pc.extract_regex(lines, style.variable)
    rows: Int64s = np.flatnonzero(np.array(found.is_valid()))
    # HiGHS lists each variable again, under its dual values and its basis.
    vertex, first = np.unique(np.array(found.field("vertex").take(rows).cast(pa.int64())), True)
    if style.variable.startswith("^j"):  # helper variables follow the vertices
        vertex, first = vertex[vertex <= vertices], first[vertex <= vertices]
    rows = rows[first]

    def refuse(bad: Bools, cause: str) -> None:
        if bad.any():
            row = int(rows[bad.argmax()])
            raise source.error(cause.replace("{}", repr(lines[row].as_py())), row + 1)

    value = Notation("value").numbers(found.field("value").take(rows), refuse)
    refuse((vertex < 1) | (vertex > vertices), "{} is not a variable of the instance")
    if counted:
        refuse(
            ~(np.abs(value - np.round(value)) <= 1e-4) | (np.abs(value) > 2**53),
            "{} is no whole number",
        )
    else:
        refuse(np.abs(np.abs(value - 0.5) - 0.5) > 1e-4, "{} is neither 0 nor 1")
    stated = re.search(style.objective, text, re.MULTILINE)
    if (style.complete or not (stated or len(vertex))) and len(vertex) < vertices:
        cause = f"it gives values for {len(vertex):,} of the {vertices:,} variables"
        raise source.error(cause, line_of(len(text.rstrip())))
    chosen: Chosen = np.zeros(vertices, np.int64 if counted else np.bool_)
    chosen[vertex - 1] = np.round(value)
    return MipSolution(chosen, float(stated[1]) if stated else None)

"""Text with neither signature nor counts: what the shape of its rows is evidence for."""

import re
from collections.abc import Callable

import numpy as np
import pyarrow.compute as pc

from kernelpipe.storage.formats.edge_list import TUPLES
from kernelpipe.storage.formats.parsing import column_names as names
from kernelpipe.storage.formats.parsing.delimited import Head, find_delimiter, head_of, sample_lines
from kernelpipe.storage.formats.parsing.labelled import labelled_rows
from kernelpipe.storage.formats.parsing.numbers import is_missing, is_number
from kernelpipe.storage.formats.parsing.rows import Rows
from kernelpipe.storage.formats.parsing.tokenizer import WORD
from kernelpipe.storage.formats.sets import name_lengths
from kernelpipe.storage.sources.source import Source

_RELATIONS = re.compile(r"pp|pd|pr|rc|cr|gl|pm|mp|-+>?|<-+>?|interacts.with", re.IGNORECASE)
_FEW_ROWS = 4  # say nothing about their columns


def _tab_separated(head: Head, hint: str | None) -> bool:
    """Tabs are as often plain blanks; but labels with blanks need a table."""
    cells = [cell for row in [head.first_row, *head.sample] for cell in row[:2]]
    spaced = [cell for cell in cells if " " in cell and not all(map(is_number, cell.split()))]
    return (
        bool(spaced) and (hint == "csv" or head.is_uniform) and not head.first_row[0].endswith(":")
    )


def table_kind(source: Source, hint: str | None) -> str | None:
    """The format of the file, if it is a table."""
    lines = sample_lines(source)
    delimiter = source.delimiter or find_delimiter(lines)
    head = head_of(lines, delimiter)
    if head.has_flags and hint != "edgelist" and not head.has_names:
        return "csv" if delimiter else "table"
    found = names.known_columns(head.first_row, head.sample) if head.has_names else None
    if delimiter in (None, "\t"):
        # SNAP's files are tables too, but the reader of edge lists is the faster.
        plain = found == ("edges", [0, 1]) and len(head.first_row) == 2
        if delimiter and _tab_separated(head, hint):
            return "csv"
        if head.has_names and not (
            plain and (head.commented or not delimiter or hint == "edgelist")
        ):
            return "csv" if delimiter else "table" if head.is_uniform else None
        return None
    if TUPLES.search(source.head()) and not head.has_names and '"' not in "".join(lines[:8]):
        return None
    if any(re.match(r"[^,{]*\s\{|\S+:\s", line) for line in lines[:8]) and hint != "csv":
        return None
    if hint == "edgelist":
        return "csv" if head.is_uniform and " " not in head.first_row[0] else None
    return "csv" if head.has_names or hint or head.is_uniform else None


def _column_of_values(columns: list[tuple[str, ...]]) -> int | None:
    """One that holds fractions, or numbers beside words, and so no members of sets."""
    numeric = [all(is_number(cell) or is_missing(cell) for cell in column) for column in columns]
    for at, column in enumerate(columns):
        if numeric[at] and (any("." in cell for cell in column) or not all(numeric)):
            return at
    return None


def _doubt_sets(source: Source, ask: Callable[[str], None]) -> str:
    """Rows of one length may be a table after all."""
    head = head_of(sample_lines(source), None)
    rows = [head.first_row, *head.sample]
    if not head.is_uniform or len(head.first_row) < 3 or len(rows) < 2:
        return "sets"
    if names.words_above_numbers(head.first_row, head.sample) and len(rows) > 2:
        return "table"
    columns = list(zip(*rows, strict=True))
    if (at := _column_of_values(columns)) is not None:
        raise source.error(
            f"column {at + 1} holds values, so this looks like a table; give the positions of "
            "--source-column and --target-column, or use --format sets",
            head.line,
        )
    middle = set(columns[1])
    if (
        len(columns) == 3
        and _FEW_ROWS * len(middle) <= len(rows)
        and middle.isdisjoint(columns[0] + columns[2])
    ):
        ask("if each line's second word is a relation, give --format sif, and else --format sets")
    return "sets"


def _is_sif(source: Source) -> bool:
    head = head_of(sample_lines(source), None)
    rows = [row for row in [head.first_row, *head.sample] if len(row) > 1]
    return bool(rows) and all(len(row) > 2 and _RELATIONS.fullmatch(row[1]) for row in rows)


def _third_is_data(rows: Rows) -> bool | None:
    """None if it is no number. No set repeats a vertex, and its vertices are of one kind."""
    first, second, third = (rows.column(i) for i in range(3))
    number = r"^[+-]?[\d.]+(e[+-]?\d+)?$"
    if not pc.all(pc.match_substring_regex(third.strings(), number)).as_py():
        return None
    repeats = (third.value == first.value) | (third.value == second.value)
    return bool((repeats | (third.value == WORD) | (first.value == WORD)).any())


def by_rows(source: Source, ask: Callable[[str], None]) -> str:
    """Edge list or sets. A third column can be a third vertex or a weight."""
    if TUPLES.search(source.head()):
        return "edgelist"
    if _is_sif(source):
        return "sif"
    shortest, longest, first_line, data = 2**31, 0, 1, False
    lines = singles = 0
    for rows in labelled_rows(source, lambda *_: None):
        if not longest and 2 * np.count_nonzero(name_lengths(rows)) > len(rows):
            return "sets"
        first_line = first_line if longest else int(rows.line[0])
        shortest, longest = min(shortest, rows.sizes.min()), max(longest, rows.sizes.max())
        lines, singles = lines + len(rows), singles + int(np.count_nonzero(rows.sizes == 1))
        if shortest >= 2 and len(wide := rows.where(rows.sizes > 2)):
            opens = wide.first_where(wide.starts_with("{"))
            if ((opens >= 2) & (opens < wide.sizes)).all():
                return "edgelist"
            if (is_data := _third_is_data(wide)) is None:
                return _doubt_sets(source, ask)
            data |= is_data
    if longest == 0:
        raise source.error("the file is empty", 1)
    if shortest == longest and (longest == 2 or (data and 2 < longest <= 4)):
        return "edgelist"
    if shortest == longest == 3:
        cause = "three numbers a line may be sets or weighted edges; use --format sets or edgelist"
        raise source.error(cause, first_line)
    if longest == 1:
        raise source.error(
            "every line holds one label; if these are sets, use --format sets, "
            "and if the file is one set, name its folder with --file-as-set",
            1,
        )
    if _leads_like_lists(source):
        ask("if these are lists of neighbours, give --format adjlist, and else --format sets")
    elif longest == 2 and 10 * singles < lines:
        ask("a few lines hold one label; give --format sets, or for a graph --format adjlist")
    elif data and shortest == 2 and longest == 3:
        ask("if a third number is a weight, give --format edgelist, and else --format sets")
    return _doubt_sets(source, ask)


def _leads_like_lists(source: Source) -> bool:
    """In adjacency lists, every label begins one line."""
    rows = next(labelled_rows(source, lambda *_: None))
    leaders, labels = rows.column(0).strings(), rows.strings().unique()
    whole = source.path.stat().st_size <= len(rows.text) + 3
    distinct = len(leaders.unique()) == len(rows) > _FEW_ROWS
    return distinct and (
        len(labels) == len(rows) if whole else bool((np.diff(rows.column(0).value) == 1).all())
    )

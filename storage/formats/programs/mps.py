"""MPS, fixed or free, by OR-Tools' reader."""

import re
from contextlib import closing
from typing import Any

import numpy as np
import pyarrow as pa

from kernelpipe.core.budget import Budget
from kernelpipe.core.methods.outside.helper import Helper
from kernelpipe.core.search.method import MethodError
from kernelpipe.storage.building.builder import Builder
from kernelpipe.storage.formats.options import ReadOptions
from kernelpipe.storage.formats.programs.model import NO_SET_PROBLEM, LinearModel, build
from kernelpipe.storage.lake.tables import Tables
from kernelpipe.storage.sources.source import Source

_BEYOND = re.compile(r"\n(SOS|QUADOBJ|QMATRIX|QSECTION|QCMATRIX|CSECTION|INDICATORS|GENCONS)\b")
_SENSE = re.compile(r"(?i)(?<![^\n])OBJSENSE(\s+)(MAX|MIN)\w*")
_END = re.compile(r"\nENDATA\b")
_BY_PULP = "*SENSE:Maximize"


def _parsed(source: Source, text: str) -> dict[str, Any]:
    found: dict[str, Any] = {}

    def report(kind: str, content: Any) -> bool:
        found[kind] = content
        return True

    try:
        with closing(Helper("mps", {"text": text})) as helper:
            helper.listen(Budget(), report)
    except MethodError as error:
        raise source.error(f"the reader for MPS did not end, as {error}") from None
    if "model" not in found:
        line = re.search(r"Line (\d+)", cause := found["refusal"].strip())
        cause = re.sub(r"^\W*[A-Z_]{8,}: ", "", cause).partition("; Line")[0][:200]
        raise source.error(f"not valid MPS: {cause}", int(line[1]) if line else 1)
    return dict(found["model"])


def read(source: Source, builder: Builder, options: ReadOptions) -> Tables:
    text = source.text().replace("\r\n", "\n").replace("\r", "\n")
    if beyond := _BEYOND.search(text):
        line = text.count("\n", 0, beyond.end()) + 1
        raise source.error(f"{NO_SET_PROBLEM}it has the section {beyond[1]}", line)
    if not _END.search(text, max(0, len(text) - 65536)):
        raise source.error("the file is cut short: it lacks ENDATA", text.rstrip().count("\n") + 1)
    head = text[:4096]
    if sense := _SENSE.search(head):  # OR-Tools knows only one of its spellings
        text = head[: sense.start()] + "*" + "\n*" * sense[1].count("\n") + text[sense.end() :]
    found = _parsed(source, text)
    if found["others"]:
        raise source.error(f"{NO_SET_PROBLEM}it has {found['others'][0].replace('_', ' ')}", 1)
    by_pulp = head.startswith(_BY_PULP) and not sense
    builder.note(f"it is read as a maximum, as PuLP's comment {_BY_PULP} says", by_pulp)
    own = {name: np.asarray(found[name]) for name in ("lower", "upper", "least", "most", "factor")}
    own |= {name: np.asarray(found[name]).astype(np.int64) for name in ("row", "column")}
    gain = np.zeros(len(found["variables"]))
    gain[np.asarray(found["gain_of"]).astype(np.int64)] = found["gain"]
    model = LinearModel(
        variables=pa.array(found["variables"], pa.string()),
        rows=pa.array(found["rows"], pa.string()),
        whole=np.asarray(found["whole"]) > 0,
        gain=gain,
        maximises=sense[2].upper() == "MAX" if sense else by_pulp,
        constant=found["constant"],
        **own,
    )
    return build(model, source, text, builder)

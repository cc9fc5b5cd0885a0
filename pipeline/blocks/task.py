"""Reduces one block. Its result is a file named by all that went in, so it is never made twice."""

import hashlib
import json
import threading
import uuid
import zipfile
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from kernelpipe.core.deadline import Deadline
from kernelpipe.core.engines.engine import engine_for
from kernelpipe.core.graphs.hypergraph import Hypergraph
from kernelpipe.core.jit import Bools, Int32s
from kernelpipe.core.model.model import Model
from kernelpipe.core.model.traits import Trait
from kernelpipe.core.reduction.plan import Plan
from kernelpipe.core.reduction.scope import Scope
from kernelpipe.core.reduction.stage import Effect, Reduction, summed
from kernelpipe.core.reduction.undo import Undo
from kernelpipe.core.structures.growth import grown
from kernelpipe.pipeline.blocks.cut import Block
from kernelpipe.pipeline.host.code import code_hash
from kernelpipe.storage.lake.media.staging_area import StagingArea

# NumPy parses an array's header with `ast`, which Python 3.11 cannot run on two threads at once.
_parsing = threading.Lock()


@dataclass(frozen=True)
class BlockJob:
    block: Block
    frame: Model
    traits: Trait  # that the rules may give it
    plans: tuple[Plan, ...]
    frozen: Bools
    awake: Bools | None
    results: Path
    staging: StagingArea | None = None  # has the results, if the lake is in a bucket
    is_abroad: bool = False

    def files(self) -> list[Path]:
        return self.block.spool.files()

    def moved_to(self, folder: Path) -> "BlockJob":
        block = replace(self.block, spool=self.block.spool.at(folder / "block"))
        return replace(self, block=block, results=folder, is_abroad=True)


@dataclass(frozen=True)
class Reduced:
    """A block's counts, and the file with its kernel and undo logs."""

    path: Path
    vertices: int
    edges: int
    pins: int
    offset: int
    effects: tuple[Effect, ...]
    reused: bool

    @classmethod
    def open(cls, path: Path, reused: bool) -> "Reduced":
        with _parsing, np.load(path) as file:
            effects = tuple(Effect(*row) for row in json.loads(file["effects"].item()))
            vertices, edges, pins, offset = file["counts"].tolist()
        return cls(path, vertices, edges, pins, offset, effects, reused)

    def array(self, name: str) -> Any:
        """`profit`, `penalty`, or `survivors`: the frozen vertices left, above their kernel ids."""
        with _parsing, np.load(self.path) as file:
            return file[name]

    def kernel(self, first: int, vertices: int) -> Hypergraph:
        """As a chunk of the whole kernel, in which its vertices begin at `first`."""
        with _parsing, np.load(self.path) as file:
            return Hypergraph(vertices, file["start"], file["pins"] + np.int32(first))

    def undos(self, first: int) -> list[Undo]:
        with _parsing, np.load(self.path) as file:
            return [
                Undo(vertices, slots, file[f"kept{i}"], file[f"log{i}"], first)
                for i, (vertices, slots) in enumerate(file["undos"].tolist())
            ]


def _survivors(frozen: Bools, reduction: Reduction) -> Int32s:
    """Frozen vertices are never merged away or made anew, so `kept` follows them."""
    origin = np.where(frozen, np.arange(len(frozen), dtype=np.int32), np.int32(-1))
    for undo in reduction.logs():
        origin = grown(origin, undo.slots, -1)[undo.kept]
    return np.stack([origin[origin >= 0], np.flatnonzero(origin >= 0).astype(np.int32)])


def _save(path: Path, job: BlockJob, reduction: Reduction) -> None:
    h, undos = reduction.kernel.h, list(reduction.logs())
    arrays: dict[str, Any] = {
        "counts": [h.vertices, h.edges, h.pin_count, reduction.offset],
        "effects": json.dumps(summed(reduction.effects), default=int),
        "survivors": _survivors(job.frozen, reduction),
        "undos": [(undo.vertices, undo.slots) for undo in undos],
        "start": h.start,
        "pins": h.pins,
    }
    if job.frame.profits is not None:
        arrays["profit"] = reduction.kernel.profit
    if Trait.PENALTIES in job.traits:
        arrays["penalty"] = reduction.kernel.penalty
    for i, undo in enumerate(undos):
        arrays |= {f"kept{i}": undo.kept, f"log{i}": undo.log}
    partial = path.with_name(f"{uuid.uuid4().hex}.partial")
    with partial.open("wb") as file:
        np.savez(file, **arrays)
    partial.replace(path)


def _is_intact(path: Path) -> bool:
    try:
        with zipfile.ZipFile(path) as archive:
            return archive.testzip() is None
    except (OSError, EOFError, zipfile.BadZipFile):
        return False


def _name(job: BlockJob, model: Model) -> str:
    plans = [(sorted(plan.rules), plan.limits, plan.memory) for plan in job.plans]
    digest = hashlib.sha256(repr((code_hash(), job.traits, plans)).encode())
    for array in model.h.start, model.h.pins, job.frozen, job.awake, model.profits, model.penalties:
        digest.update(b"-" if array is None else hashlib.sha256(array.data).digest())
    return digest.hexdigest()[:32]


def reduce_block(job: BlockJob, deadline: Deadline) -> Reduced:
    model, engine = job.block.load(job.frame), engine_for(job.traits)
    path = job.results / f"{_name(job, model)}.npz"
    if _is_intact(path) or (job.staging and job.staging.get(path) and _is_intact(path)):
        return Reduced.open(path, reused=True)
    reduction, scope = Reduction(model), Scope(job.frozen, job.awake).widened(model.h)
    for plan in job.plans:
        if not deadline.has_passed() and (scope.awake is None or scope.awake.any()):
            step = engine.reduce(reduction.kernel, plan, deadline, scope)
            reduction, scope = reduction.then(step), scope.after(step)
    is_cut_short = deadline.has_passed()
    if is_cut_short:  # it may be half done, which no later run should inherit
        path = job.block.spool.path.with_name(f"{uuid.uuid4().hex}.npz")
    _save(path, job, reduction)
    if job.staging and (job.is_abroad or not is_cut_short):
        job.staging.put(path)
    return Reduced.open(path, reused=False)


def at_hand(result: Reduced, job: BlockJob, deadline: Deadline) -> Reduced:
    """With its file on this machine. A twin of this run that ends first clears the staging."""
    if job.staging is None or result.path.is_relative_to(job.results):
        return result
    if job.staging.get(path := job.results / result.path.name) and _is_intact(path):
        return replace(result, path=path)
    return reduce_block(job, deadline)

"""Matrices written out in full: as text, perhaps with labels, or by NumPy and SciPy."""

import tokenize
import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from kernelpipe.core.errors import InputError
from kernelpipe.storage.building.builder import Builder
from kernelpipe.storage.formats.matrices import (
    Axis,
    Matrix,
    dense_entries,
    is_closed_graph,
    sparse_matrix,
)
from kernelpipe.storage.formats.options import ReadOptions
from kernelpipe.storage.formats.parsing.cells import arrow_table
from kernelpipe.storage.formats.parsing.labelled import unquoted
from kernelpipe.storage.formats.parsing.rows import Rows, RowStream
from kernelpipe.storage.formats.parsing.tokenizer import WITH_COMMAS
from kernelpipe.storage.formats.table import read_table
from kernelpipe.storage.lake.tables import Tables
from kernelpipe.storage.sources.source import Source
from kernelpipe.storage.sources.unpack import FREE_EXPANSION, MOST_EXPANSION

_DAMAGE = (
    *(ValueError, TypeError, LookupError, EOFError, OSError, SyntaxError, RuntimeError),
    *(zipfile.BadZipFile, zlib.error, tokenize.TokenError),
)
_AS_MATRIX = "if it is a matrix, give --choose rows or --choose columns, and perhaps --where"


def looks_like_matrix(values: NDArray[Any], complete: bool = True) -> bool:
    """Sets and edges do not repeat a label in a row, as these rows, perhaps the first, do zero."""
    height, width = values.shape
    if width < 3 or height < 2:
        return False
    if np.isin(values, (0, 1)).all():
        return True
    if height > width or (complete and height < width):
        return False
    zeros = (values == 0).sum(axis=1)
    return bool(not values.diagonal().any() or 2 * np.count_nonzero(zeros > 1) > height)


@dataclass(frozen=True)
class _Text:
    width: int
    labels: pa.Array | None  # in a first row
    row_labels: bool

    def values(self, rows: Rows) -> NDArray[Any]:
        size = self.width + self.row_labels
        rows.expect_sizes(size, size, f"{self.width} values")
        return rows.columns(self.row_labels).numbers("value", np.inf).reshape(-1, self.width)


def _shape_of(rows: Rows) -> _Text:
    first, rest = rows.part(0, 1), rows.part(1)
    if len(rest) and (rest.sizes == rest.sizes[0]).all():
        corner = first.word(0) == '""'  # R's name for the column of labels
        names, width = unquoted(first.columns(corner)).strings(), int(rest.sizes[0])
        down = unquoted(rest.column(0)).strings()
        for labels in names, names[1:]:
            if len(labels) == len(labels.unique()) == width - 1 > 2 and labels[: len(down)].equals(
                down
            ):
                return _Text(width - 1, labels, True)
    return _Text(int(first.sizes[0]), None, False)


def is_text_matrix(source: Source, wanted: bool = False) -> bool:
    """If one is `wanted`, rows of numbers of one length will do."""
    stream = RowStream(source, WITH_COMMAS)
    batches = stream.take()
    try:
        if (rows := next(batches, None)) is None:
            return False
        text = _shape_of(rows)
        values = text.values(rows.part(text.labels is not None))
        complete = next(batches, None) is None
    except InputError:
        return False
    if text.labels is not None and len(values) > 2:
        return not complete or len(values) == text.width
    return wanted or looks_like_matrix(values, complete)


def read_text(source: Source, builder: Builder, options: ReadOptions) -> Tables:
    if (head := next(RowStream(source, WITH_COMMAS).take(), None)) is None:
        raise source.error("the file is empty", 1)
    text = _shape_of(head)

    def blocks() -> Iterator[NDArray[Any]]:
        stream = RowStream(source, WITH_COMMAS)
        if text.labels is not None:
            stream.one()
        return map(text.values, stream.take())

    height = sum(map(len, blocks()))
    if text.labels is not None and height != text.width:
        raise head.error(f"{height:,} rows do not match {text.width:,} labels")
    labels = 0 if text.labels is None else text.labels
    matrix = Matrix(
        Axis(height, labels),
        Axis(text.width, labels),
        dense_entries(blocks, options),
        is_graph=lambda p: (
            options.aim.is_given and p.diagonal == height and is_closed_graph(p, options, height)
        ),
    )
    return matrix.build(builder, options)


def from_array(
    array: NDArray[Any], builder: Builder, options: ReadOptions, labels: pa.Array | int = 0
) -> Tables:
    """`labels` are those of both sides."""
    if array.dtype.kind not in "biuf" or not (options.where or np.isfinite(array).all()):
        raise InputError(builder.source, "a matrix must hold finite numbers, or be read by --where")
    matrix = Matrix(
        Axis(len(array), labels),
        Axis(array.shape[1], labels),
        dense_entries(lambda: [array], options),
        is_graph=lambda pattern: is_closed_graph(pattern, options, len(array)),
    )
    return matrix.build(builder, options)


def kind_of(array: NDArray[Any], builder: Builder, options: ReadOptions) -> str:
    """Whether an array is a "matrix", a list of "edges", or rows that are "sets"."""
    if array.ndim != 2:
        raise InputError(builder.source, f"an array must have two dimensions, not {array.ndim}")
    numeric, (height, width) = array.dtype.kind in "biuf", array.shape
    two_by_two = height == width == 2 and numeric and not array.diagonal().any()
    if (
        options.model
        or options.asks_matrix
        or array.dtype == np.bool_
        or two_by_two
        or (numeric and looks_like_matrix(array))
    ):
        builder.heeded.add("model")
        return "sets" if options.model == "sets" else "matrix"
    if array.dtype.kind == "f" and (array != array.round()).any():
        raise InputError(builder.source, f"fractions are no labels; {_AS_MATRIX}")
    if numeric and 2 not in array.shape:
        has_repeats = not np.diff(np.sort(array), axis=1).all()
        cure = f"if its rows are sets of labels, give --model sets, and {_AS_MATRIX}"
        builder.ask(f"a row repeats a number, as no set does; {cure}", has_repeats)
    builder.note("each column is read as an edge", height == 2 < width)
    return "edges" if 2 in array.shape else "sets"


def from_edge_array(array: NDArray[Any], builder: Builder, options: ReadOptions) -> Tables:
    ends = array.T if array.shape[1] == 2 else array
    ends = ends.astype(np.int64 if ends.dtype.kind == "f" else ends.dtype.newbyteorder("="))
    table = arrow_table(builder.source, pa.table({"source": ends[0], "target": ends[1]}))
    tables = read_table(table, builder, options)
    builder.account.vertices.word, builder.inferred = "", {}
    builder.account.doubts.clear()  # it has no columns to give roles
    return tables


def _sparse(arrays: Any, source: Source) -> Matrix:
    """As `scipy.sparse.save_npz` writes it."""
    form, (height, width) = arrays["format"].item(), arrays["shape"].tolist()
    form = form.decode() if isinstance(form, bytes) else form
    if form == "coo":
        row, column = arrays["coords"] if "coords" in arrays else (arrays["row"], arrays["col"])
    elif form in ("csr", "csc"):
        sizes = np.diff(arrays["indptr"])
        row, column = (np.repeat(np.arange(len(sizes)), sizes), arrays["indices"])[
            :: 1 if form == "csr" else -1
        ]
    else:
        raise source.error(f"a sparse matrix in {form} form; save it as csr, csc or coo")
    if (
        not len(row) == len(column) == len(value := arrays["data"])
        or value.dtype.kind not in "biufc"
    ):
        raise source.error("the values of this sparse matrix do not match its entries")
    if ((row < 0) | (row >= height) | (column < 0) | (column >= width)).any():
        raise source.error(f"an entry lies outside the {height} × {width} matrix")
    return sparse_matrix((height, width), row, column, value)


def _load(source: Source) -> Matrix | NDArray[Any]:
    if source.head(2) != b"PK":
        return np.load(source.path, mmap_mode="r")
    with np.load(source.path) as arrays:
        most = max(FREE_EXPANSION, 10 * MOST_EXPANSION * source.path.stat().st_size)
        if sum(member.file_size for member in arrays.zip.infolist()) > most:
            raise source.error("it unpacks to far more than its size; save it uncompressed")
        if {"format", "shape", "data"} <= set(arrays):
            return _sparse(arrays, source)
        if len(arrays.files) != 1:
            raise source.error(f"it holds the arrays {', '.join(arrays.files)}; save just one")
        return arrays[arrays.files[0]]


def read_numpy(source: Source, builder: Builder, options: ReadOptions) -> Tables:
    try:
        found = _load(source)
    except _DAMAGE as error:
        raise source.error(f"not a readable NumPy file: {error}") from None
    if isinstance(found, Matrix):
        return found.build(builder, options)
    if options.within is not None:
        from kernelpipe.storage.formats.frames import array_table
        from kernelpipe.storage.formats.points.neighbours import read_points

        return read_points(array_table(source.name, found), builder, options)
    kind = kind_of(found, builder, options)
    if kind == "sets":
        shape = " × ".join(map(str, found.shape))
        raise source.error(f"a {shape} array is no list of edges; {_AS_MATRIX}")
    return (from_array if kind == "matrix" else from_edge_array)(found, builder, options)

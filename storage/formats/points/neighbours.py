"""`--within`: the graph of points, or each site with the points in its reach."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pyarrow as pa

from kernelpipe.core.errors import InputError
from kernelpipe.core.graphs.hypergraph import Hypergraph
from kernelpipe.core.jit import Int64s
from kernelpipe.storage.building.builder import Builder
from kernelpipe.storage.building.grid import pairs_within, sampled_pairs
from kernelpipe.storage.building.weight_table import WeightTable
from kernelpipe.storage.formats.opening import table_beside
from kernelpipe.storage.formats.options import ROLES, ReadOptions, columns_of
from kernelpipe.storage.formats.parsing.cells import Table
from kernelpipe.storage.formats.points.rows import Points, points_of
from kernelpipe.storage.formats.tabular.attributes import set_aside
from kernelpipe.storage.formats.tabular.layout import find_column, has_columns
from kernelpipe.storage.lake.accounts import CONFLICTS, HITTING, Side
from kernelpipe.storage.lake.places import chord, in_space
from kernelpipe.storage.lake.streamed import ahead
from kernelpipe.storage.lake.tables import Tables

MOST_PAIRS = 500_000_000
_MARGIN, _TELLING = 1.2, 100  # for the error of sampling; pairs in the sample


def _pairs(
    edges: Points, vertices: Points, builder: Builder, options: ReadOptions, is_graph: bool
) -> Iterator[tuple[int, Int64s]]:
    """As `pairs_within` gives them, but sorted."""
    assert options.within is not None
    points, radius = in_space(vertices.places), chord(vertices.places, options.within)
    centres = points if edges is vertices else in_space(edges.places)
    most, found = MOST_PAIRS if options.max_pairs is None else options.max_pairs, 0

    def refuse(count: str) -> InputError:
        cause = f"--within {options.within:g} gives {count} pairs, over the limit of {most:,}"
        return InputError(builder.source, f"{cause}; --max-pairs raises it")

    if len(centres) * len(points) > most:
        sampled, share = sampled_pairs(centres, points, radius)
        estimate = (sampled / share - len(points)) / 2 if is_graph else sampled / share
        if estimate > _MARGIN * most and sampled >= _TELLING:
            raise refuse(f"about {int(float(f'{estimate:.2g}')):,}")
    for done, keys in pairs_within(centres, points, radius, is_graph):
        if (found := found + len(keys)) > most:
            raise refuse(f"at least {found:,}")
        keys.sort()
        yield done, keys


def _graph(points: Points, builder: Builder, options: ReadOptions) -> Tables:
    builder.add_graph(Hypergraph.of_pairs(0, np.empty(0, np.int32)))
    for done, keys in ahead(_pairs(points, points, builder, options, True)):
        ends = np.empty(2 * len(keys), np.int32)
        ends[0::2], ends[1::2] = keys >> 32, keys
        builder.add_graph(Hypergraph.of_pairs(0, ends))
        builder.progress("joining points", done, len(points.places))
    builder.account.vertices, builder.account.edges = points.side, Side("pairs in reach")
    builder.doubt("it is a graph of points, which ds and mwds cover", HITTING)
    builder.places = points.places
    problem = "mis" if options.value is None else "mwis"
    if (value := points.value) is not None:
        builder.set_weight_table = WeightTable(points.source, points.names.cast(pa.string()), value)
    return builder.finish(len(points.places), points.labels, points.weight, problem)


def _reaches(sites: Points, points: Points, builder: Builder, options: ReadOptions) -> Tables:
    edges, vertices = (sites, points) if options.aim.chooses_sets else (points, sites)
    weight, first = edges.weight if options.aim.chooses_sets else edges.value, 0
    for done, keys in ahead(_pairs(edges, vertices, builder, options, False)):
        start = np.searchsorted(keys, np.arange(first, done + 1) << 32)
        builder.add_sets(
            start, keys.astype(np.int32), None if weight is None else weight[first:done]
        )
        builder.progress("joining points", first := done, len(edges.places))
    builder.name_sets([edges.names])
    builder.numbered_sets = isinstance(edges.labels, int)
    builder.account.vertices, builder.account.edges = vertices.side, edges.side
    if sites is points:
        text = "each point was read with those in its reach; read its file again with this problem"
        builder.doubt(text, CONFLICTS)
    builder.places = pa.concat_tables([vertices.places, edges.places])
    own = vertices.value if options.aim.chooses_sets else vertices.weight
    return builder.finish(len(vertices.places), vertices.labels, own, options.aim.implied)


def _sites(builder: Builder, options: ReadOptions, points: Points) -> Points:
    table = table_beside(options.sites, "the sites", builder.folder / "sites", builder, options)
    ignored = [
        i for own in columns_of(options.ignore) if (i := find_column(table, own)) is not None
    ]
    table = set_aside(replace(table, ignored=tuple(ignored)), options)
    shared = options.coordinates if has_columns(table, options.coordinates) else None
    options = replace(options, where=None, header=None, skip=None, footer=None, coordinates=shared)
    sites = points_of(table, builder, options, options.choose, True, "site")
    if (own := sites.places.column_names) != (other := points.places.column_names):
        cause = f"the sites have {', '.join(own)}, but {points.source} has {', '.join(other)}"
        raise table.error(cause)
    return sites


def read_points(table: Table, builder: Builder, options: ReadOptions) -> Tables:
    builder.heeded |= {"within", "sites", "coordinates", "max_pairs", "model", "header", *ROLES}
    builder.variant, alone = "points", options.sites is None
    builder.account.chosen = "edges" if options.aim.chooses_sets else "vertices"
    roles = {tuple(columns_of(role)) for role in (options.choose, options.members)} - {()}
    if alone and len(roles) > 1:
        raise table.error("without --sites the points are the sites, so they have one label")
    role = options.members or (options.choose if alone else None)
    points = points_of(table, builder, options, role, alone, "point")
    if alone and not options.aim.is_cover_of_points and options.members is None:
        return _graph(points, builder, options)
    return _reaches(points if alone else _sites(builder, options, points), points, builder, options)

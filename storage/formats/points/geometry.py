"""Points from a column of geometries, and whether their coordinates are on a map."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from kernelpipe.core.jit import Floats
from kernelpipe.storage.building.findings import Findings
from kernelpipe.storage.building.label_types import is_list, is_numeric, list_sizes
from kernelpipe.storage.formats.options import ReadOptions
from kernelpipe.storage.formats.parsing.cells import LON_LAT, Cells, Table
from kernelpipe.storage.formats.parsing.numbers import LARGEST
from kernelpipe.storage.formats.points.columns import MODELS

_TRUE_TO_SCALE = 0.01
_WHICH = "give --model sphere for metres on the Earth, or --model plane for its own unit"


def points_in(cells: Cells, at: int) -> Floats:
    """The x and y of each: of WKT, WKB, GeoArrow's structs or GeoJSON's lists."""
    column, cause = cells.columns[at], "expected a point, found {}; take the centroids of shapes"
    cells.refuse(column, ~cells.given(at), "this point has no geometry")
    if pa.types.is_struct(column.type) and [own.name for own in column.type][:2] == ["x", "y"]:
        return np.column_stack([np.array(own, np.float64) for own in column.flatten()[:2]])
    if is_list(column.type) and is_numeric(column.type.value_type):
        cells.refuse(column, list_sizes(column) < 2, cause)
        return np.array(column.flatten(), np.float64)[np.array(column.offsets)[:-1, None] + [0, 1]]
    import shapely

    if column.type == pa.string():
        text = pc.replace_substring_regex(column, "^SRID=4326;", "")
        is_hex = pc.match_substring_regex(text, "^0[01][[:xdigit:]]+$").true_count
        parse, column = shapely.from_wkb if is_hex else shapely.from_wkt, text
    elif pa.types.is_binary(column.type):
        parse = shapely.from_wkb
    else:
        cells.refuse(column, cells.given(at), cause)
    with np.errstate(over="ignore"):
        shapes = parse(np.array(column, object), on_invalid="ignore")
    is_point = (shapely.get_dimensions(shapes) == 0) & (shapely.get_num_coordinates(shapes) == 1)
    cells.refuse(column, ~is_point, cause)
    return shapely.get_coordinates(shapes)


def may_be_degrees(x: Floats, y: Floats) -> bool:
    is_within = max(np.abs(x).max(initial=0), np.abs(y).max(initial=0)) <= 180
    return bool(is_within and min(np.abs(x).max(initial=0), np.abs(y).max(initial=0)) <= 90)


def are_all_in_reach(x: Floats, y: Floats, radius: float) -> bool:
    """By a radius that might be in metres."""
    if (
        len(x) < 2
        or not (x % 1 + y % 1).any()
        or radius <= (extent := np.hypot(np.ptp(x), np.ptp(y)))
    ):
        return False
    return bool(radius >= 100 or (radius >= 10 and np.abs(y).min() > extent))


def placed(xy: Floats, table: Table, found: Findings, options: ReadOptions) -> dict[str, Floats]:
    """A projection in metres that is true to scale is a plane, and any other goes on the sphere."""
    if not (np.abs(xy) < LARGEST).all():
        raise table.error("a coordinate is not a number below 1e100")
    (x, y), model, crs = xy.T.copy(), options.model_among(MODELS, ""), table.crs
    if model == "plane" or not (model or crs or may_be_degrees(x, y)):
        return {"x": x, "y": y}
    if not (model or crs or are_all_in_reach(x, y, options.within or 0)):
        found.ask(f"its geometries may be in degrees or not; {_WHICH}")
    if crs and crs != LON_LAT:
        import pyproj

        try:
            crs = pyproj.CRS.from_user_input(crs)
            lon, lat = pyproj.Transformer.from_crs(crs, LON_LAT, always_xy=True).transform(x, y)
        except pyproj.exceptions.ProjError as error:
            raise table.error(
                f"its coordinate system is unknown: {str(error)[:80]}; see --model"
            ) from None
        if crs.is_projected and len(x) and not model:
            unit = crs.axis_info[0].unit_name
            scale = pyproj.Proj(crs).get_factors(lon[:99], lat[:99])
            found.ask(f"its coordinates are in {unit}; {_WHICH}", unit != "metre")
            scales = np.append(scale.meridional_scale, scale.parallel_scale)
            if np.abs(scales - 1).max() < _TRUE_TO_SCALE:
                return {"x": x, "y": y}
        x, y = lon, lat
    if not (np.abs(y).max(initial=0) <= 90 and np.abs(x).max(initial=0) <= 360):
        raise table.error("its coordinates are no longitudes and latitudes; see --model plane")
    return {"lat": y, "lon": x}

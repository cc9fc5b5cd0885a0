"""Which columns of a table hold the points' coordinates and labels."""

from kernelpipe.storage.formats.options import ReadOptions, columns_of
from kernelpipe.storage.formats.parsing import column_names as names
from kernelpipe.storage.formats.parsing.cells import Table
from kernelpipe.storage.formats.parsing.numbers import are_mostly_numbers
from kernelpipe.storage.formats.tabular.layout import own_columns, positions, shown

_AXES = {
    "x": ("x", "easting", "xcoord"),
    "y": ("y", "northing", "ycoord"),
    "z": ("z", "zcoord"),
    "lat": ("lat", "latitude"),
    "lon": ("lon", "lng", "long", "longitude"),
}
_LABELS = "id", "label", "name", "site", "client", "point", "key"
_GEOMETRIES = (
    "geometry",
    "geom",
    "thegeom",
    "wkt",
    "wkb",
    "wkbgeometry",
    "shape",
    "location",
    "point",
)
MODELS = "plane", "sphere"
_HOW = "name them with --coordinates"


def _named(table: Table, axis: str) -> list[int]:
    """Called just so, or else with that word in the name, as stop_lat and decimalLatitude."""
    known, columns = set(_AXES[axis]), list(enumerate(table.first_row))
    exact = [i for i, name in columns if names.plain(name) in known]
    return exact or [i for i, name in columns if known.intersection(names.words(name))]


def _by_names(table: Table, model: str) -> list[int]:
    x, y, z, lat, lon = (_named(table, axis) for axis in _AXES)
    if lat and lon and x and y and not model:
        cause = f"it has both x and y, and latitude and longitude; {_HOW}, as their units differ"
        raise table.error(cause)
    on_sphere = bool(lat and lon) and not (x and y and model == "plane")
    z = [i for i in z if names.words(table.first_row[i]) in _like(table, x)]
    found = [lat, lon] if on_sphere else [x, y, *[z] * bool(z)]
    if set(map(len, found)) != {1}:
        raise table.error(f"cannot tell which of {shown(table)} are the coordinates; {_HOW}")
    return [at for (at,) in found]


def _like(table: Table, x: list[int]) -> list[list[str]]:
    """The names that a z may have beside this x: a z_score is no coordinate."""
    own = [names.words(table.first_row[i].replace("x", "z").replace("X", "Z")) for i in x]
    return [*own, *([name] for name in _AXES["z"])]


def _without_names(table: Table) -> list[int]:
    """All the columns, or all but a first one of text or of numbers that count the rows."""
    columns = list(range(len(table.first_row)))
    cells = [[table.first_row[i], *rest] for i, rest in enumerate(table.head(columns))]
    counts = all(map(str.isdecimal, cells[0])) and len(set(cells[0])) == len(cells[0])
    if len(columns) > 2 and counts and all(cell.isdecimal() for cell in cells[1] + cells[2]):
        raise table.error(f"the first column may hold labels or coordinates; {_HOW}, as in 2,3")
    labelled = len(columns) > 2 and (counts or not are_mostly_numbers(cells[0]))
    if len(columns := columns[labelled:]) > 3:
        raise table.error(f"cannot tell which columns are the coordinates; {_HOW}, as in 2,3")
    return columns


def geometry_column(table: Table, options: ReadOptions) -> int | None:
    """The one that is named, or else one called as usual where there are no plain coordinates."""
    if len(given := positions(table, options.coordinates)) == 1:
        return given[0]
    x, y, _, lat, lon = (_named(table, axis) for axis in _AXES)
    is_plain = given or (table.crs is None and ((x and y) or (lat and lon)))
    return None if is_plain else names.find(table.first_row, _GEOMETRIES)


def coordinates(table: Table, options: ReadOptions, header: bool) -> tuple[list[int], bool]:
    """Also says whether they are latitude and longitude, which then come in that order."""
    model = options.model_among(MODELS, "")
    if columns_of(options.coordinates):
        found = positions(table, options.coordinates)
        if len(set(found)) != len(found) or len(found) not in (2, 3):
            raise table.error("--coordinates needs two or three different columns")
    else:
        found = _by_names(table, model) if header else _without_names(table)
    lat, lon = (
        [i for i in _named(table, axis) if header and i in found] for axis in ("lat", "lon")
    )
    on_sphere = model == "sphere" or (bool(lat and lon) and not model)
    if on_sphere and len(found) > 2:
        raise table.error("points on the sphere have two coordinates, latitude and longitude")
    if on_sphere and not ((lat and lon) or columns_of(options.coordinates)):
        raise table.error("say which is the latitude: give --coordinates LAT,LON")
    return lat + lon if on_sphere and lat and lon else found, on_sphere


def likely_labels(table: Table, header: bool, taken: list[int]) -> list[int]:
    """The columns that may tell the points apart, the likeliest first."""
    if not header:
        return [0] * (0 not in taken)
    own = own_columns(table)
    words = {i: names.words(table.first_row[i]) for i in own}
    found = [i for known in _LABELS for i in own if words[i] == [known]]
    found += [i for i in own if words[i][-1:] in (["id"], ["name"])]
    found += [i for i in own[:1] if not are_mostly_numbers(table.head([i])[0])]
    found += [i for i in range(len(table.first_row)) if i in table.index or i not in own]
    return [i for i in dict.fromkeys(found) if i not in taken]

"""Where points are: columns x, y and perhaps z, or lat and lon."""

import numpy as np
import pyarrow as pa

from kernelpipe.core.jit import Floats

EARTH = 6_371_000.0  # its mean radius, in metres
PLANE, SPHERE = ("x", "y", "z"), ("lat", "lon")
_ROUNDING = 1e-7  # metres: 180° east and west are one place


def is_on_sphere(places: pa.Table) -> bool:
    return tuple(places.column_names) == SPHERE


def in_space(places: pa.Table) -> Floats:
    """Three numbers for each. On the sphere, a shorter chord is a shorter way, without seams."""
    space, columns = np.zeros((len(places), 3)), [column.to_numpy() for column in places.columns]
    if is_on_sphere(places):
        lat, lon = map(np.radians, columns)
        around = EARTH * np.cos(lat)
        columns = [around * np.cos(lon), around * np.sin(lon), EARTH * np.sin(lat)]
    for axis, values in enumerate(columns):
        space[:, axis] = values
    return space


def chord(places: pa.Table, distance: float) -> float:
    """How far apart in space two points at this distance are."""
    if not is_on_sphere(places):  # 0.4 - 0.3 is more than 0.1 in floating point
        largest = max(np.abs(column.to_numpy()).max(initial=0) for column in places.columns)
        return distance + 4 * min(np.spacing(max(largest, distance)), 1e-7 * distance)
    return 2 * EARTH * np.sin(min(distance / EARTH, np.pi) / 2) + _ROUNDING


def distances(places: pa.Table, chords: Floats) -> Floats:
    if not is_on_sphere(places):
        return chords
    return 2 * EARTH * np.arcsin(np.minimum(chords / (2 * EARTH), 1))

"""The tables of a lake. A column may be added; none may change."""

import pyarrow as pa

FORMAT_VERSION = 2  # in which names of files may hold a token, as a bucket needs

_ID, _COUNT, _NUMBER, _TEXT = pa.int32(), pa.int64(), pa.float64(), pa.string()
_TIME = pa.timestamp("us")  # UTC


def _required(name: str, kind: pa.DataType) -> pa.Field:
    return pa.field(name, kind, nullable=False)


VERTICES = pa.schema([_required("id", _ID), ("label", _TEXT), ("weight", _NUMBER)])
EDGES = pa.schema(
    [
        _required("id", _ID),
        _required("size", _ID),
        ("kind", pa.dictionary(pa.int8(), _TEXT)),
        ("penalty", _NUMBER),
        ("weight", _NUMBER),
    ]
)
EDGE_KINDS = ["permanent", "removable"]
INCIDENCE = pa.schema([_required("edge", _ID), _required("vertex", _ID)])
DEMANDS = pa.schema([_required("id", _ID), ("times", _ID), ("capacity", _ID), ("value", _NUMBER)])
"""Beside amounts, `times` and `capacity` are doubles."""
AMOUNTS = pa.schema([("edge", _ID), ("vertex", _ID), ("amount", _NUMBER)])
CHOICES = pa.schema([("id", _ID), ("least", _NUMBER), ("most", _NUMBER), ("cost", _NUMBER)])
LIMITS = pa.schema(
    [
        ("id", _ID),
        ("kind", _TEXT),
        ("label", _TEXT),
        ("capacity", _NUMBER),
        ("member", _ID),
        ("amount", _NUMBER),
    ]
)
CONSTRAINTS = {"amounts": AMOUNTS, "choices": CHOICES, "limits": LIMITS}  # by their files

INSTANCE = pa.schema(
    [
        ("instance", _TEXT),
        ("instance_id", _TEXT),
        ("vertices", _COUNT),
        ("edges", _COUNT),
        ("pins", _COUNT),
        ("min_edge_size", _COUNT),
        ("max_edge_size", _COUNT),
        ("repeated_edges", _COUNT),
        ("removable_edges", _COUNT),
        ("weighted", pa.bool_()),
        ("problem", _TEXT),
        ("format", _TEXT),
        ("source", _TEXT),
        ("ingested_at", _TIME),
        ("loops", _COUNT),
        ("directed", pa.bool_()),
        ("paired", pa.bool_()),
        ("demands", _TEXT),
        ("constant", _NUMBER),
        ("constraints", _TEXT),
    ]
)

RUN = pa.schema(
    [
        ("run_id", _TEXT),
        ("instance", _TEXT),
        ("instance_id", _TEXT),
        ("command", _TEXT),
        ("problem", _TEXT),
        ("preset", _TEXT),
        ("solver", _TEXT),
        ("seed", _COUNT),
        ("time_limit", _NUMBER),
        ("threads", _COUNT),
        ("vertices", _COUNT),
        ("edges", _COUNT),
        ("pins", _COUNT),
        ("kernel_vertices", _COUNT),
        ("kernel_edges", _COUNT),
        ("kernel_pins", _COUNT),
        ("offset", _NUMBER),
        ("kernel_seconds", _NUMBER),
        ("status", _TEXT),
        ("objective", _NUMBER),
        ("bound", _NUMBER),
        ("ratio", _NUMBER),
        ("total_seconds", _NUMBER),
        ("interrupted", pa.bool_()),
        ("message", _TEXT),
        ("peak_memory", _COUNT),
        ("options", _TEXT),
        ("version", _TEXT),
        ("versions", _TEXT),
        ("started_at", _TIME),
        ("gap", _NUMBER),
        ("proof", _TEXT),
        ("budget", _NUMBER),
        ("fraction", _NUMBER),
        ("kernel_limit", _NUMBER),
        ("total_cost", _NUMBER),
        ("covered_value", _NUMBER),
        ("covered_share", _NUMBER),
        ("uncovered", _COUNT),
        ("code", _TEXT),
    ]
)
REDUCTIONS = pa.schema(
    [
        ("stage", _TEXT),
        ("round", _COUNT),
        ("rule", _TEXT),
        ("applications", _COUNT),
        ("vertices_removed", _COUNT),
        ("edges_removed", _COUNT),
        ("seconds", _NUMBER),
    ]
)
PREDICTIONS = pa.schema(
    [
        ("round", _COUNT),
        ("rule", _TEXT),
        ("pin_share", _NUMBER),
        ("cost_seconds", _NUMBER),
        ("saved_seconds", _NUMBER),
        ("applied", pa.bool_()),
        ("reason", _TEXT),
    ]
)
TRACE = pa.schema(
    [("seconds", _NUMBER), ("objective", _NUMBER), ("bound", _NUMBER), ("source", _TEXT)]
)
METHODS = pa.schema(
    [
        ("method", _TEXT),
        ("kind", _TEXT),
        ("turns", _COUNT),
        ("seconds", _NUMBER),
        ("objective_gain", _NUMBER),
        ("bound_gain", _NUMBER),
        ("parts_closed", _COUNT),
    ]
)
SMALL = {  # by their files
    **{"instance": INSTANCE, "run": RUN, "reductions": REDUCTIONS},
    **{"predictions": PREDICTIONS, "trace": TRACE, "methods": METHODS},
}
SOLUTION = pa.schema([("vertex", _ID), ("label", _TEXT), ("count", _COUNT)])
CONFLICT = pa.schema([("element", _ID), ("label", _TEXT)])
GAINS = pa.schema(
    [
        ("rank", _COUNT),
        ("vertex", _ID),
        ("label", _TEXT),
        ("cost", _NUMBER),
        ("gain", _NUMBER),
        ("covered", _NUMBER),
    ]
)
UNDO = pa.schema(
    [
        ("vertices", _COUNT),
        ("slots", _COUNT),
        ("first", _COUNT),
        ("kept", pa.large_list(_ID)),
        ("log", pa.large_list(_ID)),
    ]
)
KERNEL = pa.schema(
    [
        ("size", pa.large_list(_ID)),
        ("pins", pa.large_list(_ID)),
        ("weight", pa.large_list(_NUMBER)),
        ("penalty", pa.large_list(_NUMBER)),
    ]
)

"""Tables in JSON: records in an array or on lines, and the features of GeoJSON."""

import json
import re
from dataclasses import replace
from itertools import chain
from operator import methodcaller
from typing import Any

import pyarrow as pa
import pyarrow.json

from kernelpipe.storage.formats.parsing.cells import LON_LAT, Table, lazy_table, typed_table
from kernelpipe.storage.sources.source import Source

_SAMPLE_BYTES = 1 << 20


def parsed(text: str, source: Source) -> Any:
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        raise source.error(f"not valid JSON: {error.msg}", error.lineno) from None
    except (RecursionError, ValueError):
        raise source.error("the JSON is nested too deeply, or has too long a number", 1) from None


def table_of_records(records: list[Any], source: Source) -> Table:
    """A field that is not used may hold anything."""
    names = list(dict.fromkeys(chain.from_iterable(map(dict.keys, records))))

    def column(i: int) -> pa.Array:
        return pa.array(list(map(methodcaller("get", names[i]), records)))

    return lazy_table(source.name, names, column, len(records))


def table_of_features(document: dict[str, Any], source: Source) -> Table:
    """Of GeoJSON. Before RFC 7946, a file could name another coordinate system."""
    features = document["features"]
    shapes = [feature["geometry"] or {} for feature in features]
    if other := set(map(methodcaller("get", "type", "Point"), shapes)) - {"Point"}:
        raise source.error(f"expected points, found a {min(other)}; take the centroids of shapes")
    records = [
        {
            "id": feature.get("id"),
            **(feature.get("properties") or {}),
            "geometry": shape.get("coordinates"),
        }
        for feature, shape in zip(features, shapes, strict=True)
    ]
    crs = (document.get("crs") or {}).get("properties", {}).get("name", LON_LAT)
    return replace(table_of_records(records, source), crs=LON_LAT if crs.endswith("CRS84") else crs)


def _as_array(text: str, source: Source) -> list[Any]:
    """Line breaks stay, so that errors name the right line."""
    return parsed("[" + re.sub(r"(?<=\S)(?=[^\S\n]*\n\s*\S)", ",", text) + "]", source)


def is_long_table(source: Source) -> bool:
    is_long = source.path.stat().st_size > _SAMPLE_BYTES
    return is_long and source.head(64).strip(b"\xef\xbb\xbf \r\n")[:1] == b"{"


def parsed_lines(source: Source) -> list[Any]:
    return _as_array(re.sub(r"\r\n?", "\n", source.text()), source)


def records_table(source: Source) -> Table:
    """Of JSON Lines, of one array of records, or of GeoJSON."""
    if b'"FeatureCollection"' in source.head(4096):
        try:
            return table_of_features(parsed(source.text(), source), source)
        except (KeyError, TypeError, AttributeError) as error:
            raise source.error(f"not valid GeoJSON: {error}", 1) from None
    if is_long_table(source):
        return streamed_table(source)
    is_array = source.head(64).strip(b"\xef\xbb\xbf \r\n")[:1] == b"["
    records = parsed(source.text(), source) if is_array else parsed_lines(source)
    if set(map(type, records)) != {dict}:
        raise source.error("expected a table, with a JSON object for each row", 1)
    return table_of_records(records, source)


def streamed_table(source: Source) -> Table:
    """With the types of the first records: Arrow would take some labels for dates."""
    head = source.head(_SAMPLE_BYTES).rpartition(b"\n")[0].decode("utf-8-sig")
    try:
        schema = pa.schema(pa.array(_as_array(head, source)).type)
    except (TypeError, OverflowError, pa.ArrowException) as error:
        raise source.error(f"these JSON Lines are no table: {error}", 1) from None
    parsing = pyarrow.json.ParseOptions(schema, unexpected_field_behavior="ignore")

    def batches(columns: list[int]) -> Any:
        for batch in pyarrow.json.open_json(pa.OSFile(bytes(source.path)), parse_options=parsing):
            yield list(map(batch.column, columns))

    return typed_table(source.name, schema.names, schema.types.__getitem__, batches, 0)

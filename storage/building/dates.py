"""Dates as people and spreadsheets write them."""

import pyarrow as pa
import pyarrow.compute as pc

ORDERS = "dmy", "mdy"
_DAY = r"\d{1,4}[-/.]\d\d?[-/.]\d{2,4}|\d\d?[- ]\pL{3,9}[- ]\d{2,4}|\pL{3,9} \d\d?,? \d{4}"
DATE = rf"^({_DAY}|\d{{4}}[-/.]\d\d?[-/.]\d)($|[T ]\d)"
_PARTS = r"^(?P<day>.*?)(?:[T ](?P<time>\d\d?:\d\d[\d:.Z+-]*(?: ?[AaPp][Mm])?))?$"
_FORMATS = {"dmy": "%d/%m", "mdy": "%m/%d"}


def iso_dates(text: pa.Array, order: str) -> pa.Array:
    """As 2026-03-15, with any time after it. Null for what is no date."""
    day, time = pc.extract_regex(text, _PARTS).flatten()
    day = pc.replace_substring_regex(day, r"[-./ ,]+", "/")
    day = pc.replace_substring_regex(day, r"^(\w{1,2}/\w+)/([0-6]\d)$", r"\1/20\2")
    day = pc.replace_substring_regex(day, r"^(\w{1,2}/\w+)/(\d\d)$", r"\1/19\2")
    day = pc.if_else(pc.match_substring_regex(day, r"^\d{4}/|/\d{4}$"), day, None)
    formats = f"{_FORMATS[order]}/%Y", "%Y/%m/%d", "%d/%b/%Y", "%b/%d/%Y"
    days = pc.coalesce(*(pc.strptime(day, own, "s", error_is_null=True) for own in formats))
    by_halves = (
        pc.strptime(time, own, "s", error_is_null=True) for own in ("%I:%M:%S %p", "%I:%M %p")
    )
    time = pc.coalesce(pc.coalesce(*by_halves).cast(pa.time32("s")).cast(pa.string()), time)
    time = pc.replace_substring_regex(time, r"^(\d:)", r"0\1")
    whole = pc.binary_join_element_wise(days.cast(pa.date32()).cast(pa.string()), time, " ")
    return pc.replace_substring_regex(whole, r" [0:.]*$", "")


def likely_orders(text: pa.Array) -> list[str]:
    """Those that read the most of these. It is one, if both read them alike."""
    by_day, by_month = (iso_dates(text, order) for order in ORDERS)
    if by_day.null_count == by_month.null_count and not by_day.equals(by_month):
        return [*ORDERS]
    return ["dmy" if by_day.null_count <= by_month.null_count else "mdy"]

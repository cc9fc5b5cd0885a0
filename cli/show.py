"""pipe show"""

from typing import TYPE_CHECKING, Any

from kernelpipe.cli.arguments import Json, LakeOption, NameOrRun, open_store
from kernelpipe.cli.console import cell, print_json, print_rows, print_table, say
from kernelpipe.cli.ls import RUN_COLUMNS

if TYPE_CHECKING:
    from kernelpipe.storage.lake.runs import StoredRun
    from kernelpipe.storage.lake.store import Instance, Store


def _print_fields(row: dict[str, Any]) -> None:
    for name, value in row.items():
        if value is not None:
            say(f"{name:<17}{cell(value)}")


def _degrees(instance: "Instance") -> dict[str, Any]:
    import numpy as np

    degree = np.zeros(instance.tables.vertices, np.int32)
    for _, batch in instance.tables.batches():
        np.add.at(degree, batch.pins, np.int32(1))
    degree = degree[degree > 0]
    return {
        "isolated": instance.tables.vertices - len(degree),
        "max_degree": int(degree.max()) if len(degree) else None,
        "median_degree": float(np.median(degree)) if len(degree) else None,
    }


def _show_instance(store: "Store", instance: "Instance", json: bool) -> None:
    row = instance.row | _degrees(instance)
    left_out, notes = instance.account.left_out, instance.account.notes
    if json:
        print_json(row | {"left_out": left_out, "notes": notes})
        return
    _print_fields(
        row | {"left out": "; ".join(left_out) or None, "notes": "; ".join(notes) or None}
    )
    if runs := [run.row for run in store.runs() if run.row["instance"] == instance.name]:
        say("")
        print_rows(runs, [column for column in RUN_COLUMNS if column != "instance"], json)


def _show_run(run: "StoredRun", json: bool) -> None:
    if json:
        print_json(run.row)
        return
    _print_fields(run.row)
    if run.row["kernel_vertices"] is None:
        return
    sums = ["applications", "vertices_removed", "edges_removed", "seconds"]
    by_rule = run.table("reductions").group_by(["stage", "rule"], use_threads=False)
    totals = by_rule.aggregate([(column, "sum") for column in sums])
    say("")
    print_table(
        ["stage", "rule", "applied", "vertices", "edges", "seconds"],
        [list(row.values()) for row in totals.to_pylist()],
    )
    if methods := run.table("methods").sort_by([("seconds", "descending")]).to_pylist():
        say("")
        print_table(
            ["method", "kind", "turns", "seconds", "objective gain", "bound gain", "parts closed"],
            [list(row.values()) for row in methods],
        )
    if predictions := run.table("predictions").to_pylist():
        say("")
        print_table(
            ["round", "columnar rule", "share of pins", "costs s", "saves s", "applied", "why"],
            [list(row.values()) for row in predictions],
        )


def show(name: NameOrRun, json: Json = False, lake: LakeOption = None) -> None:
    """Describe an instance or a run.

    Example: pipe show circuit
    """
    store = open_store(lake)
    if not store.find(name) and (run := store.find_run(name)):
        _show_run(run, json)
    else:
        _show_instance(store, store.instance(name), json)

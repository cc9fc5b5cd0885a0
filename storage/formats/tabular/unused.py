"""The columns that have no role."""

from kernelpipe.storage.building.builder import Builder
from kernelpipe.storage.formats.parsing.cells import Table
from kernelpipe.storage.formats.parsing.conditions import names_of
from kernelpipe.storage.formats.tabular.layout import own_columns

_SHOWN = 8


def note_unused(table: Table, builder: Builder, header: bool, used: list[int]) -> None:
    own = own_columns(table) if header else range(len(table.first_row))
    names = names_of(table, header)
    unused = [names[i] for i in own if i not in used]
    words = ", ".join(unused[:_SHOWN]) + ", …" * (len(unused) > _SHOWN)
    builder.leave_out(
        f"the column{'s' * (len(unused) > 1)} {words}",
        f"every row counts, whatever its {words}; see --where, --cost and --value",
        bool(unused),
    )

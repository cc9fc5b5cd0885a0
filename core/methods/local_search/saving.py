"""A walk copies only what has changed since its last best solution."""

from kernelpipe.core.jit import Bools, compiled
from kernelpipe.core.structures.bag import Bag, drop, has, put


@compiled
def note_change(unsaved: Bag, v: int) -> None:
    if not has(unsaved, v):
        put(unsaved, v)


@compiled
def save_changes(unsaved: Bag, chosen: Bools, best: Bools) -> None:
    while unsaved.size > 0:
        v = unsaved.items[unsaved.size - 1]
        best[v] = chosen[v]
        drop(unsaved, v)


@compiled
def save_members(unsaved: Bag, chosen: Bag, best: Bools) -> None:
    while unsaved.size > 0:
        v = unsaved.items[unsaved.size - 1]
        best[v] = has(chosen, v)
        drop(unsaved, v)

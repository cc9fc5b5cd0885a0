"""Finding damage and leftovers in a lake, and clearing them away."""

from dataclasses import dataclass

from kernelpipe.storage.lake.media.layout import KINDS
from kernelpipe.storage.lake.media.medium import Item, Leftover
from kernelpipe.storage.lake.store import Store


@dataclass(frozen=True)
class Findings:
    folders: int
    damaged: dict[str, Item]  # by the files that are missing or fail their checksum
    leftovers: list[Leftover]  # of killed processes
    unnamed: list[Item]  # tables
    foreign: list[str]  # work of other hosts, which may be going on


def _named(store: Store) -> dict[str, Item]:
    return {found.tables.instance_id: found.tables.folder for found in store.instances(warn=False)}


def check(store: Store, all_hosts: bool = False, verify: bool = True) -> Findings:
    """With `all_hosts`, other hosts are taken to be idle. Without `verify`, only names are."""
    medium, named = store.medium, _named(store)
    items = {kind: medium.items(kind) for kind in KINDS}
    read = [item for kind in (KINDS if verify else ["names"]) for item in items[kind]]
    found = zip(read, medium.each(lambda item: item.damaged(), read), strict=True)
    damaged = {file: item for item, files in found for file in files if item.exists()}
    damaged |= {f"{item}/incidence.parquet": item for item in named.values() if not item.exists()}
    leftovers, unnamed = medium.leftovers(all_hosts), []
    foreign = [own.address for own in leftovers if own.is_foreign]
    # Tables would look like nobody's if their name cannot be read, or is about to be written.
    if not foreign and set(items["names"]).isdisjoint(damaged.values()):
        named |= _named(store)
        unnamed = [item for item in items["instances"] if item.name not in named]
    leftovers = [own for own in leftovers if not own.is_foreign]
    return Findings(sum(map(len, items.values())), damaged, leftovers, unnamed, foreign)


def collect_garbage(
    store: Store, damaged_too: bool, all_hosts: bool = False
) -> tuple[list[str], int, list[str]]:
    """What was removed, the bytes that it held, and what was left to other hosts."""
    with store.medium.lock(exclusive=True):
        findings = check(store, all_hosts, verify=damaged_too)
        freed = sum(own.remove() for own in findings.leftovers)
        doomed = set(findings.damaged.values() if damaged_too else ())
        lost = [found for found in store.instances(warn=False) if found.tables.folder in doomed]
        doomed |= {store.name_folder(found.name) for found in lost}
        removed = [item for item in doomed.union(findings.unnamed) if item.exists()]
        for item in removed:
            freed += item.size()
            (store.medium.discard if item in doomed else store.discard_unnamed)(item)
    addresses = [*map(str, removed), *(own.address for own in findings.leftovers)]
    return sorted(addresses), freed, findings.foreign

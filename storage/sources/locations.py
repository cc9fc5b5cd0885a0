"""The files that a folder or a glob stands for."""

import glob
import re
from pathlib import Path

from kernelpipe.storage.sources.urls import is_url

NO_INSTANCE = re.compile(
    r"(^|/)(\.[^/.]|__MACOSX/|(readme|licen[cs]e|meta\.)[^/]*$)|\.(md|pdf|png|html?|py|toml|sol)$",
    re.IGNORECASE,
)


def expand(location: str) -> list[str]:
    """The files in a folder or matching a glob. Anything else stands for itself."""
    if location == "-" or is_url(location):
        return [location]
    path = Path(location)
    try:
        if not path.exists():
            matches = sorted(glob.glob(location, recursive=True))  # noqa: PTH207
            return list(dict.fromkeys(file for match in matches for file in expand(match)))
    except (OSError, ValueError):  # too long for a path, or with a NUL
        return []
    if not path.is_dir():
        return [location]
    lakes = [marker.parent for marker in path.rglob("lake.json")]
    return [
        str(file)
        for file in sorted(path.rglob("*"))
        if file.is_file()
        and not NO_INSTANCE.search(file.relative_to(path).as_posix())
        and not any(lake in file.parents for lake in lakes)
    ]

"""What the text of a query names."""

import glob
import os
import re

_NAMES = re.compile(r"""'((?:[^']|'')*)'|"((?:[^"]|"")*)"|(\w+(?:\.\w+)+)""")
_LIKE_A_FILE = re.compile(r"(?s).*([^.]\.[\w*]+|[^/]/[^/]+)")


def files_named(query: str) -> list[str]:
    """The files that it may read, as far as they stand in its text."""
    files: list[str] = []
    for text, identifier, bare in _NAMES.findall(query):
        name = text.replace("''", "'") or identifier.replace('""', '"') or bare
        if _LIKE_A_FILE.fullmatch(name) and "\0" not in name:
            name = os.path.expanduser(name)  # noqa: PTH111
            files += filter(os.path.isfile, {name, *glob.glob(name, recursive=True)})  # noqa: PTH207
    return files

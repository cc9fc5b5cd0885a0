"""Downloads over http and https."""

import http.client
import shutil
import urllib.request
from pathlib import Path, PurePosixPath
from urllib.parse import quote, unquote

from kernelpipe.storage.sources.source import BLOCK
from kernelpipe.storage.sources.urls import parts_of

_TIMEOUT_SECONDS = 60


def _opener(origin: str, user: str) -> urllib.request.OpenerDirector:
    """For http and https only, also after a redirect. No other origin is given the password."""
    opener = urllib.request.OpenerDirector()
    for handler in ("Proxy", "Unknown", "HTTP", "HTTPS", "HTTPDefaultError", "HTTPRedirect"):
        opener.add_handler(getattr(urllib.request, f"{handler}Handler")())
    opener.add_handler(urllib.request.HTTPErrorProcessor())
    if user:
        passwords = urllib.request.HTTPPasswordMgrWithPriorAuth()
        name, _, password = map(unquote, user.partition(":"))
        passwords.add_password(None, origin, name, password, is_authenticated=True)
        opener.add_handler(urllib.request.HTTPBasicAuthHandler(passwords))
    return opener


def download(url: str, path: Path) -> str:
    """Returns the file's own name."""
    parts = parts_of(url)
    origin = parts["scheme"] + parts["host"]
    rest = quote(parts["path"] + parts["query"], "%/?:@!$&'()*+,;=[]", errors="surrogateescape")
    opener = _opener(origin, parts["user"])
    try:
        with opener.open(origin + rest, timeout=_TIMEOUT_SECONDS) as reply, path.open("wb") as file:
            if reply.status != http.client.OK:
                raise OSError(f"the server sent no whole file, but {reply.status} {reply.reason}")
            shutil.copyfileobj(reply, file, BLOCK)
            if reply.length:
                raise OSError(f"the connection closed {reply.length:,} bytes early")
    except http.client.HTTPException as error:
        raise OSError(str(error)) from error
    return PurePosixPath(unquote(parts["path"])).name or "download"

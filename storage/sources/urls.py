"""A URL's password, query and fragment reach neither a message nor the lake."""

import re

from kernelpipe.storage.objects.addresses import is_remote, spelled

# A password may hold any character. Where host and port make no sense, they are part of one.
_URL = re.compile(
    r"""(?P<scheme>\w+://)
        (?: (?P<user> [^/?\#]* | (?![^/?\#]*:\d+[/?\#]) [^/?\#\[]*:.*? ) @ (?![^/?\#]*@) )?
        (?P<host>[^/?\#]*) (?P<path>[^?\#]*) (?P<query>[^\#]*)""",
    re.VERBOSE | re.DOTALL,
)
_IN_SQL = re.compile(r"\w+://(?:[^']|'')*")
_BARE = re.compile(r"""\w+://[^\s'"]*""")
_BY_KEYWORD = re.compile(
    r"""(?ix) \b(?:password|pwd) \s*=\s* ([^\s;']+)
        | \b(?:password|secret|(?:\w+_)?token|connection_string) \s+ '((?:[^']|'')+)"""
)


def is_url(location: str) -> bool:
    """On the web, or in a bucket."""
    return location.lower().startswith(("http://", "https://")) or is_remote(location)


def parts_of(url: str) -> dict[str, str]:
    found = _URL.match(url)
    assert found
    return found.groupdict("")


def shown(location: str) -> str:
    if is_remote(location) or not _URL.match(location):
        return spelled(location)
    return "{scheme}{host}{path}".format_map(parts_of(location))


def without_secrets(text: str, sql: str) -> str:
    """A query, or what is said of it, without the passwords and keys that the query holds."""
    secrets = {secret for found in _BY_KEYWORD.findall(sql) for secret in found}
    for url in map(parts_of, _IN_SQL.findall(sql) + _BARE.findall(sql) + _BARE.findall(text)):
        secrets |= {url["user"] and f"{url['user']}@", url["query"]}
    if not (secrets := secrets - {"", "?"}):
        return text
    if text != sql:  # DuckDB's excerpt of the query may begin or end within one
        text = re.sub(r"\n+LINE \d+:.*(\n *\^)?", "", text)
    for secret in sorted(secrets, key=len, reverse=True):
        text = text.replace(secret, "").replace(secret.replace("''", "'"), "")
    return text

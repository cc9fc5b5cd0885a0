"""GML, graph6 and sparse6. Their files are always small, and NetworkX reads them."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

from kernelpipe.storage.building.builder import Builder
from kernelpipe.storage.formats.listing import of_networkx
from kernelpipe.storage.formats.options import ReadOptions
from kernelpipe.storage.lake.tables import Tables
from kernelpipe.storage.sources.source import Source

GML = re.compile(
    rb"\A(?:\xef\xbb\xbf)?(?:\s*(?:#|Creator\b|Version\b)[^\r\n]*[\r\n])*\s*graph\s*\["
)
_GRAPH6 = re.compile(rb"(?:>>(?:graph|sparse)6<<)?(:?)(~~[?-~]{6}|~[?-~]{3}|[?-}])([?-~]*)")


@contextmanager
def _library(source: Source, name: str) -> Iterator[None]:
    import networkx as nx

    try:
        yield
    except (
        nx.NetworkXException,
        ValueError,
        TypeError,
        LookupError,
        AttributeError,
        RecursionError,
    ) as error:
        line = re.search(r"at \((\d+), ", str(error))
        raise source.error(f"not valid {name}: {error}", int(line[1]) if line else None) from None


def _with_point(found: re.Match[str]) -> str:
    return found[1] or f"{found[2]}.0"


def read_gml(source: Source, builder: Builder, options: ReadOptions) -> Tables:
    import networkx as nx

    # Many files repeat an edge without saying that they may.
    text = re.sub(r"\bgraph\s*\[", r"\g<0> multigraph 1 ", source.text(), count=1)
    # NetworkX would take 1e-05 for the number 1 and an attribute e.
    text = re.sub(r'("[^"]*")|(?<=\s)([+-]?\d+)(?=[eE][+-]?\d+(?!\w))', _with_point, text)
    with _library(source, "GML"):
        graph = nx.parse_gml(text, label=None)
        listing = of_networkx(graph, options.aim.weights.own_column or "weight")
        for attribute in "label", "name":
            if None not in (names := list(dict(graph.nodes(data=attribute)).values())):
                listing.names = list(map(str, names))
                break
    return listing.build(builder)


def _vertices(code: re.Match[bytes]) -> int:
    count = 0
    for digit in code[2][2:] if code[2].startswith(b"~~") else code[2][-3:]:
        count = count << 6 | digit - 63
    return count


def is_graph6(source: Source) -> bool:
    """Any word could be one, so its length must match its size, and a word of letters is none."""
    lines = re.split(
        rb"[\r\n]+", source.head(1 << 20).removeprefix(b"\xef\xbb\xbf").strip(), maxsplit=1
    )
    if (code := _GRAPH6.fullmatch(lines[0].strip())) is None:
        return False
    if lines[0].startswith(b">>") or (code[1] and len(lines) == 1):
        return True
    pairs = _vertices(code) * (_vertices(code) - 1) // 2
    cut = len(lines[0]) == 1 << 20 and len(code[3]) < pairs // 6 < source.path.stat().st_size
    return not lines[0].isalpha() and (cut or len(code[3]) == -(-pairs // 6))


def read_graph6(source: Source, builder: Builder, options: ReadOptions) -> Tables:
    import networkx as nx

    lines = b"".join(source.blocks()).split()
    if len(lines) != 1:
        raise source.error(f"graph6 with {len(lines):,} graphs; put each in a file of its own", 2)
    if (code := _GRAPH6.fullmatch(lines[0])) is None:
        raise source.error("not valid graph6 or sparse6", 1)
    builder.check_promise(_vertices(code) - len(code[3]), "vertices", 1)
    with _library(source, "graph6"):
        graph = (nx.from_sparse6_bytes if code[1] else nx.from_graph6_bytes)(
            b"".join(code.groups())
        )
    return of_networkx(graph, "weight").build(builder)

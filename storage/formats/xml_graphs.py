"""GraphML and GEXF, streamed by expat. Entities are refused, and nothing is fetched."""

from xml.parsers import expat

from kernelpipe.storage.building.builder import Builder
from kernelpipe.storage.formats.listing import Listing
from kernelpipe.storage.formats.options import ReadOptions
from kernelpipe.storage.formats.parsing.numbers import is_number
from kernelpipe.storage.lake.tables import Tables
from kernelpipe.storage.sources.source import Source

_NAMES = ("name", "label")


class _Reader:
    """The two formats differ only in how they declare and give attributes."""

    def __init__(self, source: Source, weight: str) -> None:
        self.source, self.weight, self.listing = source, weight, Listing()
        self.one_way: list[bool] = []
        self.titles: dict[tuple[str, str], str] = {}  # by the kind of owner, and the id
        self.defaults: dict[tuple[str, str], str] = {}
        self.directed, self.graphs, self.declaring = False, 0, ("", "")
        self.open: list[tuple[str, int]] = []  # the nodes and edges that we are within
        self.key, self.text = "", list[str]()
        # A file that was turned into UTF-8 may still declare its old encoding.
        recoded = b"utf-16" in source.head(80).lower()
        self.parser = expat.ParserCreate("utf-8" if recoded else None, " ")
        self.parser.StartElementHandler, self.parser.EndElementHandler = self.start, self.end
        self.parser.CharacterDataHandler = self.text.append
        self.parser.EntityDeclHandler = lambda *_: self.refuse("XML entities are not expanded")

    def refuse(self, cause: str) -> None:
        raise self.source.error(cause, self.parser.CurrentLineNumber)

    def assign(self, key: str, value: str) -> None:
        kind, at = self.open[-1] if self.open else ("", 0)
        title = self.titles.get((kind, key)) or self.titles.get(("all", key), key)
        if kind == "node" and title == self.weight:
            self.listing.weights[at] = value
        elif kind == "node" and title in _NAMES:
            self.listing.names[at] = value
        elif kind == "node" and at == 0 and is_number(value):
            self.listing.attributes = {title: 0}
        elif kind == "edge" and title == "penalty":
            self.listing.penalties[at] = value

    def enter(self, kind: str, at: int) -> None:
        self.open.append((kind, at))
        for (owner, key), value in self.defaults.items():
            if owner in (kind, "all"):
                self.assign(key, value)

    def start(self, tag: str, given: dict[str, str]) -> None:
        tag, listing = tag.rpartition(" ")[2], self.listing
        self.text.clear()
        for needed in {"node": ["id"], "edge": ["source", "target"]}.get(tag, []):
            if needed not in given:
                self.refuse(f"a {tag} lacks its {needed}")
        if tag == "node":
            listing.add_node(given["id"], given.get("label"))
            self.enter("node", len(listing.nodes) - 1)
        elif tag == "edge":
            listing.sources.append(given["source"])
            listing.targets.append(given["target"])
            listing.penalties.append(None)
            own = given.get("directed") or given.get("type")
            self.one_way.append(own in ("true", "1", "directed") if own else self.directed)
            self.enter("edge", len(listing.sources) - 1)
        elif tag == "data":
            self.key = given.get("key", "")
        elif tag == "attvalue":
            self.assign(given.get("for", given.get("id", "")), given.get("value", ""))
        elif tag == "attributes":
            self.declaring = given.get("class", ""), ""
        elif tag in ("key", "attribute"):
            owner = given.get("for", "all") if tag == "key" else self.declaring[0]
            self.declaring = owner, given.get("id", "")
            self.titles[self.declaring] = given.get("attr.name") or given.get("title", "")
        elif tag == "graph" and not self.open:
            self.graphs += 1
            self.directed = (given.get("edgedefault") or given.get("defaultedgetype")) == "directed"
        if tag == "hyperedge" or self.graphs > 1:
            self.refuse("hyperedges, and several graphs in one file, are not read")

    def end(self, tag: str) -> None:
        tag = tag.rpartition(" ")[2]
        if tag in ("node", "edge"):
            self.open.pop()
        elif tag == "data":
            self.assign(self.key, "".join(self.text).strip())
        elif tag == "default":
            self.defaults[self.declaring] = "".join(self.text).strip()


def read(source: Source, builder: Builder, options: ReadOptions) -> Tables:
    reader = _Reader(source, options.aim.weights.own_column or "weight")
    try:
        for block in source.blocks():
            reader.parser.Parse(block)
        reader.parser.Parse(b"", True)
    except (expat.ExpatError, ValueError, LookupError) as error:
        raise source.error(f"not valid XML: {error}", reader.parser.CurrentLineNumber) from None
    if not reader.graphs:
        raise source.error("this XML holds no graph element", 1)
    reader.listing.directed = reader.one_way
    return reader.listing.build(builder)

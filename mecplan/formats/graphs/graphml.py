"""GraphML. networkx refuses a file that mixes directed and undirected edges, so this reads XML."""

import io
import re
from collections.abc import Callable
from xml.etree import ElementTree
from xml.etree.ElementTree import Element
from xml.sax.saxutils import quoteattr

from mecplan.base.errors import InputError, warn
from mecplan.base.wording import names
from mecplan.formats.escaping import protect, restore
from mecplan.formats.graphs.attributes import graph_with_attributes
from mecplan.formats.source import MAX_NESTING, nesting_error
from mecplan.graphs.graph import Graph

_ENDS = ("source", "target")


def read(text: str) -> Graph:
    """A pair of opposite arcs is an undirected edge.

    Where every node has its own `name` attribute, as from igraph or Cytoscape, that is its label.
    """
    if "<!ENTITY" in text:
        raise InputError("GraphML that defines entities is not read. Save it without them.")
    root = _parse(text)
    graphs = root.findall(".//{*}graph")
    if len(root.findall("{*}graph")) != 1 or root.find(".//{*}hyperedge") is not None:
        raise InputError("This XML is not GraphML with one ordinary graph. Export it as such.")
    if root.find(".//{*}locator") is not None:
        raise InputError("Part of this GraphML is in another file. Export it as one.")
    node_data, edge_data = _attributes_of(root, "node"), _attributes_of(root, "edge")
    nodes = {restore(node.get("id", "")): node_data(node) for node in root.findall(".//{*}node")}
    if groups := [node.get("id") for node in root.findall(".//{*}node/{*}graph/..")]:
        warn(f"Read the groups {names(groups)} as variables, beside the nodes that they hold.")
    edges = []
    for graph in graphs:
        if graph.get("edgedefault") not in ("directed", "undirected"):
            raise InputError("The GraphML does not say if edges are directed. Add edgedefault.")
        for edge in graph.findall("{*}edge"):
            a, b = (restore(edge.attrib[end]) if end in edge.attrib else None for end in _ENDS)
            if a is None or b is None or a not in nodes or b not in nodes:
                raise InputError(f"The edge from {a!r} to {b!r} has an undeclared end. Declare it.")
            edges.append((a, _mark(edge, graph), b, edge_data(edge)))
    return graph_with_attributes(nodes, edges, ["name"])


def write(graph: Graph) -> str:
    """An undirected edge is both arcs, which networkx, igraph and Cytoscape all open."""
    label = {node: quoteattr(protect(node)) for node in graph.nodes}
    arcs = [*graph.directed, *graph.undirected, *((b, a) for a, b in graph.undirected)]
    return "\n".join(
        [
            '<?xml version="1.0" encoding="UTF-8"?>',
            '<graphml xmlns="http://graphml.graphdrawing.org/xmlns">',
            '  <graph edgedefault="directed">',
            *(f"    <node id={identifier}/>" for identifier in label.values()),
            *(f"    <edge source={label[a]} target={label[b]}/>" for a, b in arcs),
            "  </graph>",
            "</graphml>\n",
        ]
    )


def _attributes_of(root: Element, domain: str) -> Callable[[Element], dict[str, str | None]]:
    """What gives the data of a node, or of an edge, by name and with the file's defaults."""
    keys = [key for key in root.findall("{*}key") if key.get("for", "all") in (domain, "all")]
    called = {key.get("id"): key.get("attr.name", "") for key in keys}
    defaults = {
        called[key.get("id")]: default.text for key in keys for default in key.findall("{*}default")
    }
    return lambda element: (
        defaults
        | {called[data.get("key")]: data.text for data in element if data.get("key") in called}
    )


def _mark(edge: Element, graph: Element) -> str:
    """yEd calls every edge directed, and keeps the arrowheads that it draws apart."""
    if (arrows := edge.find(".//{*}Arrows")) is not None:
        tail, head = (arrows.get(end, "none") != "none" for end in _ENDS)
        return f"{'<' if tail else '-'}-{'>' if head else '-'}"
    stated = edge.get("directed", graph.get("edgedefault", "")).strip().casefold()
    return "->" if stated in ("true", "1", "directed") else "--"


def _parse(text: str) -> Element:
    depth, source = 0, io.StringIO(re.sub(r"\A\s*<\?xml[^>]*>", "", text))
    try:
        for event, element in ElementTree.iterparse(source, ("start", "end")):
            depth += 1 if event == "start" else -1
            if depth > MAX_NESTING:
                raise nesting_error()
            root: Element = element
    except ElementTree.ParseError as error:
        raise InputError(f"The XML is damaged ({error}). Export it again.") from None
    return root

"""GraphML. networkx refuses a file that mixes directed and undirected edges, so this reads XML."""

import io
import re
from xml.etree import ElementTree
from xml.sax.saxutils import quoteattr

from mecplan.base.errors import InputError
from mecplan.formats.escaping import protect, restore
from mecplan.formats.source import MAX_NESTING, nesting_error
from mecplan.graphs.convert import from_arcs
from mecplan.graphs.graph import Graph, Pair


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
    keys = {key.get("id") for key in root.findall("{*}key") if key.get("attr.name") == "name"}
    label = {
        node.get("id", ""): next((d.text for d in node if d.get("key") in keys), None)
        for node in root.findall(".//{*}node")
    }
    if len(set(label.values()) - {None}) < len(label):
        label = {identifier: restore(identifier) for identifier in label}
    arcs: list[Pair] = []
    for graph in graphs:
        if graph.get("edgedefault") not in ("directed", "undirected"):
            raise InputError("The GraphML does not say if edges are directed. Add edgedefault.")
        for edge in graph.findall("{*}edge"):
            a, b = edge.get("source"), edge.get("target")
            if a not in label or b not in label:
                raise InputError(f"The edge from {a!r} to {b!r} has an undeclared end. Declare it.")
            arcs.append((label[a], label[b]))
            if edge.get("directed", graph.get("edgedefault")) not in ("true", "1", "directed"):
                arcs.append((label[b], label[a]))
    return from_arcs(arcs, label.values())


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


def _parse(text: str) -> ElementTree.Element:
    depth, source = 0, io.StringIO(re.sub(r"\A\s*<\?xml[^>]*>", "", text))
    try:
        for event, element in ElementTree.iterparse(source, ("start", "end")):
            depth += 1 if event == "start" else -1
            if depth > MAX_NESTING:
                raise nesting_error()
            root: ElementTree.Element = element
    except ElementTree.ParseError as error:
        raise InputError(f"The XML is damaged ({error}). Export it again.") from None
    return root

"""The Graph Modelling Language, parsed by networkx."""

import re
from typing import Any

from mecplan.base.errors import InputError
from mecplan.formats.graphs.attributes import graph_with_attributes
from mecplan.formats.source import check_nesting
from mecplan.graphs.convert import is_set
from mecplan.graphs.graph import Graph


def read(text: str) -> Graph:
    """A pair of opposite arcs is an undirected edge. A node goes by its name, label or id."""
    check_nesting(re.sub(r"(?m)^\s*#.*|\\", "", text))  # a backslash escapes nothing here
    directed = _parse(text, "").is_directed()
    parsed = _parse(text, "directed 1")  # so that each edge keeps its source and its target
    edges, by_yed = [], bool(re.search(r'(?im)^\s*creator\s+"y(files|ed)', text[:2000]))
    for a, b, data in parsed.edges(data=True):
        mark = "->" if is_set(data.get("directed", directed)) else "--"
        edges.append((str(a), _drawn(data.get("graphics"), by_yed) or mark, str(b), data))
    nodes = {str(node): data for node, data in parsed.nodes(data=True)}
    if len(nodes) < len(parsed):
        raise InputError("Different nodes have the same id. Give each its own.")
    return graph_with_attributes(nodes, edges, ("name", "label"))


def _parse(text: str, setting: str) -> Any:
    import networkx as nx

    opening = r'("[^"]*"|#.*)|\bgraph\s*\['  # as a multigraph, because edges may be repeated
    text = re.sub(opening, lambda found: found[1] or f"{found[0]} multigraph 1 {setting} ", text)
    try:
        return nx.parse_gml(text, label=None)
    except (nx.NetworkXError, AttributeError, IndexError, TypeError, ValueError) as error:
        raise InputError(f"The GML is damaged ({str(error)[:200]}). Export it again.") from None


def _drawn(graphics: Any, by_yed: bool) -> str | None:
    """The mark that yEd or Graphlet draws, if the edge says. yEd says nothing of a plain line."""
    if not isinstance(graphics, dict):
        return None
    if "sourceArrow" in graphics or "targetArrow" in graphics:
        tail, head = (graphics.get(end, "none") != "none" for end in ("sourceArrow", "targetArrow"))
        return f"{'<' if tail else '-'}-{'>' if head else '-'}"
    marks = {"none": "--", "last": "->", "first": "<-", "both": "<->"}
    return marks.get(str(graphics.get("arrow", "none" if by_yed else "")))

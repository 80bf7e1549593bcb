"""Tetrad's graph text."""

import re

from mecplan.base.errors import InputError, warn
from mecplan.base.wording import counted, edge, listing
from mecplan.formats.escaping import protect, restore
from mecplan.formats.graphs.edges import MARK, Edges
from mecplan.formats.source import line_error, numbered_lines
from mecplan.graphs.convert import latent_error, selection_error
from mecplan.graphs.graph import Graph

_EDGE = re.compile(rf"(?:\d+\.\s+)?(\S+)\s+({MARK})\s+(\S+)(\s.*)?")
_NO_EDGE = re.compile(r"\[no edge\]:\s*(\d(?:[.,]\d+)?(?:E-\d+)?)")
_HIDDEN = {"()": latent_error, "[]": selection_error}


def read(text: str) -> Graph:
    """Sections other than the nodes and the edges, such as attributes, hold no structure."""
    edges, section, complete = Edges(), "", False
    confounded, absent, ambiguous = [], [], 0
    lines = list(numbered_lines(text))
    if start := next((at for at, (_, x) in enumerate(lines) if x.title() == "Graph Nodes:"), 0):
        warn(f"Skipped {counted(start, 'line')} above 'Graph Nodes:'.")
    for number, line in lines[start:]:
        if heading := re.match(r"(Graph [A-Za-z][\w ]*|[A-Z][\w ]* triples.*):$", line):
            section = heading[1].title()
            if section == "Graph Nodes" and complete and edges.nodes:
                raise InputError(f"Line {number} starts a second graph. Keep one.")
            complete |= section == "Graph Edges"
        elif not section:
            raise line_error(number, line, "Tetrad's text starts with 'Graph Nodes:'.")
        elif section == "Graph Nodes":
            for node in filter(None, map(str.strip, line.split(";" if ";" in line else ","))):
                if hidden := _HIDDEN.get(node[0] + node[-1]):
                    raise hidden(node[1:-1])
                edges.add_node(restore(node))
        elif section == "Graph Edges":
            match = _EDGE.fullmatch(line)
            if not match or not {restore(match[1]), restore(match[3])} <= edges.nodes.keys():
                raise line_error(number, line, "An edge is '1. a --> b', between listed nodes.")
            if (share := _NO_EDGE.search(line)) and float(share[1].replace(",", ".")) > 0.5:
                absent.append(edge(restore(match[1]), match[2], restore(match[3])))
                continue
            edges.add(restore(match[1]), match[2], restore(match[3]))
            if "pl" in (match[4] or "").partition("[")[0].split():
                confounded.append(edge(restore(match[1]), match[2], restore(match[3])))
        elif section.startswith("Ambiguous"):
            ambiguous += 1
    if not complete:
        raise InputError("It has no section 'Graph Edges:'. Check that it was written in full.")
    if absent:
        warn(f"Left out edges that most of the resamples lack: {listing(absent)}.")
    if confounded:
        warn(
            f"Read as plain arrows, though the mark pl allows a hidden common cause: "
            f"{listing(confounded)}. Hidden confounding is outside the method."
        )
    if ambiguous:
        warn(
            f"The file lists {counted(ambiguous, 'ambiguous triple')}. Each was read as it is "
            "drawn, so DAGs in which it is a collider are left out."
        )
    return edges.graph()


def write(graph: Graph) -> str:
    """Tetrad has no quoting, so a name with spaces or separators is escaped."""
    label = {node: _identifier(str(node)) for node in graph.nodes}
    edges = [f"{label[a]} --> {label[b]}" for a, b in graph.directed]
    edges += [f"{label[a]} --- {label[b]}" for a, b in graph.undirected]
    lines = [f"{number}. {edge}\n" for number, edge in enumerate(edges, 1)]
    return f"Graph Nodes:\n{';'.join(label.values())}\n\nGraph Edges:\n{''.join(lines)}"


def _identifier(label: str) -> str:
    brackets = label[:1] if label[:1] + label[-1:] in _HIDDEN else ""
    return protect(label, " ;," + brackets)

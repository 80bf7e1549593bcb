"""Graphviz's DOT language, parsed by pydot."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from mecplan.base.errors import InputError, warn
from mecplan.base.wording import edge, listing, quoted
from mecplan.formats.escaping import QUOTED, protect, restore
from mecplan.formats.graphs.attributes import node_labels
from mecplan.formats.graphs.edges import Edges
from mecplan.formats.source import check_nesting, check_size
from mecplan.graphs.convert import CONFOUNDED, KINDS, check_measured
from mecplan.graphs.graph import Graph

#: pydot reads about a megabyte in a minute.
MAX_DOT_BYTES = 2**22

_TOKEN = re.compile(
    rf"""{QUOTED} | //[^\n]* | \#[^\n]* | /\*.*?(?:\*/|\Z) | <(?>(?:[^<>]+|<[^<>]*>)*)>
    | (?P<operator>->|--) | (?P<word>[\w.]+)(?P<assigned>\s*=)?""",
    re.VERBOSE | re.DOTALL,
)


def read(text: str) -> Graph:
    """An edge with no arrowhead, or a pair of opposite arcs, is undirected.

    Nodes that are only numbered go by their names, as igraph writes them, or else by their labels,
    as causal-learn does.
    """
    from pydot.dot_parser import GraphParser
    from pyparsing import ParseBaseException

    check_size(len(text), MAX_DOT_BYTES)
    check_nesting(text)
    try:
        top, *others = GraphParser.parser.parse_string(_with_quoted_keys(text), parse_all=True)
    except ParseBaseException as error:
        raise InputError(f"Line {error.lineno} is not DOT: {error.msg}. Correct it.") from None
    except TypeError:
        raise InputError("An attribute has no value. In DOT, write [name=value].") from None
    if others:
        raise InputError("The DOT file holds several graphs. Keep one.")
    directed = top.get_type() == "digraph"
    _check_operators(text, "->" if directed else "--")
    found = _Found()
    _collect(top.obj_dict, {"node": {}, "edge": {"dir": "forward" if directed else "none"}}, found)
    numbered = all(node.isdigit() for node in found.nodes)
    label = node_labels(found.nodes, ("name", "label") if numbered else ())
    edges = Edges()
    for node, attributes in found.nodes.items():
        check_measured(label[node], attributes)
        edges.add_node(label[node])
    for a, b, attributes in found.edges:
        edges.add(label[a], _mark(attributes), label[b])
    if unseen := [(a, b) for a, b, own in found.edges if "invis" in own.get("style", "")]:
        warn(
            f"Invisible edges were read as edges: "
            f"{listing(edge(label[a], 'to', label[b]) for a, b in unseen)}. Remove any that only "
            "serve the layout."
        )
    return edges.graph(two_way=True)


def write(graph: Graph) -> str:
    """A digraph, in which an undirected edge has dir=none."""
    label = {node: _identifier(node) for node in graph.nodes}
    lines = [*label.values()]
    lines += [f"{label[a]} -> {label[b]}" for a, b in graph.directed]
    lines += [f"{label[a]} -> {label[b]} [dir=none]" for a, b in graph.undirected]
    return "digraph {\n" + "".join(f"  {line};\n" for line in lines) + "}\n"


def _identifier(label: object) -> str:
    return '"' + protect(label).replace("\\", "\\\\").replace('"', '\\"') + '"'


def _name(identifier: str) -> str:
    """A node's name, without its quotes and its port."""
    if inside := re.match(QUOTED, identifier):
        return restore(re.sub(r'\\(["\\])', r"\1", inside[0][1:-1]))
    return identifier.split(":")[0]


def _statements(scope: Any) -> Iterator[tuple[str, Any]]:
    found = [
        (kind, item)
        for kind in ("nodes", "edges", "subgraphs")
        for items in scope[kind].values()
        for item in items
    ]
    return iter(sorted(found, key=lambda entry: entry[1].get("sequence") or 0))


@dataclass
class _Found:
    """Nodes and edges, with their attributes."""

    nodes: dict[str, dict[str, str]] = field(default_factory=dict)
    edges: list[tuple[str, str, dict[str, str]]] = field(default_factory=list)


def _collect(scope: Any, defaults: dict[str, dict[str, str]], found: _Found) -> list[str]:
    """Add what a graph or subgraph holds, and return its nodes."""

    def meet(end: Any) -> list[str]:
        if not isinstance(end, str):
            return _collect(end, defaults, found)
        found.nodes.setdefault(_name(end), dict(defaults["node"]))
        return [_name(end)]

    nodes = []
    for kind, item in _statements(scope):
        own = {
            _name(key): "true" if value is None else _name(value)
            for key, value in item["attributes"].items()
        }
        if kind == "subgraphs":
            nodes += meet(item)
        elif kind == "edges":
            tails, heads = map(meet, item["points"])
            found.edges += [(a, b, defaults["edge"] | own) for a in tails for b in heads]
            nodes += tails + heads
        elif item["name"] in defaults:
            if own.get("label") == "\\N":  # Graphviz's way to say: the node's own id
                del own["label"]
            defaults = defaults | {item["name"]: defaults[item["name"]] | own}
        elif item["name"] != "graph":
            nodes += meet(item["name"])
            found.nodes[nodes[-1]] |= own
    return nodes


def _mark(attributes: dict[str, str]) -> str:
    def end(shape: str, drawn_for: str, head: str) -> str:
        if attributes["dir"] not in (drawn_for, "both"):
            return "-"
        return {"none": "-", "odot": "o"}.get(attributes.get(shape, ""), head)

    if any(CONFOUNDED.fullmatch(attributes.get(key, "")) for key in KINDS):
        return "<->"
    if attributes["dir"] not in ("forward", "back", "both", "none", ""):
        raise InputError(f"dir cannot be {quoted(attributes['dir'])}. Write forward, back or none.")
    return end("arrowtail", "back", "<") + "-" + end("arrowhead", "forward", ">")


def _with_quoted_keys(text: str) -> str:
    """pydot passes bare keys on as keyword arguments, where `name` or `src` meets its own."""
    return _TOKEN.sub(
        lambda token: f'"{token["word"]}"{token["assigned"]}' if token["assigned"] else token[0],
        text,
    )


def _check_operators(text: str, allowed: str) -> None:
    """pydot takes either operator in either kind of graph, and forgets which it was."""
    for token in _TOKEN.finditer(text):
        if token["operator"] not in (None, allowed):
            line = text.count("\n", 0, token.start()) + 1
            raise InputError(
                f"Line {line} is not DOT: a digraph has only ->, and a graph only --. Write an "
                "open edge as a -> b [dir=none] in a digraph, or give --format dagitty."
            )

"""Other libraries' graphs as ours."""

import re
import sys
from collections.abc import Hashable, Iterable, Mapping
from typing import Any, TypeAlias

import numpy as np

from mecplan.base.arguments import label_list
from mecplan.base.errors import InputError, InvalidGraphError
from mecplan.base.wording import edge, name
from mecplan.graphs.graph import Graph, Pair, from_positions

#: A `Graph`, a `Structure`, a networkx graph, or a causal-learn `CausalGraph` or `GeneralGraph`.
GraphLike: TypeAlias = Any

#: Attributes that say what kind an edge is.
KINDS = ("type", "edge_type", "kind", "interaction", "relation", "direction")
#: Kinds of edge that stand for a hidden common cause.
CONFOUNDED = re.compile(r"bi.?direct.*|confound.*|<-*>", re.IGNORECASE)


def as_graph(source: GraphLike, *, undirect_conflicts: bool = False) -> Graph:
    """`source` as a `Graph`. With `undirect_conflicts`, a bidirected edge becomes undirected."""
    if isinstance(source, Graph):
        return source
    held = getattr(source, "graph", None)
    if isinstance(held, Graph):
        return held
    networkx = sys.modules.get("networkx")
    if networkx and isinstance(source, networkx.Graph):
        return _from_networkx(source)
    general: Any = getattr(source, "G", source)
    if hasattr(general, "get_node_names"):
        for node in general.get_nodes():
            if getattr(node.get_node_type(), "name", None) in ("LATENT", "ERROR"):
                raise latent_error(node.get_name())
        return _from_endpoints(tuple(general.get_node_names()), general.graph, undirect_conflicts)
    raise InputError(
        f"A {type(source).__name__} is not a graph. Give a mecplan.Graph, the result of learn, "
        "a networkx graph or a causal-learn graph; read_graph opens a file."
    )


def from_arcs(arcs: Iterable[Pair], nodes: Iterable[Hashable]) -> Graph:
    """The graph in which a pair of opposite arcs is one undirected edge."""
    present = dict.fromkeys(arcs)
    return Graph(
        [(a, b) for a, b in present if (b, a) not in present],
        [(a, b) for a, b in present if (b, a) in present],
        nodes,
    )


def arcs_of(a: Hashable, mark: str, b: Hashable) -> list[Pair]:
    """An edge as `from_arcs` takes it. Refuses one that allows a hidden common cause."""
    ends = mark[0] + mark[-1]
    if ends not in ("->", "<-", "--"):
        raise confounding_error(a, f"{mark[0]}-{mark[-1]}", b)
    return [(a, b)] if ends == "->" else [(b, a)] if ends == "<-" else [(a, b), (b, a)]


def confounding_error(a: Hashable, mark: str, b: Hashable) -> InvalidGraphError:
    """The error for an edge that allows a hidden common cause."""
    return InvalidGraphError(
        f"{edge(a, mark, b)} is a bidirected or partly unknown edge: it allows a hidden common "
        "cause, and hidden confounding is outside the method. Remove the edge, or add the common "
        "cause as a measured variable."
    )


def latent_error(node: Hashable) -> InvalidGraphError:
    """The error for a node that is marked as unmeasured."""
    return InvalidGraphError(
        f"{name(node)} is latent, and hidden confounding is outside the method. Remove the node, "
        "or measure it."
    )


def selection_error(node: Hashable) -> InvalidGraphError:
    """The error for a node that decides which samples are seen."""
    return InvalidGraphError(
        f"{name(node)} is marked as selecting the samples, and selection bias is outside the "
        "method. Remove the node, or the mark if every sample was kept."
    )


def ancestral_error(kind: str) -> InvalidGraphError:
    """The error for a MAG or a PAG, whose edges do not mean what a DAG's do."""
    return InvalidGraphError(
        f"This is an ancestral graph ({kind}): an arrow may hide a common cause, and a plain line "
        "means selection. Selection bias and hidden confounding are outside the method. If there "
        "is neither, give the graph as a DAG or a PDAG."
    )


def is_set(flag: Any) -> bool:
    """Whether an attribute says yes, as any format spells it."""
    return str(flag).strip().casefold() not in ("", "0", "0.0", "false", "no", "none", "nan")


def check_measured(node: Hashable, attributes: Mapping[Any, Any]) -> None:
    """Refuse a node that its attributes mark as latent, as pgmpy's and DoWhy's do."""
    for key, value in attributes.items():
        role = str(key).casefold()
        if (role in ("latent", "latents", "unobserved") and is_set(value)) or (
            role == "observed" and str(value).casefold() in ("0", "false", "no")
        ):
            raise latent_error(node)


def _from_networkx(source: Any) -> Graph:
    """pgmpy's graphs are networkx's, and keep in attributes what sets them apart."""
    for node in label_list(getattr(source, "latents", None))[:1]:
        raise latent_error(node)
    for node, attributes in source.nodes(data=True):
        check_measured(node, attributes)
    directed = source.is_directed()
    if not any(data for _, around in source.adjacency() for data in around.values()):
        if directed:
            return from_arcs(source.edges(), source.nodes)
        return Graph(undirected=source.edges(), nodes=source.nodes)
    arcs: list[Pair] = []
    for a, b, attributes in source.edges(data=True):
        arcs += arcs_of(a, _stated_mark(a, b, attributes, directed), b)
    return from_arcs(arcs, source.nodes)


def _stated_mark(a: Hashable, b: Hashable, attributes: Mapping[Any, Any], directed: bool) -> str:
    """The two ends of an edge, by its attributes or else by the kind of graph."""
    if isinstance(marks := attributes.get("marks"), Mapping) and a in marks and b in marks:
        raise ancestral_error("MAG or PAG")
    ends = attributes.get(a), attributes.get(b)
    if all(isinstance(end, str) and end in ("-", ">", "o") for end in ends):
        return f"{ends[0]}".replace(">", "<") + f"{ends[1]}"
    for kind in (str(attributes[key]) for key in KINDS if key in attributes):
        if CONFOUNDED.fullmatch(kind):
            return "<>"
        if kind.casefold() == "undirected":
            return "--"
        # An undirected graph forgets which end came first, and so which way an arrow points.
        if re.fullmatch(r"[<o-]-*[>o-]", kind) and (directed or "o" in kind):
            return kind
    return "->" if directed else "--"


def _from_endpoints(labels: tuple[Hashable, ...], marks: Any, undirect_conflicts: bool) -> Graph:
    """In causal-learn, marks[i, j] is the mark at i's end: -1 for a tail, 1 for a head."""
    arcs = (marks == -1) & (marks.T == 1)
    links = (marks == marks.T) & ((marks == -1) | ((marks == 1) & undirect_conflicts))
    for a, b in np.argwhere((marks != 0) & ~(arcs | arcs.T | links))[:1]:
        mark = {1: "<", 2: "o"}.get(marks[a, b], "-") + "-" + {1: ">", 2: "o"}.get(marks[b, a], "-")
        raise InvalidGraphError(
            f"{confounding_error(labels[a], mark, labels[b])} If it only marks a conflict "
            "between PC's colliders, mecplan.repair(graph) settles it."
        )
    return from_positions(labels, np.argwhere(arcs), np.argwhere(np.triu(links)))

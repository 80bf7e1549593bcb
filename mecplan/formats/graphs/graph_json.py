"""A graph in JSON, as `result.json` and the commands' `--json` output hold it."""

import json
from collections.abc import Hashable, Iterable
from numbers import Integral
from typing import Any

from mecplan.base.errors import InputError, InvalidGraphError
from mecplan.formats.source import check_nesting
from mecplan.graphs.graph import Graph

VERSION = 1


def read(text: str) -> Graph:
    """The graph of a `result.json`, or of the `--json` output of `learn` or `update`."""
    check_nesting(text)
    try:
        record = json.loads(text)
    except ValueError as error:
        raise InputError(f"The JSON is damaged ({error}). Write it again.") from None
    record = record if isinstance(record, dict) else {}
    if (version := record.get("format_version", VERSION)) != VERSION:
        raise InputError(
            f"Its format_version is {version!r}, and this mecplan reads {VERSION}. Upgrade mecplan."
        )
    graph = record.get("graph", record)
    parts = (
        [graph.get(key) for key in ("directed", "undirected", "nodes")]
        if isinstance(graph, dict)
        else []
    )
    if not parts or not all(isinstance(part, list) for part in parts):
        raise InputError(
            "It needs a graph with the lists nodes, directed and undirected. Add them."
        )
    if any(not isinstance(pair, list) for pair in graph["directed"] + graph["undirected"]):
        raise InputError('An edge is a list of two names, such as ["a", "b"]. Correct it.')
    for key in ("latent", "latents", "bidirected"):
        if graph.get(key):
            raise InvalidGraphError(
                f'It lists something under "{key}", and hidden confounding is outside the method. '
                "Remove it, or add the common cause as a measured variable."
            )
    return Graph(graph["directed"], graph["undirected"], graph["nodes"])


def graph_record(graph: Graph) -> dict[str, Any]:
    """Nodes and edges."""
    return {
        "nodes": label_record(graph.nodes),
        "directed": list(map(label_record, graph.directed)),
        "undirected": list(map(label_record, graph.undirected)),
    }


def label_record(labels: Iterable[Hashable]) -> list[str | int]:
    """Whole numbers stay numbers; any other label becomes text."""
    return [int(label) if isinstance(label, Integral) else str(label) for label in labels]

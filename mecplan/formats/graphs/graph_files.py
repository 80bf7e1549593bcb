"""Reading and writing a graph in any format."""

import re
from collections.abc import Callable
from pathlib import Path
from unicodedata import normalize

from mecplan.base.arguments import check_choice, repeated
from mecplan.base.errors import InputError, warn
from mecplan.base.wording import listing, names
from mecplan.base.writing import write_files
from mecplan.formats.delimited import find_columns
from mecplan.formats.foreign import foreign_graph_error, read_plain_text
from mecplan.formats.graphs import (
    bif,
    bnlearn,
    dagitty,
    dot,
    edge_list,
    gml,
    graph_json,
    graph_text,
    graphml,
    sif,
    tetrad,
)
from mecplan.formats.graphs import matrix as matrices
from mecplan.formats.source import (
    PathLike,
    numbered_lines,
    reading,
    suffix,
)
from mecplan.graphs.convert import GraphLike, as_graph
from mecplan.graphs.graph import Graph

_READERS: dict[str, Callable[[str], Graph]] = {
    "text": graph_text.read,
    "csv": edge_list.read,
    "tetrad": tetrad.read,
    "dagitty": dagitty.read,
    "dot": dot.read,
    "graphml": graphml.read,
    "gml": gml.read,
    "bif": bif.read,
    "bnlearn": bnlearn.read,
    "sif": sif.read,
    "json": graph_json.read,
}
_WRITERS: dict[str, Callable[[Graph], str]] = {
    "text": graph_text.write,
    "csv": edge_list.write,
    "tetrad": tetrad.write,
    "dot": dot.write,
    "graphml": graphml.write,
}
_ENDINGS = {"": "text", "txt": "text", "gv": "dot", "xml": "graphml"} | {n: n for n in _WRITERS}
_OPENINGS = {
    "bif": r"(?>(\s+|//.*|/\*(?s:.*?)\*/)*)(?i:network|variable)(\s[^{}<>\n]*?)?\s*\{",
    "json": r"[\[{]",
    "graphml": r"<[?!\w]",
    "tetrad": r"Graph Nodes:",
    "dot": r"//|/\*|(?i:strict\s+)?(?i:digraph|graph)(\s+(\w+|\"[^\"]*\"))?\s*\{",
    "dagitty": r"(?i:(strict\s+)?(dag|pdag|mag|pag))(\s+(\w+|\"[^\"]*\"))?\s*\{",
    "gml": r"((?i:creator|version)\s+(\"[^\"]*\"|[\d.]+)\s+)*graph\s*\[",
}


def read_graph(
    path: PathLike,
    *,
    format: str | None = None,
    matrix: str | None = None,
    encoding: str | None = None,
) -> Graph:
    """Read a graph from a file, which may be compressed.

    Whether the graph stands for any DAG is checked where it is used.

    Parameters
    ----------
    path : str or path
        The file, or "-" for standard input.
    format : str, optional
        One of "text", "csv", "tetrad", "dagitty", "dot", "graphml", "gml", "bif", "bnlearn", "sif",
        "json" and "matrix". By default the content tells.
    matrix : {"row-to-column", "column-to-row"}, optional
        Which way the arrows of an adjacency matrix run. It is never guessed.
    encoding : str, optional
        The encoding of a file that is not Unicode.

    Returns
    -------
    Graph
        With its labels as text.

    Examples
    --------
    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = Path(folder, "g.dot").write_text("digraph { a -> b }")
    ...     print(read_graph(Path(folder, "g.dot")))
    a -> b
    """
    if format is not None:
        check_choice("format", format, [*_READERS, "matrix"])
    if matrix is not None:
        check_choice("matrix", matrix, matrices.DIRECTIONS)
    with reading(path):
        text = read_plain_text(path, encoding)
        try:
            format = format or _find_format(text, suffix(path))
            graph = matrices.read(text, matrix) if format == "matrix" else _READERS[format](text)
        except InputError as error:
            raise (type(error) is InputError and foreign_graph_error(text)) or error from None
    looks = {node: normalize("NFKC", str(node)).casefold().rstrip(".") for node in graph.nodes}
    shared = set(repeated(looks.values()))
    if alike := [node for node, look in looks.items() if look in shared]:
        warn(f"Different nodes look alike, and were kept apart: {names(alike)}.")
    return graph


def write_graph(graph: GraphLike, path: PathLike, *, format: str | None = None) -> None:
    """Write a graph, atomically, with its labels as text.

    Parameters
    ----------
    graph : Graph
        Or whatever stands for one, such as a `Structure` or a networkx graph.
    path : str or path
        The file to write.
    format : {"text", "csv", "tetrad", "dot", "graphml"}, optional
        By default the file's ending says.

    Examples
    --------
    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     write_graph(Graph([("a", "b")]), Path(folder, "g.graphml"))
    ...     print(read_graph(Path(folder, "g.graphml")))
    a -> b
    """
    format = format or format_to_write(path)
    check_choice("format", format, _WRITERS)
    graph = as_graph(graph)
    if alike := repeated(map(str, graph.nodes)):
        raise InputError(f"Different nodes would all be written as {names(alike)}. Rename them.")
    write_files({Path(path): _WRITERS[format](graph)})


def format_to_write(path: PathLike) -> str:
    """The format that a file's ending names."""
    if format := _ENDINGS.get(Path(path).suffix[1:].lower()):
        return format
    raise InputError(
        f"The ending {Path(path).suffix} names no format that can be written. Use one of "
        f"{listing(f'.{ending}' for ending in _ENDINGS if ending)} (or write_graph's format=)."
    )


def _find_format(text: str, ending: str) -> str:
    lines = [line for _, line in numbered_lines(text[:100_000])]
    if ending == "sif":
        return "sif"
    if not text.startswith("# mecplan graph") and bnlearn.is_model_string(text):
        return "bnlearn"
    for format, opening in _OPENINGS.items():
        if re.match(opening, "\n".join(lines[:200])):
            return format
    if "Graph Nodes:" in lines:  # under the settings of the search
        return "tetrad"
    matches = [graph_text.LINE.fullmatch(line) for line in lines[:50]]
    if all(matches) or any(match and match[2] for match in matches[:1]):
        return "text"
    if ending in ("bif", "gml"):
        return ending
    rows = edge_list.arrow_rows(text)
    if find_columns(rows, edge_list.SOURCES, edge_list.TARGETS):
        return "csv"
    if matrices.is_matrix(rows):
        return "matrix"
    if edge_list.find_header(rows):
        return "csv"
    return "text" if any(re.search("->|--|<-", line) for line in lines[:50]) else "csv"

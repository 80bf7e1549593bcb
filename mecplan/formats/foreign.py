"""Formats that are known but not read, so that a refusal can name them and a way out."""

import re

from mecplan.base.errors import InputError
from mecplan.formats.source import MAX_GRAPH_BYTES, PathLike, decode, read_bytes

_CYTOSCAPE = "Open it in Cytoscape, and export the network as GraphML or SIF"
_GEPHI = "Open it in Gephi, and export it as GraphML"
#: Where the way out differs from that for a table, which `signatures` gives.
_BINARY = {
    rb"PK\x03\x04": (
        "a zip archive, such as an Excel workbook or a Cytoscape session",
        "Save the sheet as CSV, export the network as GraphML, or unpack the archive",
    ),
    rb"RD[XAB][23]\n|X\n\x00\x00\x00[\x02\x03]": (
        "an R data file",
        "In R, save the arrows with write.csv(bnlearn::arcs(x)), or igraph::write_graph as graphml",
    ),
    rb"\x80[\x02-\x05]": (
        "a Python pickle",
        "Load it in Python, and pass the graph to mecplan.write_graph",
    ),
    rb"\x93NUMPY": ("a NumPy array", "Save it as text with numpy.savetxt, and give --matrix"),
    rb"MATLAB \d\.\d MAT": ("a MATLAB file", "Save the matrix with writematrix, and give --matrix"),
    rb"\xac\xed\x00\x05": ("a Tetrad session", "In Tetrad, save the graph or knowledge as text"),
    rb"%PDF-|\x89PNG|\xff\xd8\xff": ("a picture", "Export the graph itself, as GraphML or DOT"),
}
_TEXT = {
    r"^\*vertices\s+\d": ("a Pajek network", "Convert it with networkx's read_pajek and write_gml"),
    r"<gexf\b": ("GEXF", "Convert it with networkx's read_gexf and write_graphml"),
    r"xgmml": ("XGMML", _CYTOSCAPE),
    r'"elements"\s*:|"(CXVersion|numberVerification)"': ("Cytoscape's JSON", _CYTOSCAPE),
    r'"multigraph"\s*:': (
        "networkx's JSON",
        "Load it with networkx's node_link_graph, and pass that to mecplan.write_graph",
    ),
    r'"edgesSet"\s*:|<graph>\s*<variables>': (
        "Tetrad's JSON or XML",
        "In Tetrad, save the graph as text",
    ),
    r"<bif\b": ("XMLBIF", "Convert it with pgmpy's XMLBIFReader and BIFWriter"),
    r"<smile\b": ("GeNIe's XDSL", "Convert it with pgmpy's XDSLReader and BIFWriter"),
    r"^\s*(net\s*\{|potential\s*\()": (
        "a Hugin network",
        "In R, save bnlearn::modelstring(read.net(file))",
    ),
    r"^belief network\b": ("a DSC network", "In R, save bnlearn::modelstring(read.dsc(file))"),
    r"<pathway\b": ("a KEGG or WikiPathways pathway", _CYTOSCAPE),
    r"<sbml\b|biopax": ("SBML or BioPAX", _CYTOSCAPE),
    r"<svg\b": ("a picture", "Export the graph itself, as GraphML or DOT"),
    r"^LEDA\.GRAPH": ("a LEDA graph", "Convert it with networkx's read_leda and write_gml"),
    r"\Anodedef>|\Adl\s+n\s*=": ("a GDF or UCINET network", _GEPHI),
    r"\A%%MatrixMarket": (
        "a Matrix Market file",
        "Save scipy.io.mmread(file).toarray() with numpy.savetxt, and give --matrix",
    ),
    r"^(graph|flowchart) (TD|TB|BT|LR|RL);?$": (
        "a Mermaid chart",
        "Keep only its lines 'a --> b', without labels",
    ),
    r"\A\S+ [1EOAU]+ @-?[\d.]+,-?[\d.]+$": (
        "dagitty's old model code",
        "Paste it into dagitty, and copy the code 'dag { ... }' that it shows",
    ),
    r"^[ \t]*[\w.]+ *(=~|~~?) *\w": (
        "a lavaan model or a list of R formulas",
        "In R, print dagitty::lavaanToGraph(lavaan::lavaanify(model))",
    ),
    r"^/knowledge|^addtemporal$": (
        "Tetrad's knowledge file, which is no graph",
        "Give it as --prior",
    ),
}


def read_plain_text(path: PathLike, encoding: str | None) -> str:
    """The text of a graph, prior or cost file. A binary file is refused by name."""
    content = read_bytes(path, MAX_GRAPH_BYTES)
    for signature, (what, remedy) in _BINARY.items():
        if re.match(signature, content):
            raise InputError(f"This is {what}, and text is needed here. {remedy}.")
    return decode(content, encoding)


def foreign_graph_error(text: str) -> InputError | None:
    """The error for text that could not be read as a graph, if its format is known."""
    for signature, (what, remedy) in _TEXT.items():
        if re.search(signature, text[:10_000].lstrip(), re.IGNORECASE | re.MULTILINE):
            return InputError(f"This looks like {what}. That format is not read here. {remedy}.")
    return None

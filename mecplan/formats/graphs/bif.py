"""The structure of a network in the Bayesian Interchange Format. Its probabilities are not read."""

import re
from collections.abc import Iterator

from mecplan.base.errors import InputError
from mecplan.base.wording import name, names
from mecplan.formats.graphs.edges import Edges
from mecplan.formats.source import line_error
from mecplan.graphs.graph import Graph

_TOKEN = re.compile(
    r"""//[^\n]* | /\*.*?(?:\*/|\Z) | ^[ \t]*\#[^\n]*
    | (?P<word>"[^"\n]*" | [{}()|;] | (?:[^\s{}()|,;"/]|/(?![/*]))+)""",
    re.VERBOSE | re.DOTALL | re.MULTILINE,
)
_REMEDY = "BIF has blocks that start 'network', 'variable a' or 'probability ( b | a )'."


def read(text: str) -> Graph:
    """Each variable has one block of probabilities, whose heading names its parents."""
    edges = Edges()
    families: dict[str, list[str]] = {}
    for position, heading in _headings(text):
        match [heading[0].casefold(), *heading[1:]] if heading else []:
            case ["network", *_]:
                if edges.nodes:
                    raise InputError("The BIF file holds several networks. Keep one.")
            case ["variable", node]:
                if node.strip('"') in edges.nodes:
                    raise InputError(f"{name(node)} is declared twice. Give each its own name.")
                edges.add_node(node.strip('"'))
            case ["probability", "(", node, *rest, ")"] if "|" not in rest[1:]:
                if node.strip('"') in families:
                    raise InputError(f"{name(node)} has two blocks of probabilities. Keep one.")
                # The first versions of the format have no bar.
                families[node.strip('"')] = [word.strip('"') for word in rest if word != "|"]
            case _:
                raise line_error(text.count("\n", 0, position) + 1, " ".join(heading), _REMEDY)
    for node, parents in families.items():
        if unknown := [other for other in (node, *parents) if other not in edges.nodes]:
            raise InputError(f"The BIF file does not declare {names(unknown)}. Add the variable.")
        for parent in parents:
            edges.add(parent, "->", node)
    if lacking := [node for node in edges.nodes if node not in families]:
        raise InputError(
            f"No block of probabilities gives the parents of {names(lacking)}. Check that the file "
            "was written in full."
        )
    if not families:
        raise InputError(f"It declares no variable. {_REMEDY}")
    return edges.graph()


def _headings(text: str) -> Iterator[tuple[int, list[str]]]:
    """The words before each outermost block, and where the block opens."""
    depth = 0
    words: list[str] = []
    for token in _TOKEN.finditer(text):
        word = token["word"]
        if word == "{" and not depth:
            yield token.start(), words
            words = []
        elif word and not depth and word != ";":
            words.append(word)
        depth = max(0, depth + (word == "{") - (word == "}"))
    if depth or words:
        raise InputError("The last block is unfinished. Check that the file was written in full.")

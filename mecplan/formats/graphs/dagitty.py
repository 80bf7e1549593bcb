"""dagitty's graph syntax."""

import re

from mecplan.base.errors import InputError, InvalidGraphError
from mecplan.base.wording import name, quoted
from mecplan.formats.escaping import QUOTED, restore
from mecplan.formats.graphs.edges import Edges
from mecplan.graphs.graph import Graph

_TOKEN = re.compile(
    rf"""\s+ | ; | \#[^\n]*
    | \w+\s*=\s*(?:{QUOTED}|[\w.]+)
    | \[(?P<attributes>(?:{QUOTED}|[^\]"])*+)\]
    | (?P<mark>[<@]-[>@]|<-+|-+>|--@|@--|--)
    | (?P<name>{QUOTED}|[\w.]+)
    | (?P<brace>[{{}}]) | (?P<other>.)""",
    re.VERBOSE,
)


def read(text: str) -> Graph:
    """Chains (a -> b -> c) and groups (a -> {b c}) are followed; layout and roles are not kept."""
    start, stop = text.find("{"), text.rfind("}")
    if not 0 <= start < stop:
        raise InputError("A dagitty graph is 'dag { ... }', and a brace is missing. Add it.")
    edges, mark = Edges(), ""
    previous: list[str] = []
    group: list[str] | None = None
    for token in _TOKEN.finditer(text, start + 1, stop):
        current = None
        if token["name"]:
            edges.add_node(node := restore(token["name"]))
            if group is None:
                current = [node]
            else:
                group.append(node)
        elif token["brace"] == "{" and group is None:
            group = []
        elif token["brace"] == "}" and group is not None:
            current, group = group, None
        elif token["mark"] and previous and not mark and group is None:
            mark = token["mark"]
        elif token["attributes"] is not None:
            if re.search(r"\b(latent|unobserved)\b", re.sub(QUOTED, "", token["attributes"])):
                raise InvalidGraphError(
                    f"{name(''.join(previous[-1:]))} is latent, and hidden confounding is outside "
                    "the method. Remove the node, or measure it."
                )
        elif token.lastgroup:
            line = text.count("\n", 0, token.start()) + 1
            raise InputError(f"Line {line}: {quoted(token[0])} is out of place. Write 'a -> b'.")
        if current is not None:
            for a in previous if mark else ():
                for b in current:
                    edges.add(a, mark, b)
            previous, mark = current, ""
    if mark or group is not None:
        raise InputError("The last edge or group is unfinished. Complete it.")
    return edges.graph()

"""dagitty's graph syntax."""

import re
from dataclasses import dataclass, field

from mecplan.base.errors import InputError, warn
from mecplan.base.wording import quoted
from mecplan.formats.escaping import QUOTED, restore
from mecplan.formats.graphs.edges import Edges
from mecplan.formats.source import MAX_NESTING, nesting_error
from mecplan.graphs.convert import ancestral_error, latent_error, selection_error
from mecplan.graphs.graph import Graph

_ID = rf"{QUOTED}|[\w.]+"
_ATTRIBUTES = rf'(?>(?:{QUOTED}|[^\]"]+)*)'
_TOKEN = re.compile(
    rf"""\s+ | ; | \#[^\n]*
    | (?:{_ID})\s*=\s*(?:{_ID}) | graph\s*\[\s*bb\s*={_ATTRIBUTES}\]
    | \[(?P<attributes>{_ATTRIBUTES})\]
    | (?P<mark>[<@]-[>@]|<-+|-+>|--@|@--|--)
    | (?P<name>{_ID})
    | (?P<brace>[{{}}]) | (?P<other>.)""",
    re.VERBOSE,
)
#: pgmpy writes "latents".
_LATENT = {"latent", "latents", "l", "unobserved", "u"}
_SELECTED = {"selected", "s"}


@dataclass
class _Scope:
    """The graph, or a group in braces."""

    nodes: list[str] = field(default_factory=list)
    previous: list[str] = field(default_factory=list)
    mark: str = ""

    def reach(self, current: list[str], edges: Edges) -> None:
        """Come to a node or a group, which ends any edge that was begun."""
        for a in self.previous if self.mark else ():
            for b in current:
                edges.add(a, self.mark, b)
        self.nodes += current
        self.previous, self.mark = current, ""


def read(text: str) -> Graph:
    """Chains (a -> b -> c) and groups (a -> {b c}) are followed; layout and roles are not kept."""
    text = re.sub(r"(?m)^[ \t]*#.*", "", text)
    start, stop = text.find("{"), text.rfind("}")
    if not 0 <= start < stop:
        raise InputError("A dagitty graph is 'dag { ... }', and a brace is missing. Add it.")
    edges, scopes = Edges(), [_Scope()]
    for token in _TOKEN.finditer(text, start + 1, stop):
        scope = scopes[-1]
        if token["name"]:
            edges.add_node(node := restore(token["name"]))
            scope.reach([node], edges)
        elif token["brace"] == "{":
            if len(scopes) >= MAX_NESTING:
                raise nesting_error()
            scopes.append(_Scope())
        elif token["brace"] == "}" and len(scopes) > 1 and not scope.mark:
            scopes.pop()
            scopes[-1].reach(scope.nodes, edges)
        elif token["mark"] and scope.previous and not scope.mark:
            scope.mark = token["mark"]
        elif token["attributes"] is not None:
            _check_role("".join(scope.previous[-1:]), token["attributes"])
        elif token.lastgroup:
            line = text.count("\n", 0, token.start()) + 1
            raise InputError(f"Line {line}: {quoted(token[0])} is out of place. Write 'a -> b'.")
    if scopes[-1].mark or len(scopes) > 1:
        raise InputError("The last edge or group is unfinished. Complete it.")
    kind = re.search(rf"(?i)\b(p?dag|mag|pag)(?:\s+(?:{_ID}))?\s*$", text[:start])
    if kind and kind[1].upper() in ("MAG", "PAG"):
        raise ancestral_error(kind[1].upper())
    if re.search(r"\w", rest := re.sub("#.*", "", text[stop + 1 :]).strip()):
        warn(f"Skipped what stands after the last brace: {quoted(rest[:40])}.")
    return edges.graph()


def _check_role(node: str, attributes: str) -> None:
    """dagitty goes by an attribute's name alone, whatever its value."""
    pairs = re.findall(rf"({_ID})(?:\s*=\s*(?:{QUOTED}|[\w.+-]+))?", attributes)
    keys = {restore(key).casefold() for key in pairs}
    if keys & _LATENT:
        raise latent_error(node)
    if keys & _SELECTED:
        raise selection_error(node)

"""The JSON of `result.json`, and of every command's `--json`."""

import json
from typing import TYPE_CHECKING, Any

from mecplan.formats.graphs.graph_json import VERSION, graph_record

if TYPE_CHECKING:
    from mecplan.learning.structure import Structure


def dumps(record: object) -> str:
    """Strict JSON, with null for NaN. A label that JSON has no type for is written as text."""

    def plain(value: object) -> object:
        return value.item() if hasattr(value, "item") else str(value)

    try:
        return json.dumps(record, indent=2, allow_nan=False, default=plain) + "\n"
    except ValueError:
        text = json.dumps(record, default=plain)
        return dumps(json.loads(text, parse_constant=lambda _: None))


def structure_record(structure: "Structure") -> dict[str, Any]:
    """A graph with its repairs, in a form that reads back as a graph."""
    return {
        "format_version": VERSION,
        "graph": graph_record(structure.graph),
        "repairs": [repair._asdict() for repair in structure.repairs],
        "findings": [finding._asdict() for finding in structure.findings],
    }

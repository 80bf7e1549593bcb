"""Reading `result.json` back."""

import json

from mecplan.base.errors import InputError
from mecplan.formats.graphs.graph_json import VERSION
from mecplan.formats.source import PathLike, check_nesting, read_text, reading
from mecplan.report.record import Fields
from mecplan.report.shape import check_shape

_REMEDY = "Give the result.json that mecplan analyze --out wrote."


def read_record(path: PathLike) -> Fields:
    """The record in a file. Raises `InputError` if it is foreign, newer or damaged."""
    with reading(path):
        text = read_text(path, None)
        if not text.lstrip().startswith("{"):
            raise InputError(f"This is not the result of an analysis. {_REMEDY}")
        check_nesting(text)
        try:
            record: Fields = json.loads(text)
        except ValueError as error:
            raise InputError(f"The JSON is damaged ({error}). Run the analysis again.") from None
        version = record.get("format_version")
        if isinstance(version, int) and version > VERSION:
            raise InputError(
                f"Its format_version is {version}, and this mecplan reads {VERSION}. "
                "Upgrade mecplan."
            )
        if version != VERSION or "settings" not in record:
            raise InputError(f"This is not the result of an analysis. {_REMEDY}")
        try:
            check_shape(record)
        except InputError as error:
            raise InputError(f"It is damaged: {error}. Run the analysis again.") from None
    return record

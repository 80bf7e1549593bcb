"""What the page's script is given."""

from collections.abc import Sequence
from typing import Any

from mecplan.base.headers import BASES
from mecplan.base.wording import chance, printable
from mecplan.plots.diagram import Arrow
from mecplan.report.causes import Cause, without_effect
from mecplan.report.record import Record
from mecplan.report.rows import Row

#: At some 16 bytes each, these keep the page of a whole transcriptome under 3 MB.
MAX_ARROWS = 60_000


def script_data(
    record: Record, causes: Sequence[Cause], rows: Sequence[Row], arrows: Sequence[Arrow]
) -> dict[str, Any]:
    """Names, rows and arrows as compact lists, in which a variable is its position.

    Of too many arrows, the most probable are kept, and all of the outcome's; `cutFrom` is then the
    percentage at and below which some are missing.
    """
    at = {variable: position for position, variable in enumerate(record.variables)}
    cut = record.averaged and len(arrows) > MAX_ARROWS
    kept = arrows
    if cut:
        kept = [*arrows[:MAX_ARROWS], *(a for a in arrows[MAX_ARROWS:] if record.outcome in a[:2])]
    return {
        "names": list(map(printable, record.variables)),
        "outcome": at.get(record.outcome) if record.outcome is not None else None,
        "averaged": record.averaged,
        "ranked": not record.targets,
        "bases": BASES,
        "withoutEffect": [
            at[variable] for variable in without_effect(record, causes) if variable in at
        ],
        "fields": ["variable", "probability", "correlationSize", "sign", *Row._fields[1:]],
        "rows": [
            [
                at[cause.variable],
                round(cause.probability or 0, 4),
                round(abs(cause.correlation or 0), 4),
                (cause.effect > 0) - (cause.effect < 0),
                *row[1:],
            ]
            for cause, row in zip(causes, rows, strict=True)
            if cause.variable in at
        ],
        "arrows": [[at[a.source], at[a.target], percent(a), int(a.undirected)] for a in kept],
        "cutFrom": percent(arrows[MAX_ARROWS]) if cut else None,
    }


def percent(arrow: Arrow) -> int:
    """An arrow's probability as its label gives it, so that the threshold goes by what is read."""
    text = chance(arrow.weight)
    return {"<1%": 0, ">99%": 100}[text] if text[0] in "<>" else int(text[:-1])

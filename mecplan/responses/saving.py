"""Measured responses as plain values and arrays, for a saved fit."""

from collections.abc import Hashable
from typing import Any

import numpy as np

from mecplan.base.archive import Arrays
from mecplan.responses.interactions import Interaction
from mecplan.responses.measured import Measured
from mecplan.responses.pairs import Additivity
from mecplan.tables.labels.terms import Term

#: Each array's axes: p for perturbations, and v for variables.
_ARRAYS = {
    **dict.fromkeys(["sizes", "variance_changed", "shared"], "p"),
    **dict.fromkeys(["baseline", "sd", "offset"], "v"),
    **dict.fromkeys(["aimed", "plain", "plain_variance", "mean", "variance"], "pv"),
}


def measured_contents(measured: Measured) -> tuple[dict[str, Any], Arrays]:
    """All but the variables' names."""
    pairs = measured.additivity
    record = {
        "perturbations": measured.perturbations,
        "real": measured.real,
        "control_variance": measured.control_variance,
        "coefficients": pairs.coefficients.tolist(),
        "widening": pairs.widening,
        "interactions": list(measured.interactions.items()),
        "replicated": bool(measured.replicated),
        "notes": measured.notes,
    }
    arrays = {name: getattr(measured, name) for name in _ARRAYS}
    arrays |= {"pair_members": pairs.members, "pair_terms": pairs.terms}
    return record, {f"responses/{name}": array for name, array in arrays.items()}


def measured_from(
    variables: tuple[Hashable, ...], record: dict[str, Any], arrays: Arrays
) -> Measured:
    """The reverse. Raises `ValueError` or `KeyError` where the parts do not fit together."""
    perturbations = tuple(tuple(Term(*term) for term in one) for one in record["perturbations"])
    own = {name: arrays[f"responses/{name}"] for name in _ARRAYS}
    members, terms = (arrays[f"responses/pair_{name}"] for name in ("members", "terms"))
    sizes = {"p": len(perturbations), "v": len(variables)}
    if terms.shape != (len(members), len(variables)) or any(
        own[name].shape != tuple(sizes[axis] for axis in axes) for name, axes in _ARRAYS.items()
    ):
        raise ValueError("the responses' shapes differ")
    coefficients = np.array(record["coefficients"], float).reshape(4)
    return Measured(
        variables=variables,
        perturbations=perturbations,
        real=float(record["real"]),
        control_variance=float(record["control_variance"]),
        additivity=Additivity(coefficients, members, terms, float(record["widening"])),
        interactions={row: Interaction(*found) for row, found in record["interactions"]},
        replicated=bool(record["replicated"]),
        notes=tuple(map(str, record["notes"])),
        **own,
    )

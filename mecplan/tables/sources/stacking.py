"""Tables under one another."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from mecplan.base.errors import InputError, prefixed, warn
from mecplan.base.wording import names
from mecplan.tables.sources.annotated import Annotated
from mecplan.tables.sources.matrix import Stack


def stacked(first: Annotated, others: Mapping[str, Annotated]) -> Annotated:
    """Tables under one another, with the variables of the first. The keys say what each is."""
    parts, places = [first], [np.arange(len(first.labels))]
    for source, part in others.items():
        with prefixed(f"In {source}: "):
            part = _like(part, first)
            if not part.labels.equals(first.labels):
                if not (first.labels.is_unique and part.labels.is_unique):
                    raise InputError("Names are repeated, so the variables need the same order.")
                if len(lacking := first.labels.difference(part.labels, sort=False)):
                    raise InputError(
                        f"There is no column {names(lacking)}. Add it, or leave it out of every "
                        "table (--ignore)."
                    )
                if len(extra := part.labels.difference(first.labels, sort=False)):
                    warn(f"Left out {names(extra)} of {source}: the other data lack them.")
        same = part.labels.equals(first.labels)
        parts.append(part)
        places.append(places[0] if same else first.labels.get_indexer(part.labels))
    obs = _concatenated([part.obs for part in parts])

    def stack(matrices: list[Any]) -> Stack | None:
        if any(matrix is None for matrix in matrices):
            return None
        return Stack(list(zip(matrices, places, strict=True)), (len(obs), len(first.labels)))

    if all(isinstance(part.X, pd.DataFrame) for part in parts):
        frames = [part.X.set_axis(part.labels, axis=1)[first.labels] for part in parts]
        return replace(first, X=_concatenated(frames), obs=obs)
    shared = [layer for layer in first.layers if all(layer in part.layers for part in parts)]
    layers = {layer: stack([part.layers[layer] for part in parts]) for layer in shared}
    logged, raw = any(part.logged for part in parts), None
    raws = [replace(part.raw, obs=part.obs) for part in parts if part.raw is not None]
    if len(raws) == len(parts) and all(raws[0].labels.isin(x.labels).all() for x in raws):
        raw = stacked(raws[0], dict(zip(others, raws[1:], strict=True)))
    return Annotated(stack([part.X for part in parts]), obs, first.var, layers, raw, logged)


def _like(part: Annotated, first: Annotated) -> Annotated:
    """A table with its columns named, and sorted into `obs` and `X`, as the first has them."""
    if isinstance(part.X, pd.DataFrame):
        notes = [x for x in part.labels if x in first.obs.columns and x not in first.labels]
        part = part.set_aside(notes, "column")
    if part.labels.equals(pd.RangeIndex(len(first.labels))):  # an array has the same order
        return replace(part, var=first.var)
    column = part.naming(first.labels)
    part = part if column is None else part.named_by(column, set(first.labels))
    return part.spelled_as(first.labels)


def _concatenated(frames: list[pd.DataFrame]) -> pd.DataFrame:
    """As `pd.concat`, whose choice of types beside empty columns differs between versions."""
    labels = pd.Index(dict.fromkeys(x for frame in frames for x in frame), tupleize_cols=False)
    if all(frame.dtypes.equals(frames[0].dtypes) for frame in frames):
        return pd.concat(frames)
    return pd.concat(
        [frame.reindex(columns=labels).astype(object) for frame in frames]
    ).infer_objects()

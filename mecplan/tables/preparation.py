"""Getting raw expression ready: missing values, logarithms and the most variable genes."""

from collections.abc import Hashable, Sequence

import numpy as np
import pandas as pd

from mecplan.base.arguments import check_choice, locate, positions, whole_number
from mecplan.base.errors import InputError, warn
from mecplan.base.wording import counted, names
from mecplan.tables.table import Covariance, DataLike, as_frame, numbers

MISSING = ("error", "drop-samples", "drop-variables", "mean")


def prepare(
    data: DataLike,
    *,
    missing: str = "error",
    log: bool = False,
    top_variable: int | None = None,
    keep: Sequence[Hashable] = (),
) -> DataLike:
    """Take log2(x + 1), keep the columns of largest variance, and deal with missing values.

    The columns in `keep` always stay. Whatever is left out or filled in is told in a warning.
    """
    check_choice("missing", missing, MISSING)
    if missing == "error" and not log and top_variable is None:
        return data
    if isinstance(data, Covariance):
        raise InputError("missing, log and top_variable need the samples, not a Covariance.")
    frame = as_frame(data)
    index = positions(frame.columns)
    kept = np.zeros(len(index), bool)
    kept[[locate(label, index, "name", "data") for label in keep]] = True
    if missing == "drop-variables" and (gaps := frame.isna().any().to_numpy()).any():
        if (gaps & kept).any():
            raise InputError(
                f"There are missing values in {names(frame.columns[gaps & kept])}, which you asked "
                "about. Use --missing drop-samples or mean."
            )
        warn(
            f"Left out {counted(int(gaps.sum()), 'variable')} with missing values: "
            f"{names(frame.columns[gaps])}."
        )
        frame, kept = frame.loc[:, ~gaps], kept[~gaps]
    if log:
        values = numbers(frame)
        if (negative := (values < 0).any(axis=0)).any():
            raise InputError(
                f"--log takes log2(x + 1), but {names(frame.columns[negative])} hold negative "
                "values. The data may be on a log scale already: leave --log out."
            )
        frame = pd.DataFrame(np.log2(values + 1), frame.index, frame.columns)
    if top_variable is not None and whole_number("top_variable", top_variable, 1) < len(kept):
        variance = pd.DataFrame(numbers(frame)).var().fillna(0).to_numpy()
        ranked = np.lexsort((frame.columns.astype(str), -variance, ~kept))
        chosen = np.sort(ranked[: max(top_variable, int(kept.sum()))])
        warn(
            f"Kept {len(chosen):,} of {len(kept):,} variables: those named, and the most variable."
        )
        frame = frame.iloc[:, chosen]
    holes = frame.isna().to_numpy()
    if holes.any() and missing == "drop-samples":
        incomplete = holes.any(axis=1)
        warn(f"Left out {incomplete.sum():,} of {len(frame):,} samples, for missing values.")
        frame = frame.loc[~incomplete]
    elif holes.any() and missing == "mean":
        frame = pd.DataFrame(numbers(frame), frame.index, frame.columns)
        warn(
            f"Filled {counted(int(holes.sum()), 'missing value')} with column means. This weakens "
            "correlations, and the error bars do not allow for it."
        )
        frame = frame.fillna(frame.mean())
    return frame

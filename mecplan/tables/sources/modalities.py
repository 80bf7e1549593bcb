"""Telling the genes from guides, antibodies and peaks that were measured in the same cells."""

import re
from collections.abc import Collection, Hashable, Mapping

import pandas as pd

from mecplan.base.errors import InputError, warn
from mecplan.base.wording import name, names

#: What Cell Ranger, muon and others call the expression of genes.
GENES = re.compile(r"\s*(gene[ _]+expression|gex|(sc|m)?rna|genes?)\s*", re.IGNORECASE)
_KIND = re.compile(r"feature.?types?|modality", re.IGNORECASE)


def kind_column(var: pd.DataFrame) -> Hashable:
    """The column of `var` that says what kind of feature each variable is, if there is one."""
    return next((label for label in var.columns if _KIND.fullmatch(str(label))), None)


def rna_among(modalities: Collection[str]) -> str:
    """The modality of a MuData that holds the genes."""
    found = list(filter(GENES.fullmatch, modalities)) or list(modalities)
    if len(found) != 1:
        raise InputError(
            f"It is not clear which of the MuData's tables holds the genes: {names(modalities)}. "
            "Save that one: mudata.read(path)[name].write('x.h5ad')."
        )
    if others := [x for x in modalities if x not in found]:
        warn(f"Read the table {name(found[0])} of the MuData, and of {names(others)} only obs.")
    return found[0]


def shared_obs(rna: str, tables: Mapping[str, pd.DataFrame], whole: pd.DataFrame) -> pd.DataFrame:
    """The notes on the RNA's cells, with those that the MuData and its other tables add."""
    obs = tables[rna]
    for other in (whole, *tables.values()):
        if other.index.is_unique and len(more := other.columns.difference(obs.columns, sort=False)):
            obs = pd.concat([obs, other[more].reindex(obs.index)], axis=1)
    return obs

"""The hidden factors as the user is told of them."""

from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mecplan.averaging.factor_choice import Choice
from mecplan.averaging.factors import FactorModel
from mecplan.averaging.scatter import Scatter
from mecplan.base.arrays import Floats
from mecplan.base.numbers import share
from mecplan.base.wording import counted, name, names
from mecplan.tables.pooled import Pooled

#: A factor follows a column that explains this share of its variance, beyond chance.
_FOLLOWS = 0.25
#: How many factors, and how many variables of each, are named.
_NAMED_FACTORS, _NAMED_VARIABLES = 3, 5


class Factors(NamedTuple):
    """The factors at the posterior's mode, largest first."""

    #: Their direct effects in the controls' deviations, a row for each node.
    loadings: Floats
    #: The mean share of a variable's variance that each explains, along the arrows too.
    explained: Floats
    #: The name of the column of `obs` that each follows, or "".
    follows: tuple[str, ...]

    def strongest(self, factor: int) -> list[int]:
        """The nodes that load most on a factor."""
        sizes = np.abs(self.loadings[:, factor]).round(6)
        order = np.argsort(-sizes, kind="stable")[:_NAMED_VARIABLES]
        return [node for node in order.tolist() if sizes[node] > sizes.max() / 4]

    def record(self, labels: Sequence[Hashable]) -> dict[str, Any]:
        """As plain values."""
        factors = [
            {
                "explained": float(explained),
                "genes": [
                    {"name": str(labels[node]), "loading": float(self.loadings[node, at])}
                    for node in self.strongest(at)
                ],
                "follows": self.follows[at] or None,
            }
            for at, explained in enumerate(self.explained)
        ]
        return {"count": len(factors), "explained": float(self.explained.sum()), "factors": factors}


def summarise(
    model: FactorModel | None, choice: Choice, scatter: Scatter, pooled: Pooled
) -> Factors:
    """Rotate the first model's factors by varimax, so that each loads on few nodes."""
    if model is None or choice.models[0] is None:
        return Factors(np.zeros((scatter.width, 0)), np.zeros(0), ())
    state, score = choice.models[0].state, model.score
    loadings = state.loadings @ _varimax(state.loadings)
    total = loadings.copy()
    for (cause, effect), weight in zip(state.arrows.tolist(), state.weights[0], strict=True):
        total[effect] += weight * total[cause]
    variances = np.maximum(score.diagonals[0] / score.freedom[0], (total**2).sum(axis=1) + 1e-12)
    explained = (total**2 / variances[:, None]).mean(axis=0)
    order = np.argsort(-explained)
    loadings = (loadings * np.where((loadings**3).sum(axis=0) < 0, -1, 1))[:, order]
    follows = ("",) * len(order)
    obs = pooled.obs
    if obs is not None and obs.shape[1] and pooled.values is not None:
        weighted = loadings * state.precisions[:, None]
        weighted = weighted @ np.linalg.inv(np.eye(len(order)) + loadings.T @ weighted)
        projection = model.projection(state, weighted)
        scores = np.vstack([rows @ projection for rows in scatter.rows()])
        follows = _followed(scores, obs.iloc[np.concatenate([g.rows for g in pooled.groups])])
    return Factors(loadings, explained[order], follows)


def describe(factors: Factors, choice: Choice, labels: Sequence[Hashable]) -> list[str]:
    """The factors in words, with what to do about them."""
    count = len(factors.explained)
    if choice.refuted:
        return [
            "Many genes vary together, but in step with the experiments, so that counts as a "
            "response and not as a hidden factor. If it is a batch, name it (--covariates)."
        ]
    if not count:
        return []
    parts = [
        f"{counted(count, 'hidden factor')}, such as batch or cell state, "
        f"{'explains' if count == 1 else 'explain'} {share(factors.explained.sum())} of the "
        "variance; effects are adjusted for " + ("it." if count == 1 else "them.")
    ]
    for at, column in enumerate(factors.follows):
        if at < _NAMED_FACTORS or column:
            which = "It" if count == 1 else f"Factor {at + 1} ({share(factors.explained[at])})"
            genes = names(labels[node] for node in factors.strongest(at))
            follows = f", and follows the column {name(column)}" if column else ""
            parts.append(f"{which} acts most on {genes}{follows}.")
    if columns := list(dict.fromkeys(filter(None, factors.follows))):
        parts.append(
            f"Unless the genes drive it, name {names(columns)} as a covariate (--covariates)."
        )
    notes = [" ".join(parts)]
    if choice.hubs:
        hubs = names(labels[node] for node in choice.hubs)
        notes.append(
            f"The data cannot tell a hidden factor from {hubs} acting on many genes. "
            f"{share(choice.shares[0])} of the graphs have that factor, and the intervals span "
            "both views. A perturbation would tell."
        )
    elif len(choice.models) > 1:
        notes.append(
            f"Arrows alone fit about as well, so only {share(choice.shares[0])} of the graphs have "
            "hidden factors. The intervals span both views."
        )
    return notes


def _varimax(loadings: Floats) -> Floats:
    rotation = np.linalg.svd(loadings, full_matrices=False)[2].T
    for _ in range(100):
        turned = loadings @ rotation
        left, _, right = np.linalg.svd(loadings.T @ (turned**3 - turned * (turned**2).mean(axis=0)))
        rotation = left @ right
    return np.asarray(rotation)


def _followed(scores: Floats, obs: pd.DataFrame) -> tuple[str, ...]:
    """For each factor (a column of `scores`), the column that explains most of it, if much."""
    best, found = np.full(scores.shape[1], _FOLLOWS), [""] * scores.shape[1]
    for label, column in obs.items():
        known, levels = column.notna().to_numpy(), column.nunique()
        if levels < 2:
            continue
        values, column = pd.DataFrame(scores[known] - scores[known].mean(axis=0)), column[known]
        if column.dtype.kind in "fiu" and (levels > 12 or 3 * levels > len(column)):
            ranks = column.rank().to_numpy(float) - (len(column) + 1) / 2
            fitted, used = (ranks @ values.to_numpy()) ** 2 / (ranks @ ranks), 1
        elif 3 * levels <= len(column):
            means = values.groupby(pd.factorize(column)[0]).transform("mean")
            fitted, used = (means.to_numpy() ** 2).sum(axis=0), levels - 1
        else:
            continue
        chance = (used + 4 * (2 * used) ** 0.5) / len(column)
        explained = fitted / ((values.to_numpy() ** 2).sum(axis=0) + 1e-300) - chance
        for at in np.flatnonzero(explained > best).tolist():
            best[at], found[at] = explained[at], str(label)
    return tuple(found)

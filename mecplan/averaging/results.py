"""What averaging returns."""

from __future__ import annotations

import os
from collections.abc import Hashable
from dataclasses import dataclass, field, replace
from functools import cached_property
from hashlib import blake2b
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from mecplan.averaging.chains import Draw
from mecplan.averaging.components import Component, undirected_edges
from mecplan.averaging.draws import DrawnClass, Draws
from mecplan.averaging.evidence import Evidence, SavedEvidence
from mecplan.averaging.fitted import Fitted
from mecplan.averaging.loadings import Factors
from mecplan.averaging.observed import Observed, observed
from mecplan.averaging.sampling import refit
from mecplan.averaging.settings import Averaging
from mecplan.base.arguments import label_key, positions, seed_or_default
from mecplan.base.display import Displayable
from mecplan.base.errors import InputError
from mecplan.base.wording import counted
from mecplan.base.writing import check_writable
from mecplan.graphs.graph import Graph, describe, from_positions, in_order, pairs
from mecplan.graphs.prior import Knowledge, Prior, PriorLike, as_prior
from mecplan.responses.graph import GraphModel
from mecplan.scoring.paths import Arrows
from mecplan.tables.pooled import Pooled, as_pooled
from mecplan.tables.table import DataLike, Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False)
class WeightedClass:
    """DAGs that neither the data, the experiments nor the prior tell apart.

    Attributes
    ----------
    size : int
        Its number of members, counted exactly.
    probability : float
        The posterior probability of all of them together.
    """

    size: int = field(repr=False)
    probability: float
    _drawn: DrawnClass = field(repr=False)
    _posterior: Posterior = field(repr=False)

    @cached_property
    def graph(self) -> Graph:
        """The arrows that all members share, and the edges that stay undirected."""
        member = self._posterior._draws.dag(self._drawn.visits[0])
        return self._posterior._graph_of(member, self._drawn.components)


@dataclass(frozen=True, repr=False, eq=False)
class Posterior(Displayable):
    """The graphs that fit the data, each with its probability.

    Attributes
    ----------
    converged : bool
        Whether the MCMC chains agree on the arrows. If not, `notes` says what to do. Each effect
        has its own R-hat and effective sample size.
    disagreement : float
        The share of the arrows' probability on which two halves of the chains differ.
    notes : tuple of str
        On convergence, hidden factors, measurement noise and off-target shifts.
    perturbed : tuple
        The variables that the data's experiments perturbed.

    Examples
    --------
    >>> import mecplan
    >>> a, b, noise = np.random.default_rng(0).normal(size=(3, 500))
    >>> found = mecplan.posterior(pd.DataFrame({"a": a, "b": b, "y": a + b + noise}), draws=400)
    >>> found.converged, found.classes[0].size, found.loadings.shape
    (True, 1, (3, 0))
    """

    converged: bool
    disagreement: float
    notes: tuple[str, ...]
    perturbed: tuple[Hashable, ...]
    _unmoved: tuple[Hashable, ...]
    _columns: tuple[Hashable, ...]  # in the data's order
    _labels: tuple[Hashable, ...]  # in the nodes' order
    _prior: Prior
    _best: Draw
    _fitted: Fitted
    _factors: Factors
    _fitted_to: tuple[bytes, int]  # the data's fingerprint, and the seed
    _settings: Averaging
    _observed: tuple[Observed, ...] | None  # in the nodes' order; None for a covariance
    _pooled: Pooled | None  # the data, with the columns in the nodes' order
    _saved: SavedEvidence | None = None  # what stands for the data, in a fit that was read

    @cached_property
    def classes(self) -> tuple[WeightedClass, ...]:
        """Every class that the chains visited, heaviest first."""
        return tuple(WeightedClass(c.size, c.probability, c, self) for c in self._draws.classes)

    @cached_property
    def graph(self) -> Graph:
        """The best-scoring class found. Among very many, the draws may not include it."""
        return self._graph_of(self._best.arrows, self._best.components)

    @cached_property
    def edges(self) -> pd.DataFrame:
        """Every arrow seen, most probable first, with the standard error of its probability."""
        draws, labels = self._draws, self._labels
        spread = draws.by_chain().std(axis=0, ddof=1) / draws.chains**0.5
        errors = dict(zip(draws.seen[0].tolist(), spread.tolist(), strict=True))
        keys = list(map(label_key, labels))
        found = sorted(
            draws.arrow_probabilities().items(),
            key=lambda item: (-round(item[1], 9), keys[item[0][0]], keys[item[0][1]]),
        )
        rows = [
            (labels[a], labels[b], p, errors.get(a * draws.width + b, 0.0)) for (a, b), p in found
        ]
        frame = pd.DataFrame(rows, columns=["source", "target", "probability", "stderr"])
        return frame.astype({"probability": float, "stderr": float})

    @property
    def loadings(self) -> pd.DataFrame:
        """The hidden factors' direct effects: a row for each variable, a column for each factor.

        An entry is the change in the data's units when the factor rises by one standard deviation.
        Factors are rotated by varimax, and the one that explains most comes first. There are no
        columns if none was found.
        """
        values = self._factors.loadings * self._fitted.scale[:, None]
        rows = pd.Index(self._columns, tupleize_cols=False)
        columns = [f"factor {at + 1}" for at in range(values.shape[1])]
        return pd.DataFrame(values[[self._index[label] for label in self._columns]], rows, columns)

    def _factors_record(self) -> dict[str, Any]:
        return self._factors.record(self._labels)

    def total_effects(self) -> pd.DataFrame:
        """Tabulate the mean effect of every variable on every other.

        Returns
        -------
        DataFrame
            The change in each column's variable per unit of each row's, in the data's units. For a
            perturbed variable it agrees with the experiment, and is NaN if its level did not move.

        Examples
        --------
        >>> import mecplan
        >>> a, b, noise = np.random.default_rng(0).normal(size=(3, 50_000))
        >>> data = pd.DataFrame({"a": a, "b": b, "y": 2 * a + b + noise})
        >>> mecplan.posterior(data, draws=400).total_effects()["y"].round(1).tolist()
        [2.0, 1.0, 1.0]
        """
        scale, at = self._fitted.scale, [self._index[label] for label in self._columns]
        effects = self._model.corrected(self._fitted.mean_effects() * scale / scale[:, None])
        names = pd.Index(self._columns, tupleize_cols=False)
        return pd.DataFrame(effects[np.ix_(at, at)], names, names)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the fit to one file, from which later questions are answered without the table.

        With experiments, this first runs the cross-validation of `check`, whose errors widen the
        predictions for targets that were never perturbed.

        Parameters
        ----------
        path : str or path
            By custom, it ends in .mecplan. It is written atomically.

        Examples
        --------
        >>> import mecplan, tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     mecplan.posterior(mecplan.datasets.sachs(), draws=100).save(f"{folder}/fit.mecplan")
        """
        from mecplan.averaging.saving import write_posterior

        check_writable(path)
        write_posterior(self, path)

    @property
    def _seed(self) -> int:
        return self._fitted_to[1]

    @cached_property
    def _evidence(self) -> Evidence | SavedEvidence:
        if self._pooled is not None:
            return Evidence(self._pooled, self._settings, self._prior, self._seed)
        assert self._saved is not None
        return self._saved

    @cached_property
    def _model(self) -> GraphModel:
        return GraphModel(self._fitted, self._draws.weights, self._labels, self._evidence.measured)

    @property
    def _draws(self) -> Draws:
        return self._fitted.draws

    @cached_property
    def _index(self) -> dict[Hashable, int]:
        return positions(self._labels)

    def _graph_of(self, member: Arrows, components: tuple[Component, ...]) -> Graph:
        links = undirected_edges(components)
        arcs = [arc for arc in pairs(member) if (min(arc), max(arc)) not in links]
        return in_order(self._columns, from_positions(self._labels, arcs, sorted(links)))

    def _check_prior(self, prior: PriorLike) -> None:
        """A prior shapes the chains, so it cannot be laid over their result."""
        if as_prior(prior) not in (Prior(), self._prior):
            raise InputError(
                "A posterior already holds its prior. Give this one to posterior(data, prior=...)."
            )

    def _given(self, data: DataLike, seed: int | None) -> Posterior:
        """The same DAGs, with weights and experiments from these data; None stands for its own."""
        seed = self._seed if seed is None else seed_or_default(seed)
        # Weights that were sampled with hidden factors belong to the chains, whatever the seed.
        same_seed = seed == self._seed or self._fitted.factors.any()
        if data is None and same_seed:
            return self
        if data is None and self._pooled is None:
            raise InputError(f"This fit has the seed {self._seed}. Another would need a new fit.")
        pooled = as_pooled(self._pooled if data is None else data, self._labels)
        order = list(range(len(self._labels)))
        if (found := fingerprint(pooled, order)) == self._fitted_to[0] and same_seed:
            return self
        knowledge = Knowledge(self._prior, self._index, "data")
        return replace(
            self,
            _fitted=refit(self._fitted, pooled, knowledge, self._settings.noise, seed),
            _fitted_to=(found, seed),
            _observed=observed(pooled, order),
            _pooled=pooled,
        )

    def _draw(self, ax: Axes, resize: bool) -> None:
        self.graph._draw(ax, resize)

    def __str__(self) -> str:
        return "\n".join(
            [
                f"Averaged over {len(self._draws):,} drawn DAGs in "
                f"{counted(len(self.classes), 'class')}; the heaviest has the probability "
                f"{self.classes[0].probability:.2g}. The best graph has {describe(self.graph)}.",
                *self.notes,
            ]
        )


def fingerprint(pooled: Pooled, order: list[int]) -> bytes:
    """Tells whether two studies are the same, with their columns taken in this order."""
    values: Floats = (
        pooled.controls.covariance(order) if pooled.values is None else pooled.values[:, order]
    )
    node_of = np.argsort(order)
    digest = blake2b(str(pooled.controls.n).encode())
    for part in (values, pooled.covariates):
        digest.update(np.ascontiguousarray(part).tobytes())
    for group in pooled.groups:
        digest.update(group.rows.tobytes() + np.sort(node_of[list(group.targets)]).tobytes())
    return digest.digest()

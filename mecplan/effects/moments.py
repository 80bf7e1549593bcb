"""The covariance that effects are computed from, and the ways in which sampling disturbs it.

Write a covariance as A A', where A holds each variable's loadings on independent noise terms.
Each free parameter of the model then disturbs it along one direction, l r' + r l', independently
of the others and with variance 1 / n. The delta method sums the squared responses to these.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from graphlib import TopologicalSorter

import numpy as np

from mecplan.base.arguments import positions
from mecplan.base.errors import InputError
from mecplan.base.wording import names
from mecplan.graphs.equivalence import EquivalenceClass
from mecplan.tables.collinearity import check_collinearity
from mecplan.tables.table import Floats, Table


@dataclass(frozen=True)
class Moments:
    """A covariance of standardised variables, in which every entry is free."""

    covariance: Floats

    def slopes(self, gradients: Floats) -> Floats:
        """The response to each parameter, as a row for each gradient in the covariance."""
        loadings = np.linalg.cholesky(self.covariance)  # l and r are any two of its columns
        responses = loadings.T @ gradients @ loadings
        return np.reshape((responses + responses.transpose(0, 2, 1)) / 2**0.5, (len(gradients), -1))


@dataclass(frozen=True)
class FittedMoments(Moments):
    """A covariance that a graph constrains, with l and r for each parameter as rows."""

    left: Floats
    right: Floats

    def slopes(self, gradients: Floats) -> Floats:
        """The response to each parameter, as a row for each gradient in the covariance."""
        responses = self.left @ (gradients + gradients.transpose(0, 2, 1)) * self.right
        return np.asarray(responses.sum(axis=2))

    def select(self, columns: Sequence[int]) -> "FittedMoments":
        """The same for some of the variables."""
        left, right = self.left[:, columns], self.right[:, columns]
        used = left.any(axis=1) & right.any(axis=1)
        return FittedMoments(self.covariance[np.ix_(columns, columns)], left[used], right[used])


def checked_correlation(table: Table, columns: Sequence[int]) -> Floats:
    """The correlations of columns that enter one regression. Refuses if they are singular."""
    correlation = table.correlation_of(columns)
    check_regression(table, columns, correlation)
    return correlation


def check_regression(table: Table, columns: Sequence[int], correlation: Floats) -> None:
    """Refuse columns, with these correlations, that are too many for the rows or collinear."""
    labels = [table.labels[column] for column in columns]
    if table.n <= len(columns):
        raise InputError(
            f"Too few rows: {table.n} samples cannot fit a regression among {len(columns)} "
            f"variables ({names(labels)}). Name fewer targets, or use a sparser graph."
        )
    check_collinearity(correlation, labels, len(columns) + 4)


def fitted_moments(
    table: Table, members: EquivalenceClass, columns: Sequence[int]
) -> FittedMoments:
    """The covariance fitted by regressing each node on its parents; all members give the same."""
    parents: dict[int, list[int]] = {}
    ancestors = list(columns)
    for node in ancestors:
        if node not in parents:
            parents[node] = sorted([*members.compelled_parents[node], *members.visit[node]])
            ancestors += parents[node]
    place = positions(TopologicalSorter(parents).static_order())
    wanted = [place[column] for column in columns]
    loadings = np.zeros((len(place), len(place)))
    for node, at in place.items():
        family = checked_correlation(table, [*parents[node], node])
        weights = np.linalg.solve(family[:-1, :-1], family[:-1, -1])
        loadings[at] = weights @ loadings[[place[parent] for parent in parents[node]]]
        loadings[at, at] = np.sqrt(1 - weights @ family[:-1, -1])
    seen = loadings[wanted]
    left, right = [], []
    for node, at in place.items():
        basis = np.linalg.qr(loadings[[place[parent] for parent in parents[node]]].T)[0]
        right += [seen[:, at] * np.sqrt(0.5), *(seen @ basis).T]
        left += [seen[:, at]] * (len(parents[node]) + 1)
    return FittedMoments(seen @ seen.T, np.array(left), np.array(right))

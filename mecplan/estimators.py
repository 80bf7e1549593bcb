"""The pipeline as a scikit-learn estimator."""

from collections.abc import Hashable, Iterator, Sequence
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.utils.validation import check_array, check_is_fitted, column_or_1d, validate_data

from mecplan.averaging.settings import AVERAGE, Averaging, Hidden, Noise
from mecplan.base.arguments import seed_or_default
from mecplan.base.errors import InputError
from mecplan.base.wording import name
from mecplan.counting.members import count
from mecplan.effects.ida import check_averaged_estimator, joint_ida, locate_question
from mecplan.effects.settings import ESTIMATOR
from mecplan.graphs.prior import PriorLike
from mecplan.learning.learner import learn
from mecplan.learning.settings import Learning
from mecplan.tables.table import Floats, as_frame, as_table


class JointIDA(RegressorMixin, BaseEstimator):  # type: ignore[misc]
    """Learns a graph over X and y, and the joint effects of `targets` on y.

    A scikit-learn estimator. In the graph and the prior, y has its own name, or "y". `predict`
    gives the outcome if the targets were *set* to their values in each row, so a held-out score on
    observations does not test it.

    Parameters
    ----------
    targets : sequence
        Column names, or positions if X has none.
    method : {"rrc", "mcd", "efficient"}, default "rrc"
        The estimator of the effects on one class, as in `joint_ida`.
    alpha : float, default 0.01
        The significance level of PC's tests.
    test : str, default "fisherz"
        The test of conditional independence, as in `learn`.
    colliders : str
        The rule for orienting colliders, as in `learn`.
    max_depth : int, optional
        The size of PC's largest conditioning sets.
    prior : Prior or list of (cause, effect) pairs, optional
        Arrows that are required or forbidden, and tiers.
    random_state : int, RandomState or Generator, optional
        The seed. None means 0.
    average : bool, default False
        Average the effects over `posterior_`. The graph and its class size stay PC's.
    hidden : "auto" or int, default "auto"
        With `average`, the number of hidden factors, as in `posterior`.
    noise : float or mapping, optional
        With `average`, the standard deviation of the measurement error, as in `posterior`.

    Attributes
    ----------
    coef_ : ndarray
        The mean effects, in the order of `targets`.
    intercept_ : float
        The expected y with every target set to 0.
    effects_ : Effects
        The effects with their intervals.
    structure_ : Structure
        What PC learned.
    graph_ : Graph
        Its essential graph.
    class_size_ : int
        The number of DAGs in that graph's class.
    posterior_ : Posterior or None
        With `average`, the posterior over graphs.

    Examples
    --------
    >>> a, b, noise = np.random.default_rng(0).normal(size=(3, 2000))
    >>> model = JointIDA(targets=[0, 1]).fit(np.column_stack([a, b]), 2 * a - b + noise)
    >>> model.coef_.round(1).tolist()
    [2.0, -1.0]
    """

    def __init__(
        self,
        targets: Sequence[Hashable] = (),
        *,
        method: str = ESTIMATOR,
        alpha: float = Learning.alpha,
        test: str = Learning.test,
        colliders: str = Learning.colliders,
        max_depth: int | None = Learning.max_depth,
        prior: PriorLike = None,
        random_state: int | np.random.RandomState | np.random.Generator | None = None,
        average: bool = AVERAGE,
        hidden: Hidden = Averaging.hidden,
        noise: Noise = Averaging.noise,
    ) -> None:
        self.targets = targets
        self.method = method
        self.alpha = alpha
        self.test = test
        self.colliders = colliders
        self.max_depth = max_depth
        self.prior = prior
        self.random_state = random_state
        self.average = average
        self.hidden = hidden
        self.noise = noise

    def fit(self, X: Any, y: Any) -> Self:
        """Learn from observational samples of the variables X and the outcome y.

        Parameters
        ----------
        X : DataFrame, array or AnnData
            Samples in rows.
        y : Series or array
            The outcome in each sample.

        Returns
        -------
        JointIDA
            This estimator, fitted.

        Raises
        ------
        InputError
            For bad data, unknown targets, or options that do not go together.

        Examples
        --------
        >>> a, b, noise = np.random.default_rng(0).normal(size=(3, 2000))
        >>> JointIDA(targets=[0]).fit(np.column_stack([a, b]), a + b + noise).class_size_
        1
        """
        if isinstance(self.targets, Iterator) or isinstance(self.prior, Iterator):
            raise InputError("Give the targets and the prior as lists: an iterator lasts one fit.")
        if y is None:
            raise InputError("JointIDA requires y to be passed, but the target y is None.")
        seed = seed_or_default(self.random_state)
        _check_plain_array(X)
        frame = as_frame(X).copy(deep=False)
        validate_data(self, frame, skip_check_array=True)
        outcome = getattr(y, "name", None) or "y"
        if outcome in frame.columns:
            raise InputError(
                f"X has a column {name(outcome)}, like the outcome. Drop or rename it."
            )
        frame.insert(frame.shape[1], outcome, _one_per_row(y, len(frame)))
        table = as_table(frame)
        columns, _ = locate_question(table.index, self.targets, [outcome], "data")
        if self.average:
            Learning(test=self.test).check_averaging()
            check_averaged_estimator(self.method)
        elif Averaging(hidden=self.hidden, noise=self.noise).extends_model:
            raise InputError("hidden and noise belong to the posterior. Add average=True.")
        self.structure_ = learn(
            table,
            alpha=self.alpha,
            test=self.test,
            colliders=self.colliders,
            max_depth=self.max_depth,
            prior=self.prior,
        )
        self.graph_ = self.structure_.graph
        self.class_size_ = count(self.graph_)
        self.posterior_ = None
        if self.average:
            from mecplan.averaging.inference import posterior

            self.posterior_ = posterior(
                table, prior=self.prior, seed=seed, hidden=self.hidden, noise=self.noise
            )
        self.effects_ = joint_ida(
            table,
            self.posterior_ or self.graph_,
            self.targets,
            outcome,
            method=self.method,
            seed=seed,
        )
        self._columns = list(columns)
        self.coef_ = np.array(list(self.effects_.mean.values()))
        self.intercept_ = float(table.means[-1] - table.means[self._columns] @ self.coef_)
        return self

    def predict(self, X: Any) -> Floats:
        """The expected y if the targets were *set* to their values in each row of X.

        Parameters
        ----------
        X : DataFrame, array or AnnData
            The columns that `fit` saw. Only the targets' values are used.

        Returns
        -------
        ndarray
            One value for each row.

        Examples
        --------
        >>> a, b, noise = np.random.default_rng(0).normal(size=(3, 2000))
        >>> model = JointIDA(targets=[0]).fit(np.column_stack([a, b]), 2 * a + b + noise)
        >>> model.predict([[3.0, 0.0]]).round().tolist()
        [6.0]
        """
        check_is_fitted(self)
        if hasattr(X, "var_names") or np.ma.isMaskedArray(X):
            X = as_frame(X)
        levels = validate_data(self, X, reset=False, accept_sparse=("csr", "csc"))[:, self._columns]
        return np.asarray(levels @ self.coef_ + self.intercept_)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        # It predicts what setting the targets does, and so ignores the other columns.
        tags.regressor_tags.poor_score = True
        return tags


def _check_plain_array(values: Any) -> None:
    """Refuse a bad array of numbers in the words that scikit-learn's users know."""
    if isinstance(values, np.ndarray) and values.ndim == 2 and values.dtype.kind in "fiuc":
        try:
            check_array(values, input_name="X", ensure_min_samples=0)
        except ValueError as error:
            raise InputError(str(error)) from None


def _one_per_row(y: Any, rows: int) -> Any:
    """The outcome as a flat array, in which a masked value is missing."""
    if hasattr(y, "toarray"):  # a column cut from a sparse matrix
        y = y.toarray()
    values = np.where(y.mask, np.nan, y) if np.ma.isMaskedArray(y) else np.asarray(y)
    if values.shape not in ((rows,), (rows, 1)):
        raise InputError(f"y must hold one value for each of the {rows} rows of X.")
    if values.ndim == 2:
        column_or_1d(np.zeros(values.shape), warn=True)  # scikit-learn's own warning
    return values.ravel()

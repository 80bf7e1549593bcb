"""Do the predictions come true? Experiments are left out, and predicted from all the rest."""

from mecplan.averaging.cross_validation import cross_validate
from mecplan.averaging.settings import Averaging, Hidden, Noise
from mecplan.base.arguments import seed_or_default
from mecplan.effects.experiments import experiments_in
from mecplan.graphs.prior import PriorLike, as_prior
from mecplan.responses.check import Check
from mecplan.tables.table import DataLike


def check(
    study: DataLike,
    *,
    seed: int | None = None,
    prior: PriorLike = None,
    n_jobs: int | None = None,
    scheduler: str | None = None,
    hidden: Hidden = Averaging.hidden,
    noise: Noise = Averaging.noise,
) -> Check:
    """Test the predictions on the study's own experiments, by cross-validation.

    All experiments on one target are left out; past 12 targets, on a fifth of them. A short
    posterior is drawn from the other rows. It predicts how far every other variable shifted, given
    how far the target did, and adds the side effects that the other experiments share. The
    baselines are no change, the mean of the other experiments, and regression on the target in the
    controls. Measured pairs are left out too, and set beside the sum of their singles.

    Parameters
    ----------
    study : Study
        Past 400 variables or 150 targets, a part of it is checked.
    seed : int, optional
        As for `posterior`.
    prior : Prior or list of (cause, effect) pairs, optional
        As for `posterior`.
    n_jobs : int, optional
        The number of local cores to use. By default, all.
    scheduler : str, optional
        The address of a Dask scheduler.
    hidden : "auto" or int, default "auto"
        The number of hidden factors.
    noise : float, mapping or "counts", optional
        The measurement noise, as for `posterior`.

    Returns
    -------
    Check
        The errors, the intervals' coverage and a verdict.

    Raises
    ------
    InputError
        If no target is a variable, and no pair was measured.

    Examples
    --------
    >>> import mecplan
    >>> rows = mecplan.datasets.network_study()
    >>> check(mecplan.Study(rows, perturbed="target", covariates=["batch"]), hidden=0).passed
    True
    """
    settings = Averaging(None, n_jobs, scheduler, hidden, noise)
    return cross_validate(
        study, experiments_in(study), settings, as_prior(prior), seed_or_default(seed)
    )

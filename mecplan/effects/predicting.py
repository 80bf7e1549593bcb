"""Each perturbation's change in every variable: measured first, and the graph for the rest."""

from collections.abc import Hashable, Iterable
from typing import Any

from mecplan.averaging.results import Posterior
from mecplan.averaging.settings import Averaging, Hidden, Noise
from mecplan.base.arguments import label_list
from mecplan.base.errors import InputError
from mecplan.base.wording import listing
from mecplan.effects.levels import Level
from mecplan.effects.predictor import Predictor
from mecplan.graphs.prior import PriorLike, as_prior, named_in
from mecplan.responses.results import Responses
from mecplan.tables.inputs import as_study, prepare
from mecplan.tables.settings import Preparation
from mecplan.tables.table import DataLike


def predict(
    data: DataLike,
    perturbations: Iterable[Hashable] | None = None,
    *,
    seed: int | None = None,
    level: Level | None = None,
    perturbed: Hashable = None,
    control: Any = None,
    covariates: Iterable[Hashable] = (),
    fold_changes: bool = False,
    prior: PriorLike = None,
    hidden: Hidden = Averaging.hidden,
    noise: Noise = Averaging.noise,
    draws: int | None = Averaging.draws,
    n_jobs: int | None = Averaging.n_jobs,
    scheduler: str | None = Averaging.scheduler,
    **preparing: Any,
) -> Responses:
    """Predict the change that each perturbation makes in every variable.

    A measured perturbation gets its shift from the controls, shrunk by what the others show. An
    unseen set is built from its singles. Neither needs a graph, so both work on a whole screen.
    A target that was never perturbed is predicted by the posterior over graphs, and its intervals
    are widened until they would have covered the experiments that `check` leaves out.

    Parameters
    ----------
    data : Study, DataFrame, AnnData or Posterior
        A `Posterior` answers from its own data.
    perturbations : sequence, optional
        Labels such as "A" and "A+B". By default, all that were measured.
    seed : int, optional
        For the posterior.
    level : float or str, optional
        Where an experiment puts a target that was never perturbed, as in `Effects.predict`. By
        default it moves as far as the study's own targets did, or else two deviations down.
    perturbed : hashable, optional
        The column that names each row's target, if `data` is not yet a `Study`.
    control : hashable or sequence, optional
        The controls' labels, as for `Study`.
    covariates : sequence, optional
        Columns to adjust for.
    fold_changes : bool, default False
        Whether the values are changes from a control already.
    prior : Prior or list of (cause, effect) pairs, optional
        As for `posterior`.
    hidden : "auto" or int, default "auto"
        As for `posterior`.
    noise : float, mapping or "counts", optional
        As for `posterior`.
    draws : int, optional
        As for `posterior`.
    n_jobs : int, optional
        The number of local cores to use. By default, all.
    scheduler : str, optional
        The address of a Dask scheduler.
    **preparing
        `layer`, `normalize`, `log` and the other preparing options of `posterior`.

    Returns
    -------
    Responses
        The changes, their 95% credible intervals, and what each rests on.

    Raises
    ------
    InputError
        For a label that is neither perturbed nor a variable, with near matches.

    Examples
    --------
    >>> import mecplan
    >>> rows = mecplan.datasets.network_study()
    >>> found = predict(rows, ["kinase+repressor"], perturbed="target", covariates=["batch"])
    >>> found.basis
    {'kinase+repressor': 'singles'}
    """
    labels = None if perturbations is None else label_list(perturbations)
    settings = Averaging(draws, n_jobs, scheduler, hidden, noise)
    if unknown := set(preparing).difference(vars(Preparation())):
        raise TypeError(f"predict() got an unexpected keyword argument {min(unknown)!r}")
    roles: dict[str, Any] = {"perturbed": perturbed, "control": control, "covariates": covariates}
    if isinstance(data, Posterior):
        data._check_prior(prior)
        given = roles | preparing | {"fold_changes": fold_changes, "draws": draws, "noise": noise}
        given |= {"hidden": hidden != Averaging.hidden, "seed": seed not in (None, data._seed)}
        if fixed := [x for x, value in given.items() if value not in (None, (), False)]:
            raise InputError(f"{listing(fixed)} would need a new fit. Give the data instead.")
        return Predictor.of_posterior(data, level).responses_to(labels)
    study = as_study(data, fold_changes=fold_changes, **roles)
    asked = [*(labels or ()), *named_in(as_prior(prior))]
    study = prepare(study, Preparation(**preparing), asked)
    return Predictor.of_data(study, level, settings, prior, seed).responses_to(labels)

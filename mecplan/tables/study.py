"""Controls and experiments, with what else is known about each row."""

from __future__ import annotations

from collections.abc import Collection, Hashable, Iterable, Mapping, Sequence
from copy import copy
from dataclasses import replace
from typing import Any

import pandas as pd

from mecplan.base.arguments import label_list, positions, repeated
from mecplan.base.arrays import Mask
from mecplan.base.errors import InputError, warn
from mecplan.base.wording import counted, listing, names
from mecplan.tables.checks.roles import left_out_note, warn_of_mixed_controls, warn_of_roles
from mecplan.tables.checks.studies import (
    are_fold_changes,
    check_covariates,
    check_filled,
    check_screen,
    check_study,
)
from mecplan.tables.covariates import complete_rows, describe, design, typed
from mecplan.tables.labels.assembly import SAMPLE, assemble
from mecplan.tables.labels.conditions import named_as_labels, read_conditions
from mecplan.tables.labels.terms import label_text
from mecplan.tables.pooled import Poolable, Pooled, categories_error, pool, regrouped
from mecplan.tables.preparing.steps import arranged, chosen_rows, prepared
from mecplan.tables.screen import Screen, screen_of
from mecplan.tables.settings import Preparation
from mecplan.tables.sources.annotated import Annotated
from mecplan.tables.sources.frames import cell_text
from mecplan.tables.table import (
    DataLike,
    Table,
    as_table,
    frame_of,
)


class Study(Poolable):
    """Samples from controls and experiments, perhaps in batches. It goes wherever data do.

    Printing a study shows how its labels and covariates were read.

    Parameters
    ----------
    data : DataFrame, array or AnnData
        Samples in rows. A sparse or backed matrix stays as it is.
    perturbed : str, optional
        The column, of the table or of `obs`, that names each row's target: `A`, `A+B`, `A+ctrl`,
        a guide such as `A_g2`, or a treatment such as `A_KO`. "sample" stands for the rows' names,
        and "a,b" for two columns, whose labels are combined.
    control : str or list of str, optional
        The label, or labels, of the unperturbed rows, if not a usual one. `[]` says that there
        are none.
    covariates : list of str, optional
        Columns to adjust for, such as a batch. They are never variables.
    experiments : mapping, optional
        A table of its own for a target, or for a tuple of them. Without `perturbed`, `data` holds
        the controls.
    labels : mapping, optional
        The targets of labels that do not show them, as in `{"U0126": "mek"}`.
    fold_changes : bool, default False
        The values are changes from a control already, so one row a perturbation is enough.
        Without `perturbed`, the rows' names are the labels.
    **preparing
        `layer`, `names`, `where`, `na`, `normalize`, `log`, `unlogged`, `top_variable` and
        `missing`, as `posterior` takes them. They are applied when the study is used, so that
        `top_variable` keeps the variables that are then asked about.

    Raises
    ------
    InputError
        Where labels are ambiguous. It names all of them, and the way to settle them.

    Examples
    --------
    >>> import numpy as np
    >>> frame = pd.DataFrame(np.random.default_rng(0).normal(size=(60, 2)), columns=["a", "b"])
    >>> frame["guide"] = ["NT", "a_g1", "a_g2"] * 20
    >>> print(Study(frame, perturbed="guide"))
    A study of 60 samples and 2 variables.
    Controls: 20 rows, labelled NT.
    Experiments: 40 rows, on a.
    Read a_g1 as a and a_g2 as a.
    """

    def __init__(
        self,
        data: DataLike,
        *,
        perturbed: Hashable = None,
        control: Any = None,
        covariates: Iterable[Hashable] = (),
        experiments: Mapping[Any, DataLike] | None = None,
        labels: Mapping[Hashable, Any] | None = None,
        fold_changes: bool = False,
        **preparing: Any,
    ) -> None:
        if not isinstance(perturbed, Hashable):
            raise InputError(
                "perturbed is the name of a column, or two as 'a,b'. Add the labels to the table."
            )
        if perturbed is None and fold_changes and not experiments:
            perturbed = SAMPLE
        self._perturbed, self._covariates = perturbed, label_list(covariates)
        if twice := repeated(self._roles):
            raise InputError(f"The column {names(twice)} is named twice. Give it one role.")
        if perturbed is None and control is not None:
            raise InputError("--control needs the column that holds the labels: --perturbed.")
        if perturbed is None and labels and not experiments:
            raise InputError("--label needs the column that holds the labels: --perturbed.")
        self._settings, self._fold_changes = Preparation(**preparing), bool(fold_changes)
        self._source, self._texts, self._stated, self._notes = assemble(
            data, perturbed, self._covariates, experiments, labels
        )
        self._control = (
            None if control is None else [*filter(None, map(label_text, label_list(control)))]
        )
        #: The variables that were asked about, which must stay.
        self._needed: set[Hashable] = set()
        self._told: set[str] = set()
        self._label(self._settings, ())

    def __repr__(self) -> str:
        study = self._ready()
        samples = counted(int(study._conditions.labelled.sum()), "sample")
        heading = f"A study of {samples} and {counted(int(study._data.genes.sum()), 'variable')}."
        return "\n".join([heading, *study.description])

    @property
    def description(self) -> tuple[str, ...]:
        """Short lines that say how the labels and the covariates were read."""
        study = self._ready()
        lines = study._conditions.describe(study._data.labels)
        if self._covariates:
            kinds = [describe(column) for _, column in study._covariate_frame().items()]
            lines.append(f"Covariates: {listing(kinds)}.")
        return (*lines, *["The values are changes from a control."] * self._fold_changes)

    @property
    def _roles(self) -> list[Hashable]:
        """The columns that are no variables."""
        return [*([] if self._perturbed is None else [self._perturbed]), *self._covariates]

    def _label(self, settings: Preparation, asked: Collection[Hashable]) -> None:
        """Read the labels against the variables of the layer, named as they are `asked` for."""
        data = arranged(self._source, settings, asked)
        if settings.names is None:
            data = named_as_labels(data, self._texts, self._stated)
        data = data.finding(asked) if asked else data
        self._conditions = read_conditions(
            self._texts, data, self._control, self._stated, self._fold_changes
        )
        self._use(data)

    def _use(self, data: Annotated) -> None:
        self._data = data
        self._checked: dict[tuple[Hashable, ...] | None, Pooled] = {}
        self._whole: Screen | None = None
        self._applied: Study | None = None
        self._values_checked = False

    def _prepared(
        self, settings: Preparation, keep: Sequence[Hashable], joined: Sequence[Hashable] = ()
    ) -> Study:
        """The study after its own steps and these, with the variables that `keep` speaks of."""
        self._check_variables(keep)
        own, settings = self._settings, self._settings.merged(settings)
        if self._fold_changes and (settings.log or settings.normalize):
            raise InputError(
                "--log and --normalize are for counts, and --fold-changes for log ratios, which "
                "are 0 where nothing changed. Take the log2 of plain ratios beforehand."
            )
        study = copy(self)
        study._settings, study._told = Preparation(), set(self._told)
        if (settings.layer, settings.names) != (own.layer, own.names):
            study._label(settings, ())
        keep = study._conditions.variables_in(keep, study._data)
        asked, study._needed = [*keep, *joined], {*self._needed, *keep}
        if settings == Preparation() and self._data.holds(asked):
            lost = any(study._needed - set(x.labels) for x in self._checked.values())
            study._checked = {} if lost else dict(self._checked)
            return self if study._needed == self._needed else study
        study._notes = [x for x in self._notes if x not in (settings.where or ())]
        if study._data.renames(named := {*asked, *settings.unlogged}):
            study._label(settings, named)
        source = study._data.finding(set(asked)).set_aside(settings.where or (), "column")
        rows, conditions = chosen_rows(source, settings), study._conditions
        for message in conditions.with_rows(rows).warnings(source.labels):
            study._tell(message)
        source, rows = complete_rows(source, self._covariates, rows & conditions.labelled, settings)
        targets = conditions.with_rows(rows).targets
        keep += [label for label in source.labels if cell_text(label) in targets]
        study._source, rows = prepared(source, rows, settings, keep, joined)
        study._texts, study._conditions = self._texts[rows], conditions.with_rows(rows)
        study._use(study._source)
        return study

    def _ready(self, wanted: Sequence[Hashable] | None = None) -> Study:
        """The study after its own steps."""
        if self._settings == Preparation():
            return self
        if self._applied is None or not set(self._applied._data.labels).issuperset(wanted or ()):
            self._applied = self._prepared(Preparation(), wanted or ())
        return self._applied

    def _covariate_frame(self) -> pd.DataFrame:
        obs = self._data.obs[self._conditions.labelled].reset_index(drop=True)
        columns = {label: typed(obs[label], self._tell) for label in self._covariates}
        return pd.DataFrame(columns, obs.index)

    def _check_variables(self, asked: Iterable[Hashable]) -> None:
        """Refuse to take the labels or a covariate for a variable."""
        if taken := [x for x in asked if x in self._roles and x not in self._data.labels]:
            raise InputError(
                f"The column {names(taken)} is a covariate or holds the perturbations, so it "
                "cannot also be a target, an outcome or a node. Give it one role."
            )

    def _tell(self, message: str) -> None:
        if message not in self._told:
            self._told.add(message)
            warn(message)

    def _frame(self, wanted: Sequence[Hashable] | None, rows: Mask) -> tuple[pd.DataFrame, Any]:
        """Some rows of the variables, and where each stands among all variables."""
        self._check_variables(wanted or ())
        data = self._data.finding(set(wanted or ()))
        frame = frame_of(data, wanted)
        index = positions([*data.labels, *data.measures(wanted or ())])
        return frame if rows.all() else frame[rows], [index[label] for label in frame.columns]

    def _screen(self) -> Screen:
        study = self._ready()
        screen = study._unchecked_screen()
        if study._first_use(screen.matrix.columns):
            check_screen(screen, study._data.processing.counted)
        return screen

    def _unchecked_screen(self) -> Screen:
        if self._whole is None:
            data, conditions = self._data.finding(()), self._conditions
            for message in conditions.warnings(data.labels):
                self._tell(message)
            groups, covariates = conditions.groups(data.labels), self._covariate_frame()
            columns = design(covariates, [group.rows for group in groups], self._tell)
            reader = conditions.reader(data.labels)
            found = screen_of(data, conditions.labelled, groups, columns, reader)
            check_covariates(covariates, self._tell)
            check_filled(found, self._tell)
            changes = are_fold_changes(found, self._fold_changes, self._tell)
            self._whole = replace(found, fold_changes=changes, description=self.description)
        return self._whole

    def _first_use(self, variables: pd.Index) -> bool:
        """Whether the values are yet to be checked. If so, name the columns that have no role."""
        if self._values_checked:
            return False
        self._values_checked = True
        if notes := [x for x in self._notes if x not in variables]:
            self._tell(left_out_note(notes))
        obs = self._data.obs[self._conditions.labelled].drop(columns=self._roles, errors="ignore")
        warn_of_roles(obs, self._data.synonyms, self._perturbed is not None)
        if self._perturbed is not None:
            controls = obs[self._conditions.controls[self._conditions.labelled]]
            warn_of_mixed_controls(controls, self._data.synonyms, self._perturbed)
        return True

    def _pooled(self, wanted: Sequence[Hashable] | None) -> Pooled:
        if (study := self._ready(wanted)) is not self:
            return study._pooled(wanted)
        key = None if wanted is None else tuple(wanted)
        for pooled in self._checked.values() if key is not None else ():
            if set(pooled.labels).issuperset(key or ()):
                return pooled._pooled(wanted)
        if key not in self._checked:
            screen, rows = self._unchecked_screen(), self._conditions.labelled
            frame, columns = self._frame(wanted, rows)
            if key is not None:
                frame = frame.set_axis(pd.Index(key, tupleize_cols=False), axis=1)
            needed = self._needed if key is None else set(key)
            pooled = replace(
                pool(screen, frame, regrouped(screen.groups, columns), needed, self._tell),
                obs=self._data.obs[rows].drop(columns=[*self._roles, *frame], errors="ignore"),
                processing=replace(self._data.processing.with_rows(rows), logged=self._data.logs),
            )
            if self._first_use(frame.columns):
                values = pd.DataFrame(
                    pooled.values, frame.index, pooled.controls.frame().columns, copy=False
                )
                check_study(values, pooled.groups, pooled.covariates, pooled.processing.counted)
            self._checked[key] = pooled
        return self._checked[key]

    def _controls(self, wanted: Sequence[Hashable] | None, categories: bool) -> Table:
        if not categories:
            return self._pooled(wanted).controls
        study = self._ready(wanted)
        if self._covariates or not study._conditions.controls.any():
            raise categories_error()
        for message in study._conditions.warnings(study._data.labels):
            study._tell(message)
        data = study._data
        frame = frame_of(data, None if study._notes else wanted)
        frame = frame.assign(**{str(x): data.obs[x].array for x in study._notes})
        return as_table(frame[study._conditions.controls], wanted, categories=True)

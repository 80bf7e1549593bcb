"""Responses to labels: from the experiments, from their singles, or from the graph."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mecplan.averaging.evidence import reader_of
from mecplan.averaging.results import Posterior
from mecplan.averaging.settings import Averaging
from mecplan.base.arguments import locate, positions, repeated
from mecplan.base.arrays import Floats
from mecplan.base.errors import InputError
from mecplan.base.numbers import signed
from mecplan.base.wording import counted, listing, name, names
from mecplan.effects.experiments import experiments_in
from mecplan.effects.levels import Level, Levels, in_deviations
from mecplan.graphs.prior import PriorLike
from mecplan.responses.design import NO_EXPERIMENTS, Perturbation, name_of
from mecplan.responses.graph import GraphModel, SideEffects, may_narrow, narrowed, response
from mecplan.responses.interactions import Interaction
from mecplan.responses.measured import Measured
from mecplan.responses.results import Responses
from mecplan.responses.shifts import Z
from mecplan.tables.labels.reader import LabelReader
from mecplan.tables.labels.terms import Term
from mecplan.tables.table import DataLike

#: In deviations: how far a new experiment moves its target, where no experiment shows it.
_USUAL_SHIFT = 2.0


class _Row(NamedTuple):
    """One label's response, in the data's units."""

    mean: Floats
    lower: Floats
    upper: Floats
    basis: str


class Predictor:
    """The `posterior` is asked for only if it is of use. `level` may differ by target."""

    def __init__(
        self,
        measured: Measured | None,
        reader: LabelReader,
        posterior: Callable[[], Posterior | None],
        level: Level | Levels | None,
    ) -> None:
        self._measured, self._reader, self._draw, self._level = measured, reader, posterior, level
        #: For each target that was never perturbed, the change that it is given.
        self._assumed: dict[str, float] = {}

    @classmethod
    def of_posterior(cls, posterior: Posterior, level: Level | None) -> Predictor:
        """From a posterior's own data."""
        evidence = posterior._evidence
        return cls(evidence.measured, evidence.reader, lambda: posterior, level)

    @classmethod
    def of_data(
        cls,
        data: DataLike,
        level: Level | None,
        settings: Averaging,
        prior: PriorLike,
        seed: int | None,
    ) -> Predictor:
        """From prepared data."""

        def draw() -> Posterior:
            from mecplan.averaging.inference import average

            return average(data, settings, prior, seed)

        return cls(experiments_in(data), reader_of(data), draw, level)

    @cached_property
    def _posterior(self) -> Posterior:
        if (found := self._draw()) is None:
            raise InputError("A target that was never perturbed needs a graph, and there is none.")
        return found

    @cached_property
    def _narrowing(self) -> GraphModel | None:
        measured = self._measured
        if measured and may_narrow(measured):
            try:
                return self._posterior._model
            except InputError:  # a measured response stands without a graph
                return None
        return None

    @cached_property
    def variables(self) -> dict[Hashable, int]:
        """Where each stands."""
        return self._measured.index if self._measured else positions(self._posterior._columns)

    @cached_property
    def _side_effects(self) -> SideEffects | None:
        model, measured = self._posterior._model, self._measured
        if measured is None or not (aimed := measured.aimed[:, model.columns]).any():
            return None
        return model.side_effects(np.flatnonzero(aimed.any(axis=1)).tolist())

    def all_measured(self) -> dict[Hashable, Perturbation]:
        """Every perturbation of the study, by name."""
        if self._measured is None:
            raise InputError(
                "The data hold no experiment. Say which variables to perturb (--perturbations "
                f"A,A+B). Or, if they do hold some: {NO_EXPERIMENTS}"
            )
        return {name_of(found): found for found in self._measured.perturbations}

    def read(self, labels: Sequence[Hashable]) -> dict[Hashable, Perturbation]:
        """What each label stands for."""
        if twice := repeated(labels):
            raise InputError(f"The perturbation {names(twice)} is repeated. Name each once.")
        asked = {label: self._reader.read(label) for label in labels}
        if idle := [label for label, terms in asked.items() if not terms]:
            raise InputError(f"{names(idle)} is a control, from which all changes are counted.")
        for label, terms in asked.items():
            twice = repeated(term.target for term in terms)
            if twice and not (self._measured and terms in self._measured.rows):
                raise InputError(f"{name(label)} perturbs {names(twice)} in two ways at once.")
        return asked

    def responses_to(self, labels: Sequence[Hashable] | None) -> Responses:
        """To some labels; by default, to all that were measured."""
        if labels is not None and not labels:
            raise InputError("Name at least one perturbation, or none for all that were measured.")
        return self.responses(self.all_measured() if labels is None else self.read(labels))

    def responses(self, asked: Mapping[Hashable, Perturbation]) -> Responses:
        """A row for each label."""
        measured = self._measured
        rows = [self._row(terms) for terms in asked.values()]
        index = pd.Index(list(asked), name="perturbation", tupleize_cols=False)
        columns = pd.Index(list(self.variables), tupleize_cols=False)
        mean, lower, upper = (
            pd.DataFrame(np.array([row[at] for row in rows]), index, columns) for at in range(3)
        )
        places = {x: measured.rows.get(terms) if measured else None for x, terms in asked.items()}
        tested = {
            x: measured.interactions[at]
            for x, at in places.items()
            if measured and at in measured.interactions
        }
        interactions = pd.DataFrame(list(tested.values()), list(tested), list(Interaction._fields))
        plain, narrow = np.full(mean.shape, np.nan), np.zeros(mean.shape, bool)
        for at, row in enumerate(places.values()):
            if measured and row is not None:
                plain[at] = measured.plain[row] * measured.sd
                narrow[at] = narrowed(measured, self._narrowing, row)
        return Responses(
            mean,
            lower,
            upper,
            {label: row.basis for label, row in zip(asked, rows, strict=True)},
            {
                x: int(measured.sizes[at]) if measured and at is not None else 0
                for x, at in places.items()
            },
            interactions.astype({"found": bool, "genes": int, "scale": float}),
            tuple(self._notes(rows)),
            pd.Series(self._deviations(), columns),
            pd.DataFrame([self._aimed(terms) for terms in asked.values()], index, columns),
            {label: [term.target for term in terms] for label, terms in asked.items()},
            pd.DataFrame(plain, index, columns),
            pd.DataFrame(narrow, index, columns),
        )

    def _deviations(self) -> Floats:
        if self._measured:
            return self._measured.sd
        return self._posterior._fitted.scale[[self._posterior._index[x] for x in self.variables]]

    def _aimed(self, terms: Perturbation) -> Any:
        aimed = np.zeros(len(self.variables), bool)
        aimed[[self._by_name[term.target] for term in terms if term.target in self._by_name]] = True
        return aimed

    @cached_property
    def _by_name(self) -> dict[Hashable, int]:
        return {str(label): at for label, at in self.variables.items()}

    def _row(self, terms: Perturbation) -> _Row:
        rows, unseen = self._measured.cover(terms) if self._measured else ([], list(terms))
        if not rows or not self._measured:
            return self._predicted(unseen, rows, None)
        mean, lower, upper = response(self._measured, self._narrowing, rows)
        known = _Row(mean, lower, upper, "measured" if len(rows) == 1 else "singles")
        return self._predicted(unseen, rows, known) if unseen else known

    def _predicted(self, terms: list[Term], rows: list[int], known: _Row | None) -> _Row:
        """The graph's forecast for unseen targets, on top of what is `known` of the others."""
        posterior, measured = self._posterior, self._measured
        model, nodes = posterior._model, {str(x): at for x, at in posterior._index.items()}
        columns = np.array([self.variables[label] for label in posterior._labels])
        found = np.zeros((3, len(columns))) if known is None else np.array(known[:3])[:, columns]
        held = dict.fromkeys(model.own_shifts(rows, measured.mean), 0.0) if measured else {}
        for term in terms:
            node = locate(term.target, nodes, "target", "graph, and was never perturbed alone")  # type: ignore[arg-type]
            held[node] = (
                self._assumed.setdefault(term.name, self._shift(term, node)) - found[0, node]
            )
            found[1:, node] = found[0, node]
        forecast = model.forecast(held, None if known else self._side_effects)
        squares = (found[1:] - found[0]) ** 2 + (np.array(forecast[1:3]) - forecast.mean) ** 2
        if measured and (calibration := posterior._evidence.calibration):
            excess = (calibration.excess * measured.sd**2)[columns]
            squares += (
                Z**2 * len(terms) * np.where(np.isin(range(len(columns)), list(held)), 0, excess)
            )
        mean, whole = found[0] + forecast.mean, np.full((3, len(self.variables)), np.nan)
        whole[:, columns] = mean, mean - np.sqrt(squares[0]), mean + np.sqrt(squares[1])
        if not known and not measured:  # a skewed posterior's mean may lie outside its interval
            whole[1:, columns] = forecast.lower, forecast.upper
        return _Row(*whole, "graph")  # type: ignore[call-arg]

    def _shift(self, term: Term, node: int) -> float:
        """How far an experiment on a new target moves it, in the data's units."""
        posterior, measured = self._posterior, self._measured
        sd = float(posterior._fitted.scale[node])
        level = self._level
        level = level.get(posterior._labels[node]) if isinstance(level, Mapping) else level
        if level is not None:
            seen = posterior._observed and posterior._observed[node]
            return sd * in_deviations(term.target, level, seen or None)
        moved = [*filter(measured.moved, measured.singles.values())] if measured else []
        shifts = np.array(
            [measured.mean[row, measured.aimed[row]].sum() for row in moved if measured]
        )
        way = term.direction or (1 if 2 * (shifts > 0).sum() > len(shifts) else -1)
        alike = shifts[way * shifts > 0]
        return sd * float(np.median(alike) if len(alike) else way * _USUAL_SHIFT)

    def _notes(self, rows: list[_Row]) -> list[str]:
        measured, notes = self._measured, []
        if self._assumed:
            shifts = listing((f"{name(x)} by {signed(y)}" for x, y in self._assumed.items()), 5)
            notes.append(f"Never perturbed, so taken to move: {shifts}. --level sets how far.")
            calibration = self._posterior._evidence.calibration if measured else None
            if calibration is None:
                notes.append("No experiment here can check the graph's predictions.")
            elif not calibration.reliable:
                notes.append(
                    "This study's own experiments do not confirm the graph. Its intervals were "
                    "widened to cover them, and its answers are only leads."
                )
            if not self._posterior.converged:
                notes.append("The sampler has not converged, so the graph's answers are rough.")
        if measured and any(row.basis == "singles" for row in rows):
            pairs = counted(len(measured.sets), "measured combination")
            notes.append(
                f"A set that was never run is the sum of its singles, adjusted by the {pairs}."
                if measured.sets
                else "No pair was measured, so a set is about the sum of its singles. Its interval "
                "allows them to overlap or mask, but not to do something new together."
            )
        return [*notes, *(measured.notes if measured else ())]

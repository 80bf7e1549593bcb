"""What `predict` returns."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from mecplan.base import headers
from mecplan.base.display import Displayable, text_table
from mecplan.base.numbers import signed, span
from mecplan.base.wording import counted, listing, name, names, printable

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SHOWN, _DRAWN = 10, 40


def measured_in_words(samples: int, narrowed: bool) -> str:
    """What a measured response rests on."""
    more = ", narrowed by the graph" if narrowed else ""
    return f"measured in {counted(int(samples), 'sample')}{more}"


@dataclass(frozen=True, repr=False, eq=False)
class Responses(Displayable):
    """The change that each perturbation makes in each variable.

    Attributes
    ----------
    mean : DataFrame
        The change from the controls, in the data's units: a row for each label as it was asked,
        and a column for each variable.
    lower, upper : DataFrame
        The ends of its 95% credible interval.
    basis : dict
        For each label, what the answer rests on: "measured", "singles" (a set from its parts) or
        "graph" (a target that was never perturbed).
    samples : dict
        For each label, the number of rows in which it was measured.
    interactions : DataFrame
        A row for each measured combination whose singles were measured too: whether an
        interaction was `found`, in how many `genes`, and its `scale` as a multiple of their sum.
    notes : tuple of str
        What to bear in mind.

    Examples
    --------
    >>> import mecplan
    >>> rows = mecplan.datasets.network_study()
    >>> found = mecplan.predict(rows, ["kinase"], perturbed="target", covariates=["batch"])
    >>> found.basis
    {'kinase': 'measured'}
    """

    mean: pd.DataFrame
    lower: pd.DataFrame
    upper: pd.DataFrame
    basis: dict[Hashable, str]
    samples: dict[Hashable, int]
    interactions: pd.DataFrame
    notes: tuple[str, ...]
    #: Each variable's deviation between samples, and the entries of a perturbation's own targets.
    _sd: pd.Series = field(compare=False)
    _aimed: pd.DataFrame = field(compare=False)
    _targets: dict[Hashable, list[str]] = field(compare=False)
    #: The changes before shrinkage, where measured; and those that the graph has narrowed.
    _plain: pd.DataFrame = field(compare=False)
    _narrowed: pd.DataFrame = field(compare=False)

    def to_frame(self) -> pd.DataFrame:
        """Tabulate all responses in long form.

        Returns
        -------
        DataFrame
            The columns perturbation, variable, change, lower, upper and basis.

        Examples
        --------
        >>> import mecplan
        >>> rows = mecplan.datasets.network_study()
        >>> found = mecplan.predict(rows, ["kinase"], perturbed="target", covariates=["batch"])
        >>> found.to_frame().shape
        (12, 6)
        """
        labels, width = self.mean.index, self.mean.shape[1]
        return pd.DataFrame(
            {
                "perturbation": labels.repeat(width),
                "variable": np.tile(self.mean.columns.to_numpy(object), len(labels)),
                "change": self.mean.to_numpy().ravel(),
                "lower": self.lower.to_numpy().ravel(),
                "upper": self.upper.to_numpy().ravel(),
                "basis": np.repeat([self.basis[label] for label in labels], width),
            }
        )

    @property
    def _clear(self) -> pd.DataFrame:
        """Where the interval excludes zero, a perturbation's own targets aside."""
        return ((self.lower > 0) | (self.upper < 0)) & ~self._aimed

    @property
    def _sizes(self) -> pd.DataFrame:
        """Each change in deviations, but for a perturbation's own targets."""
        return (self.mean / self._sd).abs().mask(self._aimed).fillna(0)

    def _only(self, labels: Iterable[Hashable], variables: Iterable[Hashable]) -> Responses:
        rows = self.mean.index.isin(list(labels))
        columns = self.mean.columns.isin(list(variables))
        kept = self.mean.index[rows]
        return replace(
            self,
            mean=self.mean.loc[rows, columns],
            lower=self.lower.loc[rows, columns],
            upper=self.upper.loc[rows, columns],
            basis={label: self.basis[label] for label in kept},
            samples={label: self.samples[label] for label in kept},
            interactions=self.interactions[self.interactions.index.isin(kept)],
            _sd=self._sd[columns],
            _aimed=self._aimed.loc[rows, columns],
            _plain=self._plain.loc[rows, columns],
            _narrowed=self._narrowed.loc[rows, columns],
            _targets={label: self._targets[label] for label in kept},
        )

    def _strongest(
        self, count: int, width: int, labels: Sequence[Hashable], variables: Sequence[Hashable]
    ) -> Responses:
        """These labels and variables, those that move the first variable most, and the largest."""
        sizes = self._sizes
        rows = [*labels, *(sizes[variables[0]].nlargest(count // 2).index if variables else ())]
        rows += list((sizes**2).sum(axis=1).nlargest(count).index)
        kept = list(dict.fromkeys(rows))[: max(count, len(labels))]
        return self._only(kept, [*variables, *(sizes**2).sum().nlargest(width).index])

    def _largest(
        self, entries: int, labels: Sequence[Hashable], variables: Sequence[Hashable]
    ) -> Responses:
        """Every label, and as many variables as give about this many entries."""
        named = [label for label in variables if label in self.mean.columns]
        return self._strongest(len(self.mean), max(entries // len(self.mean), 1), labels, named)

    def _draw(self, ax: Axes, resize: bool) -> None:
        from mecplan.plots.responses import draw_heat_map

        shown = self._strongest(_DRAWN, _DRAWN, [], [])
        values = (shown.mean / shown._sd).mask(shown._aimed)
        labels = [
            f"{x}{'' if shown.basis[x] == 'measured' else ' (predicted)'}" for x in values.index
        ]
        draw_heat_map(ax, labels, list(values.columns), values.to_numpy(), resize)

    def _of(self, outcome: Hashable, most: int | None = _SHOWN) -> str:
        """What the perturbations do to one variable: a sentence, then a table."""
        mean, clear = self.mean[outcome], self._clear[outcome]
        order = mean.index[np.lexsort((-self._sizes[outcome], ~clear))]
        rows = [
            [headers.PERTURBATION, headers.CHANGE, headers.INTERVAL, headers.PLAIN, headers.BASIS]
        ]
        for label in order[:most]:
            interval = span([self.lower[outcome][label], self.upper[outcome][label]])
            basis = self._basis_of(label, self._narrowed[outcome][label])
            basis += ", its own target" * bool(self._aimed[outcome][label])
            plain = "" if np.isnan(x := self._plain[outcome][label]) else signed(x)
            rows.append([printable(label), signed(mean[label]), interval, plain, basis])
        more = f" (the strongest {most} of {len(order):,})" if most and len(order) > most else ""
        claims = [
            f"{verb} by perturbing {listing((f'{name(x)} ({signed(mean[x])})' for x in found), 5)}"
            for verb, sign in (("lowered", -1), ("raised", 1))
            if (found := [x for x in order if clear[x] and sign * mean[x] > 0])
        ]
        answer = f"No perturbation here clearly changes {name(outcome)}."
        if claims:
            answer = f"{name(outcome)} is {'; and '.join(claims)}."
        heading = f"Change in {name(outcome)} from the controls{more}"
        if self._plain[outcome].notna().any():
            heading += ", estimated from all the data, beside the plain difference of means"
        else:
            rows = [[*row[:3], row[4]] for row in rows]
        return f"{answer}\n{heading}:\n{text_table(rows)}"

    def _basis_of(self, label: Hashable, narrowed: bool) -> str:
        if self.basis[label] != "measured":
            return headers.BASES[self.basis[label]]
        return measured_in_words(self.samples[label], narrowed)

    def _overview(self, most: int | None = _SHOWN) -> str:
        """How many variables each perturbation changes, and the one that it changes most."""
        clear, sizes = self._clear, self._sizes
        counts = clear.sum(axis=1)
        order = counts.index[np.lexsort((-sizes.max(axis=1), -counts))]
        rows = [
            [
                headers.PERTURBATION,
                "variables changed",
                "most of all",
                headers.INTERVAL,
                headers.BASIS,
            ]
        ]
        for label in order[:most]:
            cells, narrowed = ["", ""], False
            if counts[label]:
                at = (
                    self.mean.index.get_loc(label),
                    int((sizes * clear).loc[[label]].to_numpy().argmax()),
                )
                cells[0] = f"{printable(self.mean.columns[at[1]])} {signed(self.mean.iat[at])}"
                cells[1] = span([self.lower.iat[at], self.upper.iat[at]])
                narrowed = self._narrowed.iat[at]
            basis = self._basis_of(label, narrowed)
            rows.append([printable(label), f"{counts[label]:,}", *cells, basis])
        more = f" The {most} with the most changes:" if most and len(order) > most else ""
        return (
            f"{np.count_nonzero(counts):,} of {counted(len(order), 'perturbation')} "
            f"change{'s' * bool(np.count_nonzero(counts) == 1)} some of the "
            f"{counted(self.mean.shape[1], 'variable')}, with a 95% interval that excludes zero."
            f"{more}\n{text_table(rows)}"
        )

    def _caveats(self) -> list[str]:
        found = self.interactions.index[self.interactions.found.to_numpy(bool)]
        tested = counted(len(self.interactions), "measured combination")
        told = (
            f"{names(found, 5)} {'differs' if len(found) == 1 else 'differ'} from the sum of the "
            f"singles, which is an interaction ({len(found):,} of {tested})."
        )
        return [*([told] if len(found) else []), *self.notes]

    def __str__(self) -> str:
        return "\n".join([self._overview(), *self._caveats()])

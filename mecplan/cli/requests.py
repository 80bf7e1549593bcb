"""Turning arguments into the request of an analysis, and its data."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import asdict, dataclass, fields, replace
from typing import TYPE_CHECKING, Any

from mecplan.base.arguments import seed_or_default
from mecplan.base.errors import InputError
from mecplan.base.wording import printable
from mecplan.cli import fits, inputs, options, tables
from mecplan.cli.options import Common, GraphReading
from mecplan.cli.table_options import FullPreparing, Labelling, Preparing, Reading, Studying
from mecplan.cli.terminal import Terminal
from mecplan.learning.settings import Learning

if TYPE_CHECKING:
    from mecplan.analysis.request import Request
    from mecplan.analysis.steps import Steps
    from mecplan.graphs.prior import Prior
    from mecplan.tables.table import DataLike


@dataclass(frozen=True)
class Source:
    """A table and a prior, and how to read them."""

    data: options.Data
    studying: Studying
    preparing: FullPreparing
    reading: Reading
    common: Common
    prior_file: options.PriorFile = None

    def files(self) -> list[str | None]:
        """All that is read, which no output may replace."""
        return [*tables.input_files(self.data, self.reading, self.studying), self.prior_file]

    def prior(self) -> Prior:
        """Empty if there is no file."""
        return inputs.load_prior(self.prior_file, self.common)

    def load(
        self, terminal: Terminal, asked: Sequence[Hashable], known: set[Hashable] | None = None
    ) -> DataLike:
        """The prepared data, with the `asked` variables. See `tables.load_data`."""
        if fits.is_fit(self.data):
            raise InputError(
                f"{printable(self.data)} is a saved fit, and this command needs the table. A fit "
                "answers effects, rank, predict and plan."
            )
        return tables.load_data(
            self.data,
            self.reading,
            self.preparing,
            self.studying,
            self.common,
            terminal,
            asked,
            known,
        )

    def load_apart(
        self, terminal: Terminal, nodes: Sequence[Hashable]
    ) -> tuple[DataLike, dict[Hashable, DataLike]]:
        """For `update`: the controls and each experiment, which need not have every column.

        Options that treat all rows alike give one study instead.
        """
        plain = Preparing(self.preparing.missing, self.preparing.log, self.preparing.top_variable)
        alike = tables.preparation(plain) != tables.preparation(self.preparing)
        if alike or any(getattr(self.studying, one.name) for one in fields(Labelling)):
            return self.load(terminal, nodes), {}
        files = tables.experiment_files(self.studying)
        paths = [self.data, *files.values()]
        seen, *frames = tables.load_tables(paths, self.reading, self.common, terminal, nodes)
        experiments: dict[Hashable, DataLike] = {}
        for target, frame in zip(files, frames, strict=True):
            kept = [node for node in nodes if node in frame.columns]
            experiments[target] = tables.prepared(frame[kept], plain, kept)
        return tables.prepared(seen, plain, nodes), experiments


@dataclass(frozen=True)
class Basis:
    """Where the graph comes from: averaged, learned or given."""

    averaging: options.Averaging
    learning: options.Learning
    graph_reading: GraphReading
    graph_file: options.GivenGraph = None

    def keywords(self, source: Source) -> dict[str, Any]:
        """The fields of a `Request` that these options and the source's give."""
        common, file, how = source.common, self.graph_file, self.averaging
        return {
            "prior": source.prior(),
            "seed": seed_or_default(common.seed),
            "graph": None if file is None else inputs.load_graph(file, self.graph_reading, common),
            "average": how.average,
            "learning": Learning(**asdict(self.learning)),
            "averaging": inputs.averaging(how, common),
            "preparation": tables.preparation(source.preparing),
        }

    def request(self, source: Source, **question: Any) -> Request:
        """The whole request."""
        from mecplan.analysis.request import Request

        return Request(**(self.keywords(source) | question))

    def steps(
        self, source: Source, terminal: Terminal, *more_outcomes: str, **question: Any
    ) -> Steps:
        """For a question that a table or a saved fit can answer."""
        from mecplan.analysis.request import Request
        from mecplan.analysis.steps import Steps

        if fits.is_fit(source.data):
            fit = fits.load_fit(source.data, terminal, source.common.seed, "data")
            request = Request(**question)
            spell = fits.speller(fit, [*request.asked, *more_outcomes])
            request = replace(
                request,
                targets=[*map(spell, request.targets)],
                outcome=spell(request.outcome),
                levels=request.levels and {spell(a): x for a, x in request.levels.items()},
            )
            return Steps(fit, request, *map(spell, more_outcomes))
        request = self.request(source, **question)
        return Steps(
            source.load(terminal, [*request.asked, *more_outcomes]), request, *more_outcomes
        )

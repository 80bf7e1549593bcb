"""The commands that fit a study once, predict its responses, and check its predictions."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

import mecplan
from mecplan.base.wording import printable
from mecplan.cli import fits, inputs, options
from mecplan.cli.options import Sampling
from mecplan.cli.requests import Source
from mecplan.cli.terminal import Terminal

if TYPE_CHECKING:
    import pandas as pd

#: A table with more values is written with six digits, which is several times quicker.
_MAX_IN_FULL = 1_000_000
_TABLES = ("mean.csv", "lower.csv", "upper.csv", "perturbations.csv")


def fit(
    *,
    out: Annotated[str, Option(metavar="FILE", help="Write the fit here, as NAME.mecplan.")],
    keep: Annotated[
        list[str] | None, Option(metavar="A,B", help="Variables that --top-variable must keep.")
    ] = None,
    sampling: Sampling,
    source: Source,
    terminal: Terminal,
) -> None:
    """Average over graphs once, and save the fit for later questions.

    The file stands for the table in effects, rank and predict, and for the graph in plan.

    \b
    Example:
      mecplan fit data/network_study.csv --perturbed target --covariates batch --out study.mecplan
    """
    from mecplan.analysis import text
    from mecplan.analysis.records import posterior_record
    from mecplan.averaging.inference import average
    from mecplan.graphs.prior import named_in

    inputs.check_out(out, *source.files(), sampling.noise)
    prior, settings = source.prior(), inputs.averaging(sampling, source.common)
    data = source.load(terminal, [*inputs.split_names(keep), *named_in(prior)])
    found = average(data, settings, prior, source.common.seed)
    found.save(out)
    checked = getattr(found._evidence, "check", None) if found._evidence.measured else None
    verdict = [checked.verdict] if isinstance(checked, mecplan.Check) else []
    answer = (
        f"Wrote {printable(out)}. It answers effects, rank, predict and plan without the table."
    )
    terminal.result("\n".join([answer, *verdict]), posterior_record(found))
    terminal.caveats(text.caveats(posterior=found), text.details(found))


def predict(
    *,
    perturbations: Annotated[
        list[str] | None, Option(metavar="A,A+B", help="By default, all that were measured.")
    ] = None,
    outcome: Annotated[
        str | None, Option(metavar="Y", help="Show this variable's changes.")
    ] = None,
    level: Annotated[
        str | None,
        options.option("Where a new target is put: 0, -2sd, 50%, min or max.", "LEVEL", "--level"),
    ] = None,
    out: Annotated[str | None, Option(metavar="DIR", help="Write the tables here.")] = None,
    sampling: Sampling,
    source: Source,
    terminal: Terminal,
) -> None:
    """Give each perturbation's change in every variable: measured, or predicted.

    \b
    Example:
      mecplan predict data/network_study.csv --perturbed target --covariates batch --outcome growth
    """
    from mecplan.analysis.records import responses_record
    from mecplan.base.arguments import locate, positions
    from mecplan.effects.predictor import Predictor

    for file in _TABLES if out is not None else ():
        inputs.check_out(str(Path(out or "", file)), *source.files(), sampling.noise)
    labels, common = inputs.split_names(perturbations) if perturbations else None, source.common
    shift = None if level is None else inputs.as_level(level)
    if fits.is_fit(source.data):
        saved = fits.load_fit(source.data, terminal, common.seed, "data")
        predictor, outcome = (
            Predictor.of_posterior(saved, shift),
            fits.speller(saved, [outcome])(outcome),
        )
    else:
        from mecplan.graphs.prior import named_in

        prior, settings = source.prior(), inputs.averaging(sampling, common)
        data = source.load(terminal, [*(labels or ()), *filter(None, [outcome]), *named_in(prior)])
        predictor = Predictor.of_data(data, shift, settings, prior, common.seed)
    if outcome is not None:
        locate(outcome, positions(predictor.variables), "outcome", "data")
    found = predictor.responses_to(labels)
    if out is not None:
        _write_tables(found, Path(out))
    most = None if common.verbose or labels else 10
    answer = found._overview(most) if outcome is None else found._of(outcome, most)
    terminal.result(answer, responses_record(found) if terminal.json else None)
    terminal.caveats(found._caveats())
    if out is not None:
        terminal.note(f"Wrote {', '.join(_TABLES)} in {printable(out)}.")


def _write_tables(found: "mecplan.Responses", folder: Path) -> None:
    import pandas as pd

    from mecplan.base.writing import write_files

    about = pd.DataFrame({"basis": found.basis, "samples": found.samples})
    about["variables_changed"] = found._clear.sum(axis=1)
    tested = found.interactions.astype(object).add_prefix("interaction_")
    frames = found.mean, found.lower, found.upper, about.join(tested).fillna("")
    write_files({folder / file: _csv(frame) for file, frame in zip(_TABLES, frames, strict=True)})


def _csv(frame: "pd.DataFrame") -> str:
    from mecplan.formats.delimited import csv_text

    header = ["perturbation", *frame.columns]
    if frame.size <= _MAX_IN_FULL or frame.isna().any(axis=None):
        return csv_text([header, *frame.itertuples(name=None)])
    form, rows = ",%.6g" * frame.shape[1] + "\n", zip(frame.index, frame.to_numpy(), strict=True)
    lines = (csv_text([[label]]).rstrip("\r\n") + form % tuple(row.tolist()) for label, row in rows)
    return csv_text([header]) + "".join(lines)


def check(
    *,
    plot: Annotated[
        str | None, Option(metavar="FILE", help="Also draw the errors, as PNG, SVG or PDF.")
    ] = None,
    model: options.Model,
    source: Source,
    terminal: Terminal,
) -> None:
    """Predict each experiment from the others, beside plain baselines.

    \b
    Example:
      mecplan check data/network_study.csv --perturbed target --covariates batch
    """
    from mecplan.analysis.records import check_record
    from mecplan.formats.pictures import picture_format, write_picture
    from mecplan.graphs.prior import named_in

    if plot is not None:
        picture_format(plot)
    inputs.check_out(plot, *source.files())
    prior, settings = source.prior(), vars(inputs.averaging(model, source.common))
    found = mecplan.check(
        source.load(terminal, named_in(prior)),
        seed=source.common.seed,
        prior=prior,
        **{option: value for option, value in settings.items() if option != "draws"},
    )
    if plot is not None:
        write_picture(found, plot)
    terminal.result(found, check_record(found))

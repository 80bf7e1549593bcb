"""Help with the options under headings. It is plain: importing Rich would double its time."""

from typing import Any

from typer.core import TyperCommand

#: The heading of each group of options, by the name of its class. The rest ask the question.
HEADINGS = {
    "Planning": "Planning",
    "Studying": "Experiments and covariates",
    "FullPreparing": "Preparing the values",
    "Reading": "Reading the table",
    "Source": "Prior knowledge",
    "Averaging": "Averaging over graphs",
    "Sampling": "Averaging over graphs",
    "Model": "Averaging over graphs",
    "Workers": "Where the work runs",
    "Learning": "Learning one graph",
    "Basis": "Giving a graph",
    "GraphReading": "Giving a graph",
    "Common": "General",
}


def grouped_command(headings: dict[str, str]) -> type[TyperCommand]:
    """A command whose help puts each parameter that has a heading under it."""

    class Grouped(TyperCommand):
        def format_options(self, ctx: Any, formatter: Any) -> None:
            order = ["Arguments", "Options", *HEADINGS.values()]
            sections: dict[str, list[tuple[str, str]]] = {heading: [] for heading in order}
            for parameter in self.get_params(ctx):
                if record := parameter.get_help_record(ctx):
                    heading = (headings | {"help": "General"}).get(str(parameter.name), "Options")
                    is_argument = parameter.param_type_name == "argument"
                    sections["Arguments" if is_argument else heading].append(record)
            for heading, records in sections.items():
                if records:
                    with formatter.section(heading):
                        formatter.write_dl(records)

    return Grouped

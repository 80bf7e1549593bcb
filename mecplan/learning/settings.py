"""The options of learning one graph, and their defaults."""

from dataclasses import dataclass, fields

from mecplan.base.errors import InputError

GAUSSIAN_TESTS = ("fisherz", "spearman")
DISCRETE_TESTS = ("chisq", "gsq")
#: For the order search and averaging, which hold several matrices of this width squared.
MAX_SCORED_VARIABLES = 5_000
#: The level of `update`'s tests, over all of them.
UPDATE_ALPHA = 0.01


@dataclass(frozen=True)
class Learning:
    """See `learn`."""

    alpha: float = 0.01
    method: str = "pc"
    test: str = "fisherz"
    colliders: str = "max-p"
    engine: str = "auto"
    max_depth: int | None = None

    def changed(self) -> list[str]:
        """The options that are not at their defaults."""
        return [one.name for one in fields(self) if getattr(self, one.name) != one.default]

    def check_averaging(self) -> None:
        """Refuse a test whose model is not the one that averaging scores."""
        if self.test != "fisherz":
            raise InputError(
                f"Averaging scores linear Gaussian models of the values as they are, so it cannot "
                f"use the test {self.test}. Leave out either --test or --average; a study with "
                "experiments is always averaged."
            )

"""The options of averaging, and their defaults."""

from dataclasses import dataclass

#: Whether the pipeline averages when it is not told.
AVERAGE = False


@dataclass(frozen=True)
class Averaging:
    """See `posterior`."""

    draws: int | None = None
    n_jobs: int | None = None
    scheduler: str | None = None

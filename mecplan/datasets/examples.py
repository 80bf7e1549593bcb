"""Reading the example tables, and copying them out of the package."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from mecplan.base.errors import InputError
from mecplan.base.wording import listing, printable
from mecplan.base.writing import write_files

if TYPE_CHECKING:
    import pandas as pd


def sachs() -> pd.DataFrame:
    """Signalling molecules, measured in single human T cells.

    This is the observational (anti-CD3/CD28) condition of Sachs et al. [1]_, from the Causal
    Discovery Toolbox (MIT licence, copyright 2018 Diviyan Kalainathan).

    Returns
    -------
    pandas.DataFrame
        853 cells by 11 molecules, as raw fluorescence intensities.

    References
    ----------
    .. [1] K. Sachs, O. Perez, D. Pe'er, D. A. Lauffenburger and G. P. Nolan (2005). Causal
       protein-signaling networks derived from multiparameter single-cell data. Science 308:523-529.

    Examples
    --------
    >>> import mecplan
    >>> mecplan.datasets.sachs().shape
    (853, 11)
    """
    return _read("sachs.csv")


def network() -> pd.DataFrame:
    """Observations of a simulated linear network of invented genes.

    Returns
    -------
    pandas.DataFrame
        1,000 samples by 12 variables. The outcome of interest is `growth`.

    Examples
    --------
    >>> import mecplan
    >>> mecplan.datasets.network().shape
    (1000, 12)
    """
    return _read("network.csv")


def network_study() -> pd.DataFrame:
    """Controls and two knockdowns of the simulated network, in two batches.

    Returns
    -------
    pandas.DataFrame
        480 samples by the 12 variables of `network`, and the columns `target` and `batch`.

    Examples
    --------
    >>> import mecplan
    >>> sorted(set(mecplan.datasets.network_study()["target"]))
    ['control', 'kinase', 'repressor']
    """
    return _read("network_study.csv")


def write_examples(folder: Path) -> list[str]:
    """Copy the tables and their credits into `folder`, and return the files' names.

    Raises `InputError`, and writes nothing, if that would replace a file with other content.
    """
    source = _folder()
    contents = {folder / file.name: file.read_bytes() for file in sorted(source.glob("*.csv"))}
    contents[folder / "SOURCES.md"] = (source / "README.md").read_bytes()
    try:
        present = {path: path.read_bytes() for path in contents if path.is_file()}
    except OSError as error:
        raise InputError(f"Cannot read {printable(error.filename)}: {error.strerror}.") from None
    if others := [path.name for path, content in present.items() if content != contents[path]]:
        raise InputError(
            f"{printable(folder)} already holds {listing(others)}, with other content. "
            "Nothing was written. Name another folder."
        )
    write_files({path: content for path, content in contents.items() if path not in present})
    return [path.name for path in contents]


def _folder() -> Path:
    """The wheel has the tables beside this file. In a clone they are in `data/`."""
    here = Path(__file__).parent
    return here / "data" if (here / "data").is_dir() else here.parents[1] / "data"


def _read(name: str) -> pd.DataFrame:
    import pandas as pd

    return pd.read_csv(_folder() / name)

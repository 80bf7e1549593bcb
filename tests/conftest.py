import gc
import os
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent

if "PYTEST_XDIST_WORKER" in os.environ:  # every core has a worker already
    os.environ.setdefault("OMP_NUM_THREADS", "1")


def pytest_collection_finish():
    gc.freeze()  # otherwise each full collection walks through every imported library


@pytest.fixture(scope="session")
def shared():
    """Other people's data, in a folder beside the checkout. It is not distributed."""
    folder = ROOT.parent / "shared"
    if not (folder / "data").is_dir():
        pytest.skip("needs the third-party data in ../shared, which is not distributed")
    return folder


@pytest.fixture(scope="session")
def sachs():
    import pandas as pd

    return pd.read_csv(ROOT / "data" / "sachs.csv")


@pytest.fixture(scope="session")
def isoprenoid(shared):
    import pandas as pd

    return pd.read_csv(shared / "data" / "isoprenoid" / "isoprenoid.csv")

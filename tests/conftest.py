from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent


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

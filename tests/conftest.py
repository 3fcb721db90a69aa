import os
from pathlib import Path

import pytest


def pytest_configure():
    # The dashboard's workers have the lowest priority, so tests at a higher one would starve them.
    if hasattr(os, "nice"):
        os.nice(19)


@pytest.fixture(scope="session")
def shared_data():
    folder = Path(__file__).resolve().parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("other people's sample files are not beside the checkout")
    return folder

import os
from pathlib import Path

import pytest


def pytest_configure():
    # At the lowest priority, the dashboard's workers are not slowed by other tests.
    if hasattr(os, "nice"):
        os.nice(19)


@pytest.fixture(scope="session")
def shared_data():
    folder = Path(__file__).resolve().parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("other people's sample files are not beside the checkout")
    return folder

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


@pytest.fixture
def one_check_only(monkeypatch):
    """Cut `validate` short for a test of its form, as another test runs every check."""
    from procova_core.validation import checks

    first = dict([next(iter(checks.check_rules().items()))])
    monkeypatch.setattr(checks, "check_rules", lambda: first)

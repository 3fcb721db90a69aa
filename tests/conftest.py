import gc
import os
from pathlib import Path

import pytest


def pytest_configure():
    # At the lowest priority, the dashboard's workers are not slowed by other tests.
    if hasattr(os, "nice"):
        os.nice(19)


def pytest_collection_finish():
    # The libraries' objects live for ever, so the collector need not go through them again.
    gc.freeze()
    gc.set_threshold(20_000)


@pytest.fixture(autouse=True)
def one_thread_for_parts(monkeypatch):
    """The tests fill every core already. The servers and `test_parallel` keep their threads."""
    monkeypatch.setattr("procova_core.core.parallel._THREADS", 1)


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

import pytest

from procova_core.files.readers import isolation


@pytest.fixture
def in_process(monkeypatch):
    """Spare the start of a process for each file. test_isolation.py covers that path."""
    monkeypatch.setattr(isolation, "read_apart", isolation.read_here)

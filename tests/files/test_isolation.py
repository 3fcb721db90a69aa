import psutil
import pytest

from procova_core.core.errors import InputError
from procova_core.files import limits, read_table
from procova_core.files.readers import isolation
from tests.files.writers import assert_is_frame, sample


@pytest.mark.parametrize("name", ["a.xlsx", "a.sav", "a.rda", "a.parquet"])
def test_a_table_crosses_the_pipe_whole(name, monkeypatch):
    apart = read_table(sample(name), name)
    assert_is_frame(apart)
    monkeypatch.setattr(isolation, "read_apart", isolation.read_here)
    here = read_table(sample(name), name)
    assert (apart.options, apart.sheets, apart.notes) == (here.options, here.sheets, here.notes)
    assert list(apart.row_numbers) == list(here.row_numbers)


def test_a_refusal_crosses_the_pipe():
    with pytest.raises(InputError, match="not one CDISC Dataset-JSON"):
        read_table(b"{}", "a.json")


@pytest.mark.parametrize(
    ("code", "reason"),
    [("import os; os._exit(134)", "damaged"), ("import time; time.sleep(60)", "seconds")],
)
def test_a_reader_that_dies_or_hangs_is_a_refusal(code, reason, monkeypatch):
    monkeypatch.setattr(isolation, "_ARGUMENTS", ("-c", code))
    if reason == "seconds":
        monkeypatch.setattr(limits, "MAX_READER_SECONDS", 0.1)
    with pytest.raises(InputError, match=reason):
        read_table(sample("a.parquet"), "a.parquet")


def test_progress_crosses_the_pipe_and_a_listener_that_raises_ends_the_reader(monkeypatch):
    code = "import sys, time; sys.stdin.buffer.read(); print(0.5, flush=True); time.sleep(60)"
    monkeypatch.setattr(isolation, "_ARGUMENTS", ("-c", code))
    before, readers = set(psutil.Process().children()), set()

    def cancel(share, step):
        if share == 0.5:
            readers.update(set(psutil.Process().children()) - before)
            raise BrokenPipeError

    with pytest.raises(BrokenPipeError):
        read_table(sample("a.rds"), "a.rds", progress=cancel)
    assert readers and not any(reader.is_running() for reader in readers)

import asyncio
import re
import tempfile

import pytest
from starlette.datastructures import Headers
from starlette.formparsers import MultiPartParser
from streamlit.runtime import Runtime
from streamlit.runtime.app_session import AppSession
from streamlit.runtime.state import SessionState

from procova_core import InputError, inspect
from procova_core.core.messages import on_page
from procova_core.files import ReadOptions, read_table
from procova_core.history.controls import build_history
from procova_core.plan.alerts import all_warnings
from procova_core.plan.examples import example, on_history
from procova_core.ui.session import expiry, session
from procova_core.ui.session.session import Session
from procova_core.ui.session.streamlit_internals import keep_uploads_off_the_disk
from procova_core.ui.widgets.refusals import Box, refusal_text
from tests.samples import HISTORY, reference_plan


def uploaded(work, frame, name):
    tables = (read_table(frame.to_csv(index=False).encode(), name),)
    source = reference_plan().settings.history.replace(file=name)
    plan = on_history(work.plan, source, build_history(tables, source), new_unit=True)
    work.adopt(plan, "the change of data", tables)
    return work


def test_undo_keeps_replaced_data_only_up_to_the_bound(monkeypatch):
    work = uploaded(Session(*example("opt")), HISTORY, "0.csv")
    one = work.nbytes
    monkeypatch.setattr(session, "SPARE_MB", 1.5 * one / 2**20)
    for index in (1, 2, 3):
        uploaded(work, HISTORY[index:], f"{index}.csv")
    assert one < work.nbytes < 2.5 * one
    assert [bool(step.plan.history.rows) for step in work.undo] == [True, False, False, True]
    assert [step.plan.history.summary.n for step in work.undo] == [339, 300, 299, 298]


def test_releasing_keeps_the_plan_and_names_the_file():
    work = uploaded(uploaded(Session(*example("opt")), HISTORY, "a.csv"), HISTORY[1:], "b.csv")
    before = work.plan.to_json()
    work.release_rows()
    assert (work.nbytes, work.plan.history.rows, work.plan.to_json()) == (0, None, before)
    assert 'Upload "b.csv" again' in work.notice


def test_idle_users_are_released_by_age_and_then_by_size_and_never_in_mid_run(monkeypatch):
    class Work:
        nbytes = 400 * 2**20

    monkeypatch.setattr(expiry, "is_connected", lambda connection: connection == "open")
    ages = {"running": None, "active": 5, "recent": 100, "older": 200, "oldest": 300, "gone": 3700}
    claims = [
        expiry.Claim(Work(), "open", name, None if age is None else 10_000 - age)
        for name, age in ages.items()
    ]
    assert [claim.token for claim in expiry.overdue(claims, 10_000)] == ["oldest", "gone"]
    claims[1].connection = "closed"
    assert expiry.overdue(claims, 10_000)[0].token == "older"


def test_streamlit_still_has_the_insides_that_releasing_relies_on():
    state = SessionState()
    assert state._old_state == state._new_widget_state.widget_metadata == {}
    assert "_client_state" in AppSession.__init__.__code__.co_names
    assert "_session_mgr" in Runtime.__init__.__code__.co_names


def test_a_large_upload_goes_to_no_temporary_file(monkeypatch):
    async def body():
        yield b'--x\r\nContent-Disposition: form-data; name="f"; filename="a.csv"\r\n\r\n'
        yield b"1" * 3 * 2**20 + b"\r\n--x--\r\n"

    def no_disk(*arguments, **options):
        raise AssertionError("the upload was written to disk")

    monkeypatch.setattr(MultiPartParser, "spool_max_size", MultiPartParser.spool_max_size)
    monkeypatch.setattr(tempfile, "TemporaryFile", no_disk)
    keep_uploads_off_the_disk()
    parser = MultiPartParser(Headers({"content-type": "multipart/form-data; boundary=x"}), body())
    assert asyncio.run(parser.parse())["f"].size == 3 * 2**20


def test_no_message_on_a_page_names_a_key_of_the_plan(tmp_path):
    def refused(action, box=None):
        with pytest.raises(InputError) as caught:
            action()
        return refusal_text(caught.value, box)

    def inspected(frame, **options):
        frame.to_csv(tmp_path / "h.csv", index=False)
        return inspect(tmp_path / "h.csv", outcome="outcome", score="score", **options)

    work = uploaded(Session(*example("opt")), HISTORY.assign(outcome=HISTORY.outcome**3), "a.csv")
    work.release_rows()
    twice = HISTORY.assign(patient=list(range(150)) * 2)
    texts = [
        *map(on_page, all_warnings(work.plan)),
        refused(lambda: work.plan.history.require_rows("Resampling")),
        refused(lambda: inspected(twice, id="patient")),
        refused(lambda: inspected(HISTORY.assign(outcome=[-99] * 9 + [*HISTORY.outcome[9:]]))),
        refused(lambda: read_table(b"a,b\n1,2\n1,2,3,4\n", "a.csv")),
        refused(lambda: ReadOptions().replace(encoding="runes")),
        refused(lambda: ReadOptions().replace(header_row=-1), Box("Header row")),
    ]
    assert len(texts) >= 9
    keys = (
        r'history\.|"[a-z]+_[a-z_]+"|"(id|study|file|encoding|recalibrate|resample|placeholders)"'
    )
    assert [text for text in texts if re.search(keys, text)] == []

"""Bringing a user back to their work after a reload, a long disconnection or a restart."""

import json
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import streamlit as st

from procova_core.core.checked import CheckedModel
from procova_core.core.errors import InputError
from procova_core.ui.session import expiry, opening, state
from procova_core.ui.session.session import Session
from procova_core.ui.session.streamlit_internals import connection_id
from procova_core.ui.widgets.components import component

_TRIGGERS = ("reply", "refused", "reconnected", "downloaded")


class _Copy(CheckedModel):
    """What the tab keeps. It comes back as any upload does: untrusted."""

    token: str
    plan: str
    name: str
    unsaved: bool
    uploads: tuple[str, ...]
    """The names of the files that the server held."""


def _exchange(**data: Any) -> None:
    callbacks: dict[str, Any] = {f"on_{name}_change": lambda: None for name in _TRIGGERS}
    component(__file__)(key="browser-copy", data=data, **callbacks)


def _heard(trigger: str) -> Any:
    return (st.session_state.get("browser-copy") or {}).get(trigger)


def _resume(kept: str) -> None:
    try:
        copy = _Copy.from_dict(json.loads(kept))
        if isinstance(work := expiry.redeem(copy.token), Session):
            state.begin(work.copy())
            return
        opening.open_plan(copy.name, copy.plan.encode())
    except (InputError, ValueError, TypeError):
        state.session().notice = (
            "The plan that this tab kept could not be read, so this is the example. Open your "
            "saved plan on the Data page."
        )
        return
    now = state.session()
    now.undo, now.saved = [], None if copy.unsaved else now.saved
    now.ask_again_for([name for name in copy.uploads if name not in now.upload_names])


def save_plan() -> None:
    """The tab makes the file itself. Streamlit's own downloads are lost if a run overtakes them."""
    state.session().mark_saved()
    st.session_state.download = {"id": secrets.token_hex(4), "text": state.plan().to_json()}


def _keep(claim: expiry.Claim) -> None:
    now, copy = state.session(), None
    if _heard("refused"):
        st.session_state.storage_refused = True
        now.notice = "This browser will not keep the plan, so a reload loses it. Save it often."
    if _heard("downloaded") == st.session_state.get("download", {}).get("id", ""):
        del st.session_state.download
    if not state.is_untouched():
        copy = _Copy(
            token=claim.token,
            plan=now.plan.to_json(),
            name=now.plan.name,
            unsaved=now.unsaved,
            uploads=(*now.upload_names, *now.missing_uploads),
        ).model_dump_json()
    refused, download = "storage_refused" in st.session_state, st.session_state.get("download")
    _exchange(keep=copy, refused=refused, download=download, unsaved=now.unsaved)


@contextmanager
def resumed() -> Iterator[None]:
    """Around a page. A new connection first asks its tab what it kept, and shows nothing."""
    if not st.context.url:  # no browser, as in a test
        yield
        return
    if "claim" not in st.session_state:
        if (kept := _heard("reply")) is None:
            with st.container(key="kept"):
                _exchange(ask=secrets.token_hex(4))
            st.stop()
        if kept:
            _resume(kept)
        st.session_state.claim = expiry.Claim(state.session(), connection_id())
    claim = st.session_state.claim
    claim.work = state.session()
    expiry.arrive(claim)
    try:
        with st.container(key="kept"):
            _keep(claim)
        yield
    finally:
        expiry.leave(claim)

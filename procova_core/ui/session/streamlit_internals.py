"""Everything that the dashboard needs of Streamlit and Starlette beyond their public interfaces."""

from streamlit import runtime
from streamlit.runtime.scriptrunner import get_script_run_ctx
from streamlit.runtime.uploaded_file_manager import UploadedFile


def keep_uploads_off_the_disk() -> None:
    """Starlette would write any upload of more than 1 MB to a temporary file."""
    from starlette.formparsers import MultiPartParser

    MultiPartParser.spool_max_size = 0  # never


def connection_id() -> str:
    """Streamlit's own session, which a reload replaces."""
    context = get_script_run_ctx()
    return context.session_id if context else ""


def stop_if_overtaken() -> None:
    """End this run if its user has moved on. Streamlit checks only when something is drawn."""
    if context := get_script_run_ctx():
        context.yield_check()


def is_connected(connection: str) -> bool:
    return runtime.exists() and runtime.get_instance().is_active_session(connection)


def forget_upload(file: UploadedFile) -> None:
    """Streamlit would keep it for as long as the session."""
    if context := get_script_run_ctx():
        context.uploaded_file_mgr.remove_file(context.session_id, file.file_id)  # type: ignore[attr-defined]


def widgets_drawn() -> frozenset[str]:
    context = get_script_run_ctx()
    return frozenset(context.shared.widget_ids_this_run.snapshot() if context else ())


def forget_widgets(connection: str, drawn: frozenset[str]) -> bool:
    """Streamlit keeps the callbacks of widgets that have gone, and with them the data they saw.

    Call it between runs. Says whether there were any.
    """
    if not (known := runtime.get_instance()._session_mgr.get_session_info(connection)):
        return False
    state = known.session.session_state
    widgets = state._new_widget_state
    gone = widgets.widget_metadata.keys() - {*drawn, *widgets.states, *state._old_state}
    for widget in gone:
        del widgets.widget_metadata[widget]
    return bool(gone)


def redraw_or_close(connection: str) -> None:
    """Rerun or close a tab whose data were released. Call it on the server's event loop."""
    server = runtime.get_instance()
    if active := server._session_mgr.get_active_session_info(connection):
        active.session.request_rerun(active.session._client_state)
    elif known := server._session_mgr.get_session_info(connection):
        server.close_session(connection)
        # The server's loop can still hold the last session that it served.
        known.session.session_state.clear()
        known.session.session_state._new_widget_state.widget_metadata.clear()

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


def is_connected(connection: str) -> bool:
    return runtime.exists() and runtime.get_instance().is_active_session(connection)


def forget_upload(file: UploadedFile) -> None:
    """Streamlit would keep it for as long as the session."""
    if context := get_script_run_ctx():
        context.uploaded_file_mgr.remove_file(context.session_id, file.file_id)  # type: ignore[attr-defined]


def drop_references(connection: str) -> None:
    """The last run's widgets still refer to its data: run the page again, or close it if gone.

    Call it on the server's event loop.
    """
    server = runtime.get_instance()
    if active := server._session_mgr.get_active_session_info(connection):
        active.session.request_rerun(active.session._client_state)
    else:
        server.close_session(connection)

"""What the server does outside any page."""

import asyncio
import gc
import importlib
import os
import sys
import threading
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

import streamlit as st

from procova_core.ui.session import expiry
from procova_core.ui.session.streamlit_internals import keep_uploads_off_the_disk


def _prepare() -> None:
    # The libraries' objects live for ever. Keeping the collector off them shortens the start, and
    # saves 100 ms in the collection that Streamlit makes after every run.
    gc.disable()
    try:
        importlib.import_module("procova_core.ui.frame")
        importlib.import_module("procova_core.ui.session.state").prepare_first_view()
    finally:
        gc.freeze()
        gc.enable()


_warming = threading.Thread(target=_prepare, daemon=True)


@asynccontextmanager
async def lifespan(app: st.App) -> AsyncIterator[None]:
    """Load the libraries and the first example while the browser loads; then watch idle users."""
    # Else each message to a browser waits 5 ms for whichever thread is importing or computing.
    sys.setswitchinterval(0.001)
    # Arrow's own allocator never returns what a thread that has ended took, and each run is one.
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
    keep_uploads_off_the_disk()
    _warming.start()
    watching = asyncio.create_task(expiry.watch())
    yield
    watching.cancel()


def await_warm_up() -> None:
    """Wait for the server's imports, as a second thread could find a library half loaded."""
    if _warming.is_alive():
        _warming.join()


def explain_fault(error: Exception) -> bool:
    """Streamlit has already written the details to the server's console."""
    st.error(
        f"An unexpected {type(error).__name__} stopped this page, through a fault in the planner. "
        "Your plan is safe. Undo the last change, or save the plan and report the fault."
    )
    return True

"""What the server does outside any page."""

import gc
import importlib
import threading
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

import streamlit as st


@asynccontextmanager
async def warm_up(app: st.App) -> AsyncIterator[None]:
    """Load the numerical libraries and the first example while the browser loads the page."""
    threading.Thread(target=_prepare, daemon=True).start()
    yield


def _prepare() -> None:
    importlib.import_module("procova_core.ui.state").prepare_first_view()
    # Streamlit collects garbage after every run; leaving the libraries out of it saves 100 ms.
    gc.freeze()


def explain_fault(error: Exception) -> bool:
    """Streamlit has already written the details to the server's console."""
    st.error(
        f"An unexpected {type(error).__name__} stopped this page, through a fault in the planner. "
        "Your plan is safe. Undo the last change, or save the plan and report the fault."
    )
    return True

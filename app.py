"""Starts the dashboard: `streamlit run app.py`, or `procova`."""

import streamlit as st
from starlette.middleware import Middleware

from procova_core.core.app_files import ROUTER
from procova_core.ui.plotly_script import SCRIPT_ROUTE, preloading
from procova_core.ui.preview_route import PREVIEW_ROUTE
from procova_core.ui.server import explain_fault, lifespan

app = st.App(
    ROUTER,
    lifespan=lifespan,
    routes=[SCRIPT_ROUTE, PREVIEW_ROUTE],
    middleware=[Middleware(preloading)],
    on_script_error=explain_fault,
)

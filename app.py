"""Starts the dashboard: `streamlit run app.py`, or `procova`."""

import streamlit as st

from procova_core.core.app_files import ROUTER
from procova_core.ui.plotly_script import SCRIPT_ROUTE
from procova_core.ui.server import explain_fault, lifespan

app = st.App(ROUTER, lifespan=lifespan, routes=[SCRIPT_ROUTE], on_script_error=explain_fault)

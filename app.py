"""Starts the dashboard: `streamlit run app.py`, or `procova`."""

import streamlit as st

from procova_core.app_files import ROUTER
from procova_core.ui.server import explain_fault, warm_up

app = st.App(ROUTER, lifespan=warm_up, on_script_error=explain_fault)

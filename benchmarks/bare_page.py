"""The baseline: a Streamlit page with one slider and one Plotly chart."""

import gc

import plotly.graph_objects as go
import streamlit as st

value = st.select_slider("Historical discount γ", range(60))
st.plotly_chart(go.Figure(go.Scatter(y=[(x * (value + 1)) % 61 for x in range(41)])), key="chart")
gc.freeze()

"""The script that Streamlit runs on every interaction."""

from procova_core.ui.server import await_warm_up

await_warm_up()

from procova_core.ui.frame import show_page  # noqa: E402

show_page()

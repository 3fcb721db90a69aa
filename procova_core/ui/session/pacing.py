"""After a slider moves, the browser paints the results before it is sent anything else."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import streamlit as st

# About what a browser needs to redraw a chart. Elements that arrive meanwhile hold that up.
_PAINT_SECONDS = 0.06


def note_slider_move() -> None:
    st.session_state.slider_moved = True


def begin_run() -> None:
    st.session_state.results_first = st.session_state.pop("slider_moved", False)


@contextmanager
def above_the_page(draw: Callable[[], None], key: str) -> Iterator[None]:
    """Draw here, before the page within; or after it, if a slider has moved."""
    place, later = st.container(key=key), st.session_state.results_first
    if not later:
        with place:
            draw()
    try:
        yield
    finally:
        if later:
            with place:
                draw()


def let_results_paint() -> None:
    if st.session_state.results_first:
        time.sleep(_PAINT_SECONDS)

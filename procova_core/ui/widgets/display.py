"""Showing charts, tables and text. Users' text must reach the page through here."""

import re
import time
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from typing import Any, TypeVar

import pandas as pd
import streamlit as st

from procova_core.core.errors import InputError
from procova_core.core.messages import on_page
from procova_core.core.progress import repeating
from procova_core.descriptions import document
from procova_core.descriptions.chart import Bars, Chart
from procova_core.endpoints.interface.views import Detail
from procova_core.ui.session.expiry import is_crowded
from procova_core.ui.session.streamlit_internals import stop_if_overtaken
from procova_core.ui.widgets.headlines import show_headlines
from procova_core.ui.widgets.live_chart import show_chart
from procova_core.ui.widgets.refusals import refusal_text
from procova_core.ui.workers import pool

_Result = TypeVar("_Result")

_QUIET_SECONDS = 0.2
# Each update of a progress bar costs the browser about 20 ms, which the work could have used.
_UPDATE_SECONDS = 0.5


def plain(text: str) -> str:
    """Text that Markdown will show as typed, for labels, alerts, captions and help."""
    # Emoji codes, links and arrows are found after escapes are read, so they need breaking up.
    text = re.sub(r"(?<=:)(?=\S)|(?<=@)|(?<=www)|(?<=[-<>~])(?=[->=])", "\u2060", text)
    return re.sub(
        r"([\\`*_{}\[\]<>#!|~$&:=]|(?<!\S)[-+]|(?<=\d)[.)](?=\s))", r"\\\1", text
    ).replace("\n", "  \n")


def warning(message: str) -> None:
    st.warning(plain(on_page(message)))


def table(description: document.Table, *, caption: bool = True) -> None:
    if caption:
        st.markdown(f"**{plain(description.caption)}**")
    # Titles may repeat, and a frame's may not.
    titles = [plain(title) + "\u2060" * i for i, title in enumerate(description.columns)]
    rows = [[plain(cell) for cell in row] for row in description.text_rows]
    st.table(pd.DataFrame(rows, columns=titles), border="horizontal", hide_index=True)
    if description.note:
        st.caption(plain(description.note))


def charts(descriptions: Collection[Chart], key: str, *, height: int = 360) -> None:
    """Side by side."""
    columns = st.columns(len(descriptions))
    for position, (column, description) in enumerate(zip(columns, descriptions, strict=True)):
        with column:
            show_chart(description, f"{key}-{position}", height=height)


def blocks(items: Iterable[document.Block], key: str) -> None:
    for position, block in enumerate(items):
        match block:
            case document.Heading():
                st.subheader(plain(block.text), anchor=False)
            case document.Paragraph():
                st.markdown(plain(block.text))
            case document.Bullets():
                st.markdown("\n".join(f"- {plain(on_page(item))}" for item in block.items))
            case document.Callout():
                title = f"**{plain(block.label)}.** " if block.title else ""
                show = {"note": st.info, "meets": st.success, "fails": st.error}
                show.get(block.kind, st.warning)(title + plain(on_page(block.text)))
            case document.Headlines():
                show_headlines(block)
            case document.Table():
                table(block)
            case document.Figure():
                bars = len(block.chart.y.categories) if block.chart.layers_of(Bars) else 0
                show_chart(
                    block.chart, f"{key}-{position}", height=110 + 34 * bars if bars else 360
                )
                if block.caption:
                    st.caption(plain(block.caption))
            case document.Equation():
                st.latex(block.latex)
            case document.Code():
                st.code(block.text, language=None, wrap_lines=True)


@contextmanager
def refusals() -> Iterator[None]:
    """Show an `InputError` in place, and go on with the rest of the page."""
    try:
        yield
    except InputError as error:
        st.error(plain(refusal_text(error)))


def tabs(views: Mapping[str, Callable[[], None]], key: str) -> None:
    """Show tabs, and compute only the open one's view."""
    # Streamlit goes back to the default tab when the labels change, as when a look is added.
    labels, default = st.session_state.get(f"{key}.labels", (None, None))
    if labels != list(views):
        default = st.session_state.get(key) if st.session_state.get(key) in views else None
        st.session_state[f"{key}.labels"] = list(views), default
    shown = st.tabs(list(views), default=default, key=key, on_change="rerun")
    for tab, view in zip(shown, views.values(), strict=True):
        if tab.open:
            with tab, refusals():
                view()


class Area:
    """A place for a result that may be slow, in which case a progress bar replaces the last one.

    area = Area(); answer = area.compute(work, plan); then draw inside `with area.show():`.
    """

    def __init__(self) -> None:
        # An `st.empty` would blank the last result at once, and so flicker on every quick change.
        self._frame = st.container()
        self._slot: Any = None
        self._start = time.monotonic()
        self._next_update = time.monotonic() + _QUIET_SECONDS

    def _cleared(self) -> Any:
        self._slot = self._frame.empty() if self._slot is None else self._slot
        return self._slot

    def progress(self, share: float, step: str) -> None:
        stop_if_overtaken()
        if time.monotonic() >= self._next_update:
            share = min(max(share, 0.0), 1.0)
            words = f"{plain(step)} ({share:.0%}, {time.monotonic() - self._start:.0f} s)"
            self._cleared().progress(share, words)
            self._next_update = time.monotonic() + _UPDATE_SECONDS

    def compute(self, work: Callable[..., _Result], *arguments: Any) -> _Result:
        try:
            with repeating(self.progress) as progress:
                return work(*arguments, progress=progress)
        except InputError:
            self._cleared().empty()
            raise

    def delegate(self, work: Callable[..., _Result], *arguments: Any) -> _Result:
        """Compute in a worker if others would be kept waiting. The work may not use the session."""
        return self.compute(partial(pool.run, partial(work, *arguments), crowded=is_crowded))

    def show(self) -> Any:
        return (self._frame if self._slot is None else self._slot).container()


def computed(work: Callable[..., _Result], *arguments: Any) -> _Result:
    """Compute a result, with a progress bar here for as long as it takes."""
    area = Area()
    result = area.compute(work, *arguments)
    area.show()
    return result


@contextmanager
def busy_indicator() -> Iterator[None]:
    """Show that the page is busy during long work that has no progress bar of its own."""
    slot, start, shown = st.container(key="busy").empty(), time.monotonic(), []

    def tell(share: float, step: str) -> None:
        if (seconds := time.monotonic() - start) > 1:
            shown.append(slot.info(f"{step} ({seconds:.0f} s)", icon="spinner"))

    with repeating(tell):
        yield
    if shown:
        slot.empty()


def detail(part: Detail) -> None:
    st.markdown(plain(part.sentence))
    show_chart(part.chart, part.key, height=300)
    for each in part.tables:
        table(each)

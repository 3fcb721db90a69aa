"""A slide that fills the screen, whatever its size, and follows the arrow keys."""

from collections.abc import Sequence

import streamlit as st
from markupsafe import Markup

from procova_core.descriptions.document import Slide
from procova_core.ui.widgets.components import component

_LAPTOP = 768


def set_stage() -> float:
    """Prepare the page for presenting, and give the screen's size relative to a laptop's."""
    if not st.context.url:  # no browser, as in a test
        return 1.0
    known = (st.session_state.get("stage") or {}).get("size")
    size = known if isinstance(known, int) else _LAPTOP
    component(__file__)(key="stage", data={"size": size}, on_size_change=lambda: None)
    return min(max(size / _LAPTOP, 0.7), 3.0)


def _html(template: str, content: str) -> None:
    st.html(str(Markup(template).format(content)))


def message(slide: Slide) -> None:
    _html(f'<h2 class="slide-message {slide.level or ""}">{{}}</h2>', slide.title)


def sentences(texts: Sequence[str]) -> None:
    each = (Markup("<p>{}</p>").format(text) for text in texts)
    _html('<div class="slide-words">{}</div>', Markup("").join(each))


def footer(place: str, warning: str) -> None:
    """Seen only in full screen, where the page's own warnings are out of view."""
    _html(
        '<div class="slide-footer">{}</div>',
        Markup("<b>{}</b><span>{}</span>").format(warning, place),
    )

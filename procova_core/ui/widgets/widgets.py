"""Inputs that show one key of the plan and write to it."""

import math
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np
import streamlit as st

from procova_core.core.base import Range
from procova_core.core.errors import InputError
from procova_core.core.text import number
from procova_core.ui.session import state
from procova_core.ui.widgets.display import plain
from procova_core.ui.widgets.refusals import Box

_STEPS_A_DECADE = (1, 1.2, 1.5, 1.8, 2, 2.5, 3, 3.5, 4, 5, 6, 7, 8, 9)
# Streamlit remembers every key for good, so keys come round again: later than any browser lags.
_EDITIONS = 32


def mirror(
    key: str, value: Any, store: Callable[[Any], None], box: Box | None = None
) -> dict[str, Any]:
    """The keywords that make a widget show `value`, and pass a new one to `store`.

    `box` is what a refusal calls the widget.
    """
    session, name = st.session_state, key
    editions = session.setdefault("editions", {})
    # A new value gets a new widget. Else a browser that has not yet received it would send the
    # old one back, and that would pass for the user's own choice.
    if session.get(f"{name}#{editions.setdefault(name, 0)}", value) != value:
        editions[name] = (editions[name] + 1) % _EDITIONS
    key = f"{name}#{editions[name]}"

    held = session.setdefault("held", {})
    held[name] = value

    def changed() -> None:
        # Streamlit also calls this for a replaced widget that a lagging browser still reports.
        if key == f"{name}#{editions[name]}" and session[key] != held[name]:
            held[name] = session[key]
            session.shown.add(key)
            state.attempt(lambda: store(held[name]), box)

    # Sending a value that the browser holds would snap back a slider that is being dragged again.
    if key not in session.shown or key not in session:
        session[key] = value
    session.drawn.add(key)
    return {"key": key, "on_change": changed}


@contextmanager
def tracking(page: str) -> Iterator[None]:
    """Note which mirrored values the browser holds: none after a change of page or a cut run."""
    session = st.session_state
    shown = session.get("shown", set()) if session.get("page") == page else set()
    session.update(page=page, shown=shown, drawn=set())
    try:
        yield
    except BaseException:
        shown.clear()
        raise
    session.shown = session.drawn


def _value(path: str) -> Any:
    block, key = path.split(".")
    return getattr(getattr(state.plan().settings, block), key)


def _store(path: str, value: Any, **also: Any) -> None:
    block, key = path.split(".")
    state.change(**{block: {key: value} | also})


def bound(path: str, box: Box | None = None) -> dict[str, Any]:
    """The keywords that tie any widget to a key of the plan, such as "report.title"."""
    return mirror(path, _value(path), lambda value: _store(path, value), box)


def whole_input(label: str, path: str, help: str) -> None:
    st.number_input(label, value=_value(path), step=1, help=help, **bound(path, Box(label)))


def text_input(label: str, path: str, placeholder: str | None = None) -> None:
    st.text_input(label, placeholder=placeholder, **bound(path, Box(label)))


def number_input(
    label: str,
    path: str,
    help: str | None,
    *,
    empty: str | None = None,
    percent: bool = False,
    **also: Any,
) -> None:
    """`empty` says what an empty box means. `also` are keys of the block that are set with it."""
    scale, value = 100 if percent else 1, _value(path)
    optional = empty is not None
    if path.removeprefix("design.") in state.plan().settings.placeholders:
        value, empty = None, "not yet given"

    def store(typed: float | None) -> None:
        if typed is None and not optional:
            raise InputError(f'"{label}" needs a number.', "Type one.")
        _store(path, None if typed is None else float(f"{typed / scale:.12g}"), **also)

    shown = None if value is None else float(f"{value * scale:.12g}")
    _typed_number(
        plain(label),
        shown,
        help=help,
        placeholder=empty,
        value=None if empty else shown,
        **mirror(path, shown, store, Box(label, scale)),
    )


def list_input(
    label: str, path: str, help: str | None, *, empty: str | None = None, percent: bool = False
) -> None:
    """Take several numbers in one box. `empty` says what an empty box means."""
    scale = 100 if percent else 1

    def store(typed: str) -> None:
        try:
            values = [float(each) for each in re.findall(r"[^\s,;%]+", typed)]
        except ValueError:
            raise InputError(
                f'"{label}" takes numbers with commas between them.', f"Type, say, {empty}."
            ) from None
        if percent and values and max(values) <= 1:
            raise InputError(f'"{label}" takes per cents.', "Type 95, say, and not 0.95.")
        _store(path, [float(f"{each / scale:.12g}") for each in values] or None)

    shown = ", ".join(f"{each * scale:.12g}" for each in _value(path) or ())
    box = mirror(path, shown, store, Box(label, scale))
    st.text_input(plain(label), placeholder=empty, help=help, **box)


def _typed_number(label: str, shown: float | None, **options: Any) -> None:
    step = 10.0 ** (math.floor(math.log10(abs(shown))) - 1) if shown else 0.1
    st.number_input(label, step=step, format="%g", **options)


def choice(label: str, path: str, options: Mapping[str, str], help: str) -> None:
    st.segmented_control(
        label,
        list(options),
        format_func=options.__getitem__,
        required=True,
        help=help,
        **bound(path),
    )


def stop_label(value: float) -> str:
    return number(value, 4)


def stops(span: Range, value: float) -> dict[str, float]:
    """Give round values across the range, and `value` itself, in order and by their labels."""
    if span.log:
        decades = range(math.floor(math.log10(span.low)), math.ceil(math.log10(span.high)) + 1)
        grid = [float(f"{step}e{decade}") for decade in decades for step in _STEPS_A_DECADE]
    else:
        step = 10.0 ** math.floor(math.log10(span.high / 30))
        step *= next(m for m in (1, 2, 5) if span.high / (m * step) <= 100)
        grid = [float(f"{x:.6g}") for x in np.arange(0, span.high, step)]
    inside = [span.low, *(x for x in grid if span.low < x < span.high), span.high, value]
    # Each needs a label of its own; the value in force, being last, wins a tie.
    labelled = {stop_label(x): float(x) for x in inside}
    return dict(sorted(labelled.items(), key=lambda stop: stop[1]))


def slider(
    label: str, key: str, value: float, span: Range, store: Callable[[float], None], help: str
) -> None:
    """A slider, with a box beside it for an exact value."""
    # A value that follows from the data has more digits than the box has room for.
    shown = value if value == float(f"{value:.8g}") else float(f"{value:.4g}")

    # Each widget's default is the value in force too. A browser that misses the message which sets
    # a new widget falls back on the default, and would report 0 as the user's own choice.
    with st.container(horizontal=True, wrap=False, vertical_alignment="center"):
        st.select_slider(
            plain(label),
            list(stops(span, value).values()),
            value,
            format_func=stop_label,
            help=help,
            **mirror(f"slider.{key}", value, store),
        )
        _typed_number(
            f"{plain(label)}, exact value",
            shown,
            value=shown,
            label_visibility="collapsed",
            width=92,
            **mirror(f"exact.{key}", shown, store, Box(label)),
        )


def pick(label: str, options: Mapping[Any, str], key: str, default: Any) -> Any:
    """A choice of what to look at. It is no part of the plan, but outlives a change of page."""
    return st.selectbox(
        label,
        list(options),
        list(options).index(default),
        format_func=options.__getitem__,
        key=key,
        persist_state="session",
    )

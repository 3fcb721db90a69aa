"""Uploading a file, and saying how to read it."""

import re
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import streamlit as st

from procova_core.core.errors import InputError
from procova_core.files import AmbiguousValues, ReadOptions
from procova_core.ui.preparing.worksheet import Worksheet
from procova_core.ui.session import expiry, state
from procova_core.ui.session.streamlit_internals import forget_upload
from procova_core.ui.widgets import widgets
from procova_core.ui.widgets.display import plain
from procova_core.ui.widgets.refusals import Box

Store = Callable[[ReadOptions], None]
_ROW_BOXES = {"skip_rows": "Rows to skip", "keep_rows": "Rows to keep"}


def upload(label: str, key: str, *, help: str, several: bool = False) -> list[tuple[str, bytes]]:
    """The names and bytes of new files, given once: the next run has an empty uploader."""
    turn = st.session_state.setdefault(f"uploads.{key}", 0)
    got = st.file_uploader(
        label, accept_multiple_files=several, key=f"{key}-upload-{turn}", help=help
    )
    if not got:
        return []
    st.session_state[f"uploads.{key}"] += 1
    files = got if isinstance(got, list) else [got]
    for file in files:
        forget_upload(file)
    expiry.tidy_soon()
    return [(file.name, file.getvalue()) for file in files]


def _change_rows(label: str, store: Callable[[list[int]], None], typed: str) -> None:
    rows: list[int] = []
    for part in filter(None, re.split(r"[,;\s]+", re.sub(r"\s*[-–]\s*", "-", typed))):
        span = re.fullmatch(r"([1-9]\d{0,6})(?:-(\d{1,7}))?", part, re.ASCII)
        if not span or not 0 <= int(span[2] or span[1]) - int(span[1]) < 10_000:
            raise InputError(
                f'"{label}" takes row numbers, such as 7, 26-28.', f'Correct "{part}".'
            )
        rows += range(int(span[1]), int(span[2] or span[1]) + 1)
    store(rows)


def read_options(
    key: str, asked: ReadOptions, used: ReadOptions, sheets: Sequence[str], store: Store
) -> None:
    """An empty box shows what was detected."""

    def change(name: str, value: Any) -> None:
        # Rows found on one sheet say nothing of another.
        others = {"header_row": None, "skip_rows": (), "keep_rows": ()} if name == "sheet" else {}
        box = Box("Header row") if name == "header_row" else None
        state.attempt(lambda: store(asked.replace(**{name: value} | others)), box)

    def bound(name: str) -> dict[str, Any]:
        found = getattr(used, name)
        shown = {"\t": "tab", "": "none", None: "automatic"}.get(found, found)
        mirror = widgets.mirror(f"read.{key}.{name}", getattr(asked, name), partial(change, name))
        return mirror | {"placeholder": f"Detected: {shown}"}

    def pick(label: str, name: str, options: Sequence[Any], *, free: bool = False) -> None:
        known = list(dict.fromkeys([*options, *filter(None, [getattr(asked, name)])]))
        names = {"\t": "tab", "": "none", True: "In the first cell", False: "None"}
        st.selectbox(
            label, known, None, lambda x: names.get(x, x), accept_new_options=free, **bound(name)
        )

    left, right = st.columns(2)
    with left:
        st.number_input("Header row", value=None, step=1, help="0 for none.", **bound("header_row"))
        pick("Decimal mark", "decimal", [".", ","])
        pick("Thousands mark", "thousands", [",", ".", ""])
    with right:
        if sheets:
            pick("Sheet", "sheet", sheets)
        else:
            pick("Delimiter", "delimiter", [",", ";", "\t", "|"], free=True)
        if not sheets or used.header_row is None:
            pick("Encoding", "encoding", ["utf-8", "utf-16", "windows-1252"], free=True)
        if used.delimiter:
            pick("Row names", "row_names", [True, False])
    if used.header_row is not None or used == ReadOptions():
        for column, (name, label) in zip(st.columns(2), _ROW_BOXES.items(), strict=True):
            rows = ", ".join(map(str, getattr(asked, name)))
            store_rows = partial(_change_rows, label, partial(change, name))
            mirror = widgets.mirror(f"read.{key}.{name}", rows, store_rows)
            column.text_input(label, placeholder="Such as 7, 26-28", **mirror)
    if asked.columns:
        st.button("Forget my answers on ambiguous values", on_click=change, args=("columns", {}))


def reading_inputs(sheet: Worksheet, key: str) -> None:
    index = 0
    if len(sheet.tables) > 1:
        files = range(len(sheet.tables))
        index = st.selectbox("File", files, 0, lambda at: sheet.tables[at].name, f"{key}.file")
    table, store = sheet.tables[index], partial(sheet.set_read, index)
    read_options(key, sheet.reads[index], table.options, table.sheets, store)


def settle(error: AmbiguousValues, store: Store) -> None:
    st.warning(plain(error.message.finding))
    with st.container(horizontal=True):
        for label, options in error.choices:
            st.button(plain(label), on_click=state.attempt, args=(partial(store, options),))

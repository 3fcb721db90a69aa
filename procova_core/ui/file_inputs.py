"""Uploading a file, and saying how to read it."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import streamlit as st

from procova_core.data.files import AmbiguousValues, ReadOptions
from procova_core.ui import custody, state, widgets
from procova_core.ui.display import plain
from procova_core.ui.streamlit_internals import forget_upload
from procova_core.ui.worksheet import Worksheet

Store = Callable[[ReadOptions], None]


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
    custody.tidy_soon()
    return [(file.name, file.getvalue()) for file in files]


def read_options(
    key: str, asked: ReadOptions, used: ReadOptions, sheets: Sequence[str], store: Store
) -> None:
    """An empty box shows what was detected."""

    def change(name: str, value: Any) -> None:
        # A header row found on one sheet says nothing of another.
        others = {"header_row": None} if name == "sheet" else {}
        state.attempt(lambda: store(asked.replace(**{name: value} | others)))

    def bound(name: str) -> dict[str, Any]:
        found = getattr(used, name)
        shown = {"\t": "tab", "": "none", None: "automatic"}.get(found, found)
        mirror = widgets.mirror(f"read.{key}.{name}", getattr(asked, name), partial(change, name))
        return mirror | {"placeholder": f"Detected: {shown}"}

    def pick(label: str, name: str, options: Sequence[str], *, free: bool = False) -> None:
        known = list(dict.fromkeys([*options, *filter(None, [getattr(asked, name)])]))
        names = {"\t": "tab", "": "none"}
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
            pick("Encoding", "encoding", ["utf-8", "utf-16", "windows-1252"], free=True)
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
    st.warning(plain(error.question))
    with st.container(horizontal=True):
        for label, options in error.choices:
            st.button(plain(label), on_click=state.attempt, args=(partial(store, options),))

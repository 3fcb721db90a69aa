"""The dashboard's own pieces of JavaScript."""

import functools
from pathlib import Path
from typing import Any

import streamlit as st


@functools.cache
def component(module_file: str) -> Any:
    """Make a component from the script, and any style sheet, named like that module.

    It is registered on first use, as the server's registry may not yet exist on import.
    """
    paths = {ending: Path(module_file).with_suffix(f".{ending}") for ending in ("js", "css")}
    sources: Any = {kind: p.read_text("utf-8") for kind, p in paths.items() if p.exists()}
    return st.components.v2.component(Path(module_file).stem, isolate_styles=False, **sources)

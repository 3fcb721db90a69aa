"""Compiling inner loops. Numba takes 0.3 s to load, so import a kernel only when it is needed."""

import contextlib
import functools
import hashlib
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba

_ROOT = Path(__file__).parents[2]
_IMPORT = re.compile(rb"^from (procova_core[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy"}


@functools.cache
def _source_digest(file: Path) -> str:
    """Digest a file, and every file of this package that it imports by any route."""
    sources, waiting = dict[Path, bytes](), [file]
    while waiting:
        if (path := waiting.pop()) in sources or not path.is_file():
            continue
        sources[path] = path.read_bytes()
        for module, imported in _IMPORT.findall(sources[path]):
            base = _ROOT.joinpath(*module.decode().split("."))
            members = [base / f"{name.decode()}.py" for name in re.findall(rb"\w+", imported)]
            waiting += [base.with_suffix(".py"), base / "__init__.py", *members]
    return hashlib.sha256(b"".join([numba.__version__.encode(), *sources.values()])).hexdigest()[
        :16
    ]


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a function so that other threads can run. Its code alone is kept on disk.

    Numba builds imported constants into the code, and watches only the function's own file. It
    names its cache after the function, so a digest of all those sources goes into that name.
    """
    digest = _source_digest(Path(function.__code__.co_filename))
    function.__qualname__ += f"_{digest}"
    try:
        compiled = numba.njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:  # no folder can be written to, so each start compiles it
        return numba.njit(**_OPTIONS)(function)
    folder, first = Path(compiled.stats.cache_path), compiled

    @functools.wraps(function)
    def run(*arguments: Any) -> Any:
        nonlocal compiled
        try:
            return compiled(*arguments)
        except MemoryError:
            raise
        except Exception:  # a cache that is cut off, stale or unwritable can raise anything
            if compiled is first:
                compiled = numba.njit(**_OPTIONS)(function)
                for file in folder.glob(f"*.{function.__name__}_{digest}-*"):
                    with contextlib.suppress(OSError):
                        file.unlink()
        return compiled(*arguments)

    return run


def inlined(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a step of a kernel into that kernel."""
    return numba.njit(error_model="numpy", forceinline=True)(function)


def template(function: Callable[..., Any]) -> Callable[..., Any]:
    """Paste a function into each kernel that calls it, so that it can take compiled functions."""
    return numba.njit(error_model="numpy", inline="always")(function)

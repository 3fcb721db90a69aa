"""A command's progress, on standard error."""

import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from procova_core.core.code_pages import readable

# A terminal's one line is overwritten. A log keeps every line, so it gets few.
_SECONDS_BETWEEN = {True: 0.5, False: 10.0}
_WIDTH = 78
_latest = ["Starting"]


def show_progress(share: float, step: str) -> None:
    _latest[0] = f"{step}: {share:.0%}"


@contextmanager
def progress_line() -> Iterator[None]:
    """A thread keeps the line alive through work that reports nothing, such as reading a file."""
    stream, start, done = sys.stderr, time.monotonic(), threading.Event()
    terminal, _latest[0] = stream.isatty(), "Starting"

    def write(text: str) -> None:
        text = readable("".join(filter(str.isprintable, text)), stream)
        stream.write(f"{text:<{_WIDTH}.{_WIDTH}}\r" if terminal else f"{text}\n")
        stream.flush()

    def tick() -> None:
        shown = False
        while not done.wait(_SECONDS_BETWEEN[terminal]):
            shown = True
            write(f"{_latest[0]} ({time.monotonic() - start:.0f} s)")
        if shown and terminal:
            write("")

    ticker = threading.Thread(target=tick, daemon=True)
    ticker.start()
    try:
        yield
    finally:
        done.set()
        ticker.join()

"""Signs of life from inner loops, which do not know how far the whole work has come."""

import functools
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, ParamSpec, TypeVar

from procova_core.core.base import Progress, no_progress

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")

_SECONDS_BETWEEN = 0.4


class _Listener:
    def __init__(self, progress: Progress) -> None:
        self._progress, self._last = progress, (0.0, "Simulating trials")
        self._due = time.monotonic() + _SECONDS_BETWEEN

    def __call__(self, share: float, step: str) -> None:
        self._last, self._due = (share, step), time.monotonic() + _SECONDS_BETWEEN
        self._progress(share, step)

    def repeat_if_due(self) -> None:
        if time.monotonic() >= self._due:
            self(*self._last)


_listener: ContextVar[_Listener | None] = ContextVar("listener", default=None)


def repeat_progress() -> None:
    """Repeat the last report, if it is getting old."""
    if listener := _listener.get():
        listener.repeat_if_due()


@contextmanager
def repeating(progress: Progress) -> Iterator[Progress]:
    """Let inner loops repeat the last report to `progress`. Report through what is yielded."""
    listener = _Listener(progress)
    token = _listener.set(listener)
    try:
        yield listener
    finally:
        _listener.reset(token)


def with_repeated_progress(
    function: Callable[_Arguments, _Result],
) -> Callable[_Arguments, _Result]:
    """Let the inner loops of a function with the keyword `progress` repeat its last report."""

    @functools.wraps(function)
    def pulsed(*args: Any, progress: Progress = no_progress, **options: Any) -> Any:
        call: Any = functools.partial(function, *args, **options)
        if progress is no_progress:
            return call()
        with repeating(progress) as listener:
            return call(progress=listener)

    return pulsed  # type: ignore[return-value]

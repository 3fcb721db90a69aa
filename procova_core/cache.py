"""Results kept in memory by the content of their arguments, within a stated bound."""

import functools
import importlib
import threading
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from typing import Any, ParamSpec, TypeVar

import cachetools

from procova_core.pulse import pulse

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")

_caches: dict[str, tuple[cachetools.Cache[Hashable, Any], threading.Lock]] = {}

Entries = dict[tuple[str, Hashable], Any]
"""Results by their function's full name and their key."""

_noted: ContextVar[Entries | None] = ContextVar("noted", default=None)
_keeps_entries: ContextVar[bool] = ContextVar("keeps_entries", default=True)


def _content(value: Any) -> Hashable:
    # A plan or a history stands in by its key, so that no cache keeps patient rows alive.
    return getattr(value, "cache_key", value)


def _key(*args: Any, progress: Any = None, **options: Any) -> Hashable:
    return (*map(_content, args), *((name, _content(v)) for name, v in sorted(options.items())))


def cached(
    *, entries: int = 0, megabytes: int = 0
) -> Callable[[Callable[_Arguments, _Result]], Callable[_Arguments, _Result]]:
    """Keep the latest results: so many entries, or so many megabytes of results with `nbytes`.

    The keyword `progress` is no part of the key. Threads that want one result compute it once.
    """

    def decorate(function: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
        size = (lambda result: result.nbytes) if megabytes else None
        store: cachetools.Cache[Hashable, Any]
        store = cachetools.LRUCache(megabytes * 2**20 or entries, size)
        lock = threading.Lock()
        name = f"{function.__module__}:{function.__name__}"
        _caches[name] = store, lock
        under_way: dict[Hashable, threading.Event] = {}

        def fetch(key: Hashable, compute: Callable[[], _Result]) -> _Result:
            while True:
                with lock:
                    if key in store:
                        return store[key]
                    if (other := under_way.get(key)) is None:
                        under_way[key] = threading.Event()
                        break
                # If the other thread fails, or its user leaves, one that waits takes over.
                while not other.wait(0.1):
                    pulse()
            try:
                result = compute()
                with lock, suppress(ValueError):  # too large to keep
                    store[key] = result
                return result
            finally:
                with lock:
                    under_way.pop(key).set()

        @functools.wraps(function)
        def remembered(*args: _Arguments.args, **options: _Arguments.kwargs) -> _Result:
            if entries and not _keeps_entries.get():
                return function(*args, **options)
            key = _key(*args, **options)
            result = fetch(key, lambda: function(*args, **options))
            if entries and (noted := _noted.get()) is not None:
                noted[name, key] = result
            return result

        return remembered

    return decorate


def clear_caches() -> None:
    for store, lock in _caches.values():
        with lock:
            store.clear()


@contextmanager
def noting() -> Iterator[Entries]:
    """Collect the small results that are used within this, for another process to `adopt`."""
    noted: Entries = {}
    token = _noted.set(noted)
    try:
        yield noted
    finally:
        _noted.reset(token)


@contextmanager
def keeping_entries(keep: bool) -> Iterator[None]:
    """With False, bypass the caches that count entries, for results too large for that bound."""
    token = _keeps_entries.set(keep)
    try:
        yield
    finally:
        _keeps_entries.reset(token)


def adopt(entries: Entries) -> None:
    for (name, key), result in entries.items():
        importlib.import_module(name.partition(":")[0])
        store, lock = _caches[name]
        with lock:
            store[key] = result

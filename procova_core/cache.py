"""Results kept in memory by the content of their arguments, within a stated bound."""

import functools
import threading
from collections.abc import Callable, Hashable
from contextlib import suppress
from typing import Any, ParamSpec, TypeVar

import cachetools

from procova_core.pulse import pulse

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")

_caches: list[tuple[cachetools.Cache[Hashable, Any], threading.Lock]] = []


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
        _caches.append((store, lock))
        under_way: dict[Hashable, threading.Event] = {}

        @functools.wraps(function)
        def remembered(*args: _Arguments.args, **options: _Arguments.kwargs) -> _Result:
            key = _key(*args, **options)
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
                result = function(*args, **options)
                with lock, suppress(ValueError):  # too large to keep
                    store[key] = result
                return result
            finally:
                with lock:
                    under_way.pop(key).set()

        return remembered

    return decorate


def clear_caches() -> None:
    for store, lock in _caches:
        with lock:
            store.clear()

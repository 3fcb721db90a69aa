"""Results kept in memory by the content of their arguments, within a stated bound."""

import functools
import pickle
import threading
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from typing import Any, ParamSpec, TypeVar

import cachetools

from procova_core.core.progress import repeat_progress

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")

BUDGET_MB = 512
"""The most that one process keeps. An eighth is for results, which draws cannot displace."""
# Python's objects take about so many times their pickled size, and an entry's key so many bytes.
_UNPICKLED, _KEY_BYTES = 4, 2_000


def _size(result: Any) -> int:
    buffers: list[pickle.PickleBuffer] = []
    pickled = pickle.dumps(result, 5, buffer_callback=buffers.append)
    return _KEY_BYTES + _UNPICKLED * len(pickled) + sum(memoryview(b).nbytes for b in buffers)


class HashedKey:
    """A key that is hashed once, however often it is looked up."""

    __slots__ = ("_hash", "_parts")

    def __init__(self, parts: tuple[Any, ...]) -> None:
        self._parts, self._hash = parts, hash(parts)

    def __hash__(self) -> int:
        return self._hash

    def __eq__(self, other: object) -> bool:
        return isinstance(other, HashedKey) and self._parts == other._parts

    def __reduce__(self) -> tuple[type, tuple[Hashable]]:
        # Another process hashes text otherwise.
        return HashedKey, (self._parts,)


_Store = cachetools.LRUCache[HashedKey, Any]
_results = _Store(BUDGET_MB * 2**17, _size)
_draws = _Store(BUDGET_MB * 2**17 * 7, lambda draws: _KEY_BYTES + draws.nbytes)
_under_way: dict[HashedKey, threading.Lock] = {}
_lock = threading.Lock()

Entries = dict[HashedKey, Any]

_noted: ContextVar[Entries | None] = ContextVar("noted", default=None)


def _arguments(*args: Any, progress: Any = None, **options: Any) -> Hashable:
    names = sorted(options)
    # A plan or a history stands in by its key, so that no cache keeps patient rows alive.
    return (*[getattr(x, "cache_key", x) for x in (*args, *map(options.get, names))], *names)


def _fetch(store: _Store, key: HashedKey, compute: Callable[[], _Result]) -> _Result:
    while True:
        with _lock:
            if key in store:
                return store[key]
            if (other := _under_way.get(key)) is None:
                _under_way[key] = own = threading.Lock()
                own.acquire()
                break
        # If the other thread fails, or its user leaves, one that waits takes over.
        while not other.acquire(timeout=0.1):
            repeat_progress()
        other.release()
    try:
        result = compute()
        with _lock, suppress(ValueError):  # too large to keep
            store[key] = result
        return result
    finally:
        with _lock:
            _under_way.pop(key).release()


def _kept_in(
    store: _Store, function: Callable[_Arguments, _Result]
) -> Callable[_Arguments, _Result]:
    name = f"{function.__module__}:{function.__name__}"

    @functools.wraps(function)
    def remembered(*args: _Arguments.args, **options: _Arguments.kwargs) -> _Result:
        key = HashedKey((name, _arguments(*args, **options)))
        result = _fetch(store, key, lambda: function(*args, **options))
        if store is _results and (noted := _noted.get()) is not None:
            noted[key] = result
        return result

    return remembered


def cached(function: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """Keep a function's latest results. Threads that want the same one compute it once.

    The keyword `progress` is no part of the key.
    """
    return _kept_in(_results, function)


def cached_draws(function: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """Cache a function whose results are large arrays, and tell their own size by `nbytes`."""
    return _kept_in(_draws, function)


def clear_caches() -> None:
    with _lock:
        _results.clear()
        _draws.clear()


@contextmanager
def noting() -> Iterator[Entries]:
    """Collect the small results that are used within this, for another process to `adopt`."""
    noted: Entries = {}
    token = _noted.set(noted)
    try:
        yield noted
    finally:
        _noted.reset(token)


def adopt(entries: Entries) -> None:
    with _lock, suppress(ValueError):
        _results.update(entries)

"""Independent parts of one result, on all cores. The kernels and NumPy let threads overlap."""

import contextvars
import functools
import os
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_EXCEPTION, CancelledError, ThreadPoolExecutor, wait
from contextlib import ExitStack, contextmanager
from typing import Any, TypeVar

from procova_core.core.base import Progress
from procova_core.core.progress import repeat_progress, repeating

_Result = TypeVar("_Result")

CORES = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
# Beyond a few threads, the interpreter's lock takes back all that they gain.
_THREADS = min(CORES, 3)
_SECONDS_BETWEEN = 0.05
_limit_lock, _limit_users, _limit = threading.Lock(), 0, ExitStack()


@functools.cache
def _blas() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas")


@contextmanager
def _one_blas_thread() -> Iterator[None]:
    """BLAS's idle threads spin, and so take the cores. The last user restores their number."""
    global _limit_users
    with _limit_lock:
        if not _limit_users:
            _limit.enter_context(_blas().limit(limits=1))
        _limit_users += 1
    try:
        yield
    finally:
        with _limit_lock:
            _limit_users -= 1
            if not _limit_users:
                _limit.close()


def side_by_side(parts: Sequence[Callable[..., _Result]], progress: Progress) -> list[_Result]:
    """The result of each part, which takes the keyword `progress`.

    Only this thread tells the caller's listener, which stops all parts by raising.
    """
    shares, latest, stopped = [0.0] * len(parts), ["Simulating trials"], threading.Event()

    def run(at: int) -> _Result:
        def listen(share: float, step: str) -> None:
            if stopped.is_set():
                raise CancelledError
            shares[at], latest[0] = max(shares[at], share), step

        with repeating(listen) as listener:
            result = parts[at](progress=listener)
        shares[at] = 1.0
        return result

    with _one_blas_thread(), ThreadPoolExecutor(_THREADS) as pool:
        futures = [pool.submit(contextvars.copy_context().run, run, at) for at in range(len(parts))]
        try:
            while True:
                done, pending = wait(futures, _SECONDS_BETWEEN, FIRST_EXCEPTION)
                results = [future.result() for future in futures if future in done]
                if not pending:
                    return results
                progress(sum(shares) / len(parts), latest[0])
                repeat_progress()
        finally:
            stopped.set()
            pool.shutdown(cancel_futures=True)

"""Independent parts of one result, on all cores. The kernels and NumPy let threads overlap."""

import contextvars
import os
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_EXCEPTION, CancelledError, ThreadPoolExecutor, wait
from typing import TypeVar

from procova_core.core.base import Progress
from procova_core.core.progress import repeat_progress, repeating

_Result = TypeVar("_Result")

CORES = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
# Beyond a few threads, the interpreter's lock takes back all that they gain.
_THREADS = min(CORES, 3)
_SECONDS_BETWEEN = 0.05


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

    with ThreadPoolExecutor(_THREADS) as pool:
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

"""Timing some work, and printing a figure beside its baseline."""

import statistics
import time
from collections.abc import Callable

from procova_core.core.cache import clear_caches


def seconds(work: Callable[[], object], repeats: int = 1, *, cold: bool = True) -> float:
    times = []
    for _ in range(repeats):
        if cold:
            clear_caches()
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return statistics.median(times)


def show(work: str, figure: str, beside: str) -> None:
    print(f"{work:<44}{figure:>12}   {beside}", flush=True)

"""A bounded pool of workers. Jobs and their rows pass through pipes, and never touch the disk."""

import atexit
import contextlib
import pickle
import subprocess
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from dataclasses import dataclass
from typing import Any, TypeVar

from procova_core.core import cache, child_process
from procova_core.core.base import Progress
from procova_core.core.errors import InputError
from procova_core.core.parallel import CORES
from procova_core.core.progress import repeating
from procova_core.ui.workers.worker import send

_Result = TypeVar("_Result")

MOST_WORKERS = min(CORES, 4)
IDLE_SECONDS = 300
# Work that ends sooner than this is not worth sending.
_QUICK_SECONDS = 0.25
_SECONDS_BETWEEN = 0.1

# A worker reports several times a second, except while it compiles a kernel.
_SILENT_SECONDS = 180
_UNWANTED_SECONDS = 10

_places = threading.Semaphore(MOST_WORKERS)
_running: set[subprocess.Popen[bytes]] = set()
_idle: list[tuple[float, subprocess.Popen[bytes]]] = []
_lock = threading.Lock()


class _HandOver(Exception):
    pass


@dataclass
class _Job:
    work: Callable[..., Any]
    known: cache.Entries
    status: tuple[float, str]
    wanted: bool = True
    heard_at: float = 0.0


def run(work: Callable[..., _Result], progress: Progress, crowded: Callable[[], bool]) -> _Result:
    """Start here, and move to a worker if it proves long while the server is `crowded`.

    The results found so far go with it, and the worker's come back into this process's caches.
    """
    due = time.monotonic() + _QUICK_SECONDS

    reached = 0.0

    def watch(share: float, step: str) -> None:
        nonlocal reached
        reached = share
        progress(share, step)
        if time.monotonic() >= due and crowded():
            raise _HandOver

    with contextlib.suppress(_HandOver), cache.noting() as known, repeating(watch) as listener:
        return work(progress=listener)
    job, answer = _Job(work, known, (reached, "Waiting for other users' work")), Future[Any]()
    # A daemon, as an executor's threads would keep the server from stopping.
    threading.Thread(target=_take_turn, args=(job, answer), daemon=True).start()
    try:
        while not wait([answer], _SECONDS_BETWEEN).done:
            progress(*job.status)  # it raises once the user has moved on, or left
    finally:
        job.wanted = False
    result, used = answer.result()
    cache.adopt(used)
    return result


def _take_turn(job: _Job, answer: Future[Any]) -> None:
    with _places:
        try:
            answer.set_result(_converse(job) if job.wanted else None)
        except BaseException as error:
            answer.set_exception(error)


def _end_if_silent(job: _Job, process: subprocess.Popen[bytes], done: threading.Event) -> None:
    while not done.wait(_SECONDS_BETWEEN):
        if time.monotonic() - job.heard_at > (_SILENT_SECONDS if job.wanted else _UNWANTED_SECONDS):
            process.kill()


def _converse(job: _Job) -> Any:
    job.status, job.heard_at = (job.status[0], "Starting"), time.monotonic()
    process, done = None, threading.Event()
    try:
        process = _worker()
        threading.Thread(target=_end_if_silent, args=(job, process, done), daemon=True).start()
        assert process.stdin and process.stdout
        send(process.stdin, (job.work, job.known))
        while (message := pickle.load(process.stdout)).kind == "progress":
            job.status, job.heard_at = message.content, time.monotonic()
            send(process.stdin, job.wanted)
    except BaseException as error:
        if process:
            _end(process)
        if isinstance(error, EOFError | OSError | pickle.UnpicklingError):
            raise InputError(
                "The process that was doing this work has stopped or hung, perhaps for lack of "
                "memory. Your plan is safe.",
                "Try again when the server is less busy.",
            ) from None
        raise
    finally:
        done.set()
    with _lock:
        _idle.append((time.monotonic(), process))
    if message.kind == "error":
        raise message.content
    return message.content


def _worker() -> subprocess.Popen[bytes]:
    """The one that worked last, as it is the likeliest to hold the draws that are needed."""
    with _lock:
        while _idle:
            if (process := _idle.pop()[1]).poll() is None:
                return process
            _end(process)
    _running.add(process := child_process.start(("-m", __package__), quiet=False))
    return process


def end_idle_workers(after_seconds: float = IDLE_SECONDS) -> None:
    with _lock:
        while _idle and time.monotonic() - _idle[0][0] >= after_seconds:
            _end(_idle.pop(0)[1])


@atexit.register
def _end_all() -> None:
    for process in list(_running):
        process.kill()


def _end(process: subprocess.Popen[bytes]) -> None:
    _running.discard(process)
    with contextlib.suppress(OSError), process:
        process.kill()

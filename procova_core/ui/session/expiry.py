"""How long, and how much, the server holds for users who are away. It all stays in memory."""

import asyncio
import ctypes
import gc
import logging
import os
import secrets
import sys
import threading
import time
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, Protocol

from procova_core.ui.session.streamlit_internals import (
    forget_widgets,
    is_connected,
    redraw_or_close,
    widgets_drawn,
)
from procova_core.ui.workers.pool import end_idle_workers

IDLE_MINUTES = float(os.environ.get("PROCOVA_IDLE_MINUTES", 60))
IDLE_MB = float(os.environ.get("PROCOVA_IDLE_MB", 1000))
# A user who pauses for less than this is still at work.
_PAUSE_SECONDS = 60
_SWEEP_SECONDS = 2


class Holder(Protocol):
    @property
    def nbytes(self) -> int: ...

    def release_rows(self) -> None: ...


@dataclass(eq=False)
class Claim:
    """One tab's work. Only that tab knows the `token`."""

    work: Holder
    connection: str
    token: str = field(default_factory=secrets.token_urlsafe)
    last_seen: float | None = None
    """The time of the last run, or None while a page is being run."""
    drawn: frozenset[str] | None = None
    """The last run's widgets, until the others have been forgotten."""


_claims: dict[str, Claim] = {}
_abandoned: list[str] = []
_lock = threading.Lock()
_untidy = threading.Event()


def arrive(claim: Claim) -> None:
    with _lock:
        claim.last_seen, _claims[claim.token] = None, claim


def leave(claim: Claim) -> None:
    claim.drawn, claim.last_seen = widgets_drawn(), time.monotonic()


def redeem(token: str) -> Holder | None:
    """The work behind a token. It is given up, unless a duplicate of the tab is still using it."""
    with _lock:
        claim = _claims.get(token)
        if claim and not is_connected(claim.connection):
            _abandoned.append(_claims.pop(token).connection)
        return claim.work if claim else None


def work_of(token: str) -> Any:
    """The work behind a token, which stays with its tab. None if the token is unknown."""
    with _lock:
        return claim.work if (claim := _claims.get(token)) else None


def is_crowded() -> bool:
    """Whether several tabs are open."""
    with _lock:
        return sum(is_connected(claim.connection) for claim in _claims.values()) > 1


def tidy_soon() -> None:
    """Something large was let go."""
    _untidy.set()


def overdue(claims: list[Claim], now: float) -> list[Claim]:
    """Pick the tabs idle for too long, and then the longest idle until the rest fit the bound."""
    seen = [(claim.last_seen, claim) for claim in claims if claim.last_seen is not None]
    due, held = [], 0
    for last_seen, claim in sorted(seen, key=lambda pair: -pair[0]):
        if now - last_seen > 60 * IDLE_MINUTES:
            due.append(claim)
        elif now - last_seen > _PAUSE_SECONDS or not is_connected(claim.connection):
            if held + (size := claim.work.nbytes) > IDLE_MB * 2**20:
                due.append(claim)
            else:
                held += size
    return due


def _sweep() -> None:
    with _lock:
        for claim in _claims.values():
            rested = claim.last_seen and time.monotonic() - claim.last_seen > _SWEEP_SECONDS / 2
            if rested and claim.drawn is not None:
                if forget_widgets(claim.connection, claim.drawn):
                    tidy_soon()
                claim.drawn = None
        for claim in overdue(list(_claims.values()), time.monotonic()):
            del _claims[claim.token]
            if claim.work.nbytes or not is_connected(claim.connection):
                claim.work.release_rows()
                _abandoned.append(claim.connection)
            else:
                # An open page with nothing to release is looked at again once it has closed.
                claim.last_seen, _claims[claim.token] = time.monotonic(), claim
        while _abandoned:
            redraw_or_close(_abandoned.pop())
            tidy_soon()


def _return_memory() -> None:
    """Linux's allocator otherwise keeps what was freed."""
    gc.collect()
    if sys.platform == "linux":
        with suppress(OSError, AttributeError):
            ctypes.CDLL(None).malloc_trim(0)


async def watch() -> None:
    while True:
        try:
            _sweep()
            end_idle_workers()
        except Exception:  # the bound must go on being kept for the other users
            logging.getLogger(__name__).exception("An idle session could not be released")
        untidy = _untidy.is_set()
        _untidy.clear()
        # By then, the run that let something go has ended.
        await asyncio.sleep(_SWEEP_SECONDS)
        if untidy:
            await asyncio.to_thread(_return_memory)

import threading

import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from procova_core.core.base import no_progress
from procova_core.core.errors import InputError
from procova_core.core.parallel import side_by_side


def test_results_keep_their_order_and_a_refusal_reaches_the_caller():
    def refuse(progress):
        raise InputError("No.")

    parts = [lambda progress, n=n: n for n in range(9)]
    assert side_by_side(parts, no_progress) == list(range(9))
    with pytest.raises(InputError, match="No"):
        side_by_side([*parts, refuse], no_progress)


def test_a_listener_that_raises_ends_every_part():
    def endless(progress):
        while True:
            progress(0.5, "Working")
            threading.Event().wait(0.001)

    def leave(share, step):
        assert threading.current_thread() is caller
        raise KeyboardInterrupt

    caller, before = threading.current_thread(), set(threading.enumerate())
    with pytest.raises(KeyboardInterrupt):
        side_by_side([endless] * 5, leave)
    assert set(threading.enumerate()) <= before


@pytest.fixture
def one_thread_for_parts():
    """Keep the usual threads."""


def test_blas_has_one_thread_within_nested_parts_and_gets_its_own_back():
    def threads(progress=None):
        return {each["num_threads"] for each in threadpool_info() if each["user_api"] == "blas"}

    def nested(progress):
        return side_by_side([threads], progress)[0] | threads()

    with threadpool_limits(2, "blas"):
        before = threads()
        assert side_by_side([nested, threads], no_progress) == [{1}, {1}]
        assert threads() == before

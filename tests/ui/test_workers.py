import os
import time
from functools import partial

import psutil
import pytest

from procova_core.core.base import no_progress
from procova_core.core.errors import InputError
from procova_core.design.savings import savings
from procova_core.ui.workers import pool
from tests.samples import studies_plan
from tests.ui import jobs


@pytest.fixture(autouse=True)
def all_work_is_long(monkeypatch):
    monkeypatch.setattr(pool, "_QUICK_SECONDS", 0)
    yield
    pool.end_idle_workers(0)


def crowded(work, progress=no_progress):
    return pool.run(work, progress, lambda: True)


def test_a_worker_serves_a_crowd_and_outlives_refusals_and_users_who_leave():
    plan = studies_plan(design={"n_treated": 47})
    worker, found = crowded(partial(jobs.saving, plan))
    assert worker != os.getpid()
    assert savings(plan) is found  # it came back into this process's cache
    assert found == savings.__wrapped__(plan)
    assert pool.run(partial(jobs.saving, plan), no_progress, lambda: False)[0] == os.getpid()

    with pytest.raises(InputError, match="No such study"):
        crowded(jobs.refusing)

    def leave(share, step):
        if step == str(worker):
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        crowded(jobs.endless, leave)
    while not pool._idle:
        time.sleep(0.01)
    assert crowded(partial(jobs.saving, plan))[0] == worker

    with pytest.raises(InputError, match="Your plan is safe"):
        crowded(jobs.dying)
    assert not psutil.pid_exists(worker)


def test_a_worker_that_hangs_is_ended_whether_or_not_its_user_waits(monkeypatch):
    worker = crowded(partial(jobs.saving, studies_plan(design={"n_treated": 47})))[0]
    monkeypatch.setattr(pool, "_UNWANTED_SECONDS", 0.3)

    def leave(share, step):
        if step == str(worker):
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        crowded(jobs.hanging, leave)
    psutil.wait_procs([psutil.Process(worker)], timeout=60)
    assert not psutil.pid_exists(worker)
    monkeypatch.setattr(pool, "_SILENT_SECONDS", 0.3)
    with pytest.raises(InputError, match="stopped or hung"):
        crowded(jobs.hanging)

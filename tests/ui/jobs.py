"""Work for the pool's tests, which a worker must be able to import."""

import os
import time

from procova_core.core.errors import InputError
from procova_core.design.savings import savings


def saving(plan, progress):
    progress(0, "")
    return os.getpid(), savings(plan)


def endless(progress):
    while True:
        progress(0.5, str(os.getpid()))
        time.sleep(0.01)


def refusing(progress):
    progress(0, "")
    raise InputError("No such study.")


def dying(progress):
    progress(0, "")
    os._exit(9)


def hanging(progress):
    progress(0, str(os.getpid()))
    time.sleep(600)

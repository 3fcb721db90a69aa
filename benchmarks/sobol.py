"""Our Sobol points against SciPy's."""

import subprocess
import sys
from functools import partial

import numpy as np
from scipy.stats import qmc

from benchmarks.measure import seconds, show
from procova_core.simulation.batches import BATCHES
from procova_core.simulation.sobol import sobol_points

_LOADING = """
import time, procova_core.design.characteristics, scipy.optimize
start = time.perf_counter()
import scipy.stats.qmc
print(time.perf_counter() - start)
"""


def _scipys(points: int) -> None:
    for seed in range(BATCHES):
        qmc.Sobol(8, rng=seed).random(points)


def sobol() -> None:
    loads = [float(subprocess.check_output([sys.executable, "-c", _LOADING])) for _ in range(5)]
    show("Loading scipy.stats, after the rest", f"{np.median(loads):.2f} s", "ours loads nothing")
    ours, theirs = seconds(partial(sobol_points, 1, 128), 21), seconds(partial(_scipys, 128), 21)
    show("Sobol points for one curve", f"{1e3 * ours:.1f} ms", f"SciPy {1e3 * theirs:.1f} ms")

"""A kernel's cache never gives an old result, and never stops a command."""

import os
import shutil
import subprocess
import sys

from tests.samples import ROOT

KERNEL = """
from procova_core.middle import SCALE
from procova_core.simulation.compiling import kernel

@kernel
def scaled(x):
    return SCALE * x
"""


def test_a_changed_constant_is_seen_and_a_broken_cache_is_replaced(tmp_path):
    package = tmp_path / "procova_core"
    (package / "simulation").mkdir(parents=True)
    shutil.copy(ROOT / "procova_core" / "simulation" / "compiling.py", package / "simulation")
    (package / "__init__.py").touch()
    (package / "kernels.py").write_text(KERNEL)
    (package / "middle.py").write_text("from procova_core.far import BASE\nSCALE = 10 * BASE")

    def result(base):
        (package / "far.py").write_text(f"BASE = {base}")
        code = "from procova_core.kernels import scaled; print(scaled(1))"
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache"), "PYTHONPATH": ""}
        command = [sys.executable, "-B", "-c", code]
        return int(subprocess.check_output(command, cwd=tmp_path, env=environment))

    assert [result(2), result(3)] == [20, 30]
    indexes = list((tmp_path / "cache").rglob("*.nbi"))
    assert len(indexes) == 2
    for index in indexes:
        index.write_bytes(b"")
    assert result(3) == 30 and sum(index.exists() for index in indexes) == 1
    for index in indexes:
        index.unlink(missing_ok=True)
        index.mkdir()  # so that it can be neither read nor written, even by root
    assert result(2) == 20

"""A module of this package, run in a process of its own and spoken to through pipes."""

import contextlib
import os
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import BinaryIO


def start(arguments: Sequence[str], *, quiet: bool) -> subprocess.Popen[bytes]:
    """`arguments` are the interpreter's."""
    paths = list(map(str, filter(None, sys.path)))
    # The child must be this copy of the package, even one found through the working folder.
    home = str(Path(__file__).parents[2])
    environment = os.environ | {
        "PYTHONPATH": os.pathsep.join(paths if home in paths else [home, *paths]),
        # Idle thread pools and reserved arenas would count against a cap on memory.
        "OMP_NUM_THREADS": "1",
        "OPENBLAS_NUM_THREADS": "1",
        "ARROW_DEFAULT_MEMORY_POOL": "system",
    }
    return subprocess.Popen(
        (sys.executable, "-P", *arguments),
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL if quiet else None,
        env=environment,
    )


def pipe_to_parent() -> BinaryIO:
    """Open the child's pipe to its parent, so that nothing a library prints mixes with
    the answers.
    """
    if sys.platform != "win32":
        import resource

        with contextlib.suppress(ValueError, OSError):
            # A core dump would put patients' rows on disk.
            resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    pipe = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    return pipe

"""Set up a private environment in .venv, then start the dashboard or, with `test`, the tests.

Further arguments go to `procova` or to pytest. Needs nothing but Python 3.11 or newer.
"""

import hashlib
import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
ENVIRONMENT = ROOT / ".venv"
PYTHON = ENVIRONMENT / ("Scripts/python.exe" if os.name == "nt" else "bin/python")


def install(target: str) -> None:
    """Only when the project's requirements have changed since the last time."""
    digest = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + target.encode()).hexdigest()
    stamp = ENVIRONMENT / f"installed-{digest[:16]}"
    if stamp.exists():
        return
    print("Installing into .venv. The first time, this takes a minute or two.", flush=True)
    venv.create(ENVIRONMENT, with_pip=True, symlinks=os.name != "nt")
    if subprocess.call([PYTHON, "-m", "pip", "install", "--quiet", "-e", target], cwd=ROOT):
        sys.exit("The installation failed, as pip says above. Mend that, and run this again.")
    stamp.touch()


def main(arguments: list[str]) -> int:
    if sys.version_info[:2] < (3, 11):  # noqa: UP036
        sys.exit("The planner needs Python 3.11 or newer. Run this with a newer Python.")
    if arguments[:1] == ["test"]:
        install(".[dev]")
        return subprocess.call(
            [PYTHON, "-m", "pytest", "-n3", "--dist=worksteal", *arguments[1:]], cwd=ROOT
        )
    install(".")
    command = [str(PYTHON), "-m", "procova_core", *arguments]
    if os.name != "nt":
        os.execv(PYTHON, command)
    return subprocess.call(command)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))

"""Where the dashboard's own files lie: inside the installed package, or at the checkout's top."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parents[1]
APP_FOLDER = _PACKAGE / "_app" if (_PACKAGE / "_app").is_dir() else _PACKAGE.parent
ASSETS = APP_FOLDER / "assets"
ROUTER = _PACKAGE / "ui" / "router.py"

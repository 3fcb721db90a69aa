"""The `procova` command."""

import argparse
import codecs
import importlib
import io
import json
import os
import sys
from collections.abc import Sequence
from types import ModuleType
from typing import Any

from procova_core.cli.progress import progress_line
from procova_core.core.app_files import APP_FOLDER
from procova_core.core.code_pages import spelt
from procova_core.core.errors import InputError, suggest_name
from procova_core.core.versions import versions

COMMANDS = {
    "inspect": "summarise historical controls",
    "recommend": "say which analysis to plan, with how many patients, and at what risk",
    "evaluate": "give a plan's ESS, Type I error, power and variance reduction",
    "tune": "find the prior with the most power within the caps",
    "size": "find the smallest trial that meets the targets",
    "frontier": "trace the power gained against the risk taken, as gamma moves",
    "power-by-size": "give the power at a range of sizes",
    "heat-map": "map one figure over two settings of the prior",
    "design-priors": "average the figures over beliefs about the effect and the shift",
    "compare": "put the plan's scenarios side by side",
    "stress": "show where the design breaks, when the new patients differ from history",
    "backtest": "try the design on each historical study, left out in turn",
    "verdict": "say whether to use the design, why, and what it saves",
    "report": "write the planning report",
    "score": "write the frozen score of each new patient",
    "analyze": "analyse the trial, at its end or at a look",
    "validate": "check this installation against independent calculations",
}
_STREAMLIT_FLAGS = ("--server.", "--browser.", "--theme.", "--logger.")


def main(argv: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if argv is None else argv)
    if not words or words[0].startswith(_STREAMLIT_FLAGS):
        return _serve(words)
    codecs.register_error("readable", _spell_out)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="readable")
    try:
        return _run(words)
    except InputError as error:
        print(f"procova: {error.message}", file=sys.stderr)
        if "history.read." in error.message.keys and words[0] in ("inspect", "score", "analyze"):
            print("For a file named here, give that block as --read JSON.", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except Exception as error:
        print(
            f"procova: an unexpected {type(error).__name__} stopped the command: {error}. "
            "This is a fault in the planner. Please report it, with the command and the plan.",
            file=sys.stderr,
        )
        return 1


def _spell_out(error: Any) -> tuple[str, int]:
    """Spell out a character of a help text or a refusal that the output's code page lacks."""
    return "".join(map(spelt, error.object[error.start : error.end])), error.end


def command_module(name: str) -> ModuleType:
    return importlib.import_module(f"procova_core.cli.{name.replace('-', '_')}")


def _run(words: list[str]) -> int:
    name = words[0]
    if name not in COMMANDS and not name.startswith("-"):
        raise InputError(f'There is no command "{name}".', suggest_name(name, COMMANDS))
    parser = argparse.ArgumentParser(
        prog="procova",
        description="Plan a trial with Bayesian PROCOVA. With no command, start the dashboard; "
        "Streamlit's --server.* flags are passed on.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=versions()["bayesian-procova"])
    commands = parser.add_subparsers(title="commands", required=True, metavar="COMMAND")
    for each, purpose in COMMANDS.items():
        options = commands.add_parser(each, help=purpose, description=purpose, allow_abbrev=False)
        options.add_argument("--json", action="store_true", help="print one JSON object")
        # Only the chosen command is imported, as each brings its own libraries.
        if each == name:
            command = command_module(name)
            command.add_arguments(options)
    arguments = parser.parse_args(words)
    with progress_line():
        result = command.run(arguments)
    print(json.dumps(result.to_dict(), indent=2, allow_nan=False) if arguments.json else result)
    sys.stdout.flush()
    return 0 if getattr(result, "passed", True) else 1


def _serve(flags: list[str]) -> int:
    from streamlit.web.cli import main as streamlit

    streamlit(["run", str(APP_FOLDER / "app.py"), *flags], prog_name="procova")
    return 0

"""`procova validate`."""

import argparse

from procova_core.api.validation import Validation, validate
from procova_core.cli.progress import show_progress


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "The exit status is 1 if a check fails."


def run(arguments: argparse.Namespace) -> Validation:
    return validate(progress=show_progress)

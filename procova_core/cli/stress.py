"""`procova stress`."""

import argparse

from procova_core.api.stress import Stress, stress
from procova_core.cli.options import add_plan, plan_from
from procova_core.cli.progress import show_progress
from procova_core.core.text import comma_separated


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_plan(parser, precision=True)
    parser.add_argument(
        "--pair",
        type=comma_separated,
        default=(),
        metavar="A,B",
        help="two factors to change together too",
    )


def run(arguments: argparse.Namespace) -> Stress:
    return stress(plan_from(arguments), pair=arguments.pair, progress=show_progress)

"""`procova verdict`."""

import argparse
import sys

from procova_core.api.judging import Verdict, verdict
from procova_core.cli.options import add_plan
from procova_core.cli.progress import show_progress
from procova_core.cli.search import plan_to_search


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_plan(parser)
    parser.add_argument(
        "--remedies", action="store_true", help="search for changes that give a better verdict"
    )
    parser.add_argument("-o", "--output", metavar="FILE", help="save the first remedy's plan")


def run(arguments: argparse.Namespace) -> Verdict:
    wanted = arguments.remedies or bool(arguments.output)
    result = verdict(plan_to_search(arguments), remedies=wanted, progress=show_progress)
    if arguments.output and not result.remedies:
        print("procova: no change gives a better verdict, so no plan was saved.", file=sys.stderr)
    elif arguments.output:
        result.remedies[0]["plan"].save(arguments.output)
    return result

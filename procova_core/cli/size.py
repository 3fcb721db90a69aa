"""`procova size`."""

import argparse

from procova_core.api.design import Sizing, size
from procova_core.cli.progress import show_progress
from procova_core.cli.search import add_search, plan_to_search


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_search(parser)
    parser.add_argument("--best-ratio", action="store_true", help="try ratios from 1:2 to 4:1")


def run(arguments: argparse.Namespace) -> Sizing:
    options = {"vary": arguments.vary, "best_ratio": arguments.best_ratio}
    result = size(plan_to_search(arguments), **options, progress=show_progress)
    if arguments.output:
        result.plan.save(arguments.output)
    return result

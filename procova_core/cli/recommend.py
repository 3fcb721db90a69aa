"""`procova recommend`."""

import argparse
import sys

from procova_core.api.recommending import Recommendation, recommend
from procova_core.cli.options import add_plan
from procova_core.cli.progress import show_progress
from procova_core.cli.search import plan_to_search


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_plan(parser)
    parser.add_argument("-o", "--output", metavar="FILE", help="save the recommended plan")


def run(arguments: argparse.Namespace) -> Recommendation:
    result = recommend(plan_to_search(arguments), progress=show_progress)
    if arguments.output and not result.feasible:
        print("procova: no design meets the targets, so no plan was saved.", file=sys.stderr)
    elif arguments.output:
        result.plan.save(arguments.output)
    return result

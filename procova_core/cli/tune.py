"""`procova tune`."""

import argparse

from procova_core.api.design import Tuning, tune
from procova_core.cli.progress import show_progress
from procova_core.cli.search import add_search, plan_to_search

add_arguments = add_search


def run(arguments: argparse.Namespace) -> Tuning:
    result = tune(plan_to_search(arguments), vary=arguments.vary, progress=show_progress)
    if arguments.output:
        result.plan.save(arguments.output)
    return result

"""`procova frontier`."""

import argparse

from procova_core.api.trade_offs import Frontier, frontier
from procova_core.cli.options import add_plan, plan_from
from procova_core.cli.progress import show_progress


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_plan(parser, precision=True)


def run(arguments: argparse.Namespace) -> Frontier:
    return frontier(plan_from(arguments), progress=show_progress)

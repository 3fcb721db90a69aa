"""`procova backtest`."""

import argparse

from procova_core.api.backtesting import Backtest, backtest
from procova_core.cli.options import add_plan, plan_from
from procova_core.cli.progress import show_progress


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_plan(parser, precision=True)
    parser.add_argument("--other-priors", action="store_true", help="back-test two others too")


def run(arguments: argparse.Namespace) -> Backtest:
    plan = plan_from(arguments)
    return backtest(plan, other_priors=arguments.other_priors, progress=show_progress)

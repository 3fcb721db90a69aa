"""`procova power-by-size`."""

import argparse

from procova_core.api.trade_offs import PowerBySize, power_by_size
from procova_core.cli.options import add_plan, add_vary, plan_from
from procova_core.cli.progress import show_progress


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_plan(parser)
    add_vary(parser)


def run(arguments: argparse.Namespace) -> PowerBySize:
    return power_by_size(plan_from(arguments), vary=arguments.vary, progress=show_progress)

"""`procova heat-map`."""

import argparse
from typing import get_args

from procova_core.api.trade_offs import HeatMap, heat_map
from procova_core.cli.options import add_plan, plan_from
from procova_core.cli.progress import show_progress
from procova_core.design.sweeps import Metric


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_plan(parser, precision=True)
    parser.add_argument(
        "-x",
        metavar="KEY",
        help="the setting that varies across (default: nu0 if the plan has it, or gamma)",
    )
    parser.add_argument(
        "-y",
        metavar="KEY",
        help="the other setting (default: sigma0_sq if the plan has it, or alpha2)",
    )
    parser.add_argument(
        "--figure", choices=get_args(Metric), help="what to map (default: worst_case_any_shift)"
    )


def run(arguments: argparse.Namespace) -> HeatMap:
    chosen = {key: value for key in ("x", "y", "figure") if (value := getattr(arguments, key))}
    return heat_map(plan_from(arguments), **chosen, progress=show_progress)

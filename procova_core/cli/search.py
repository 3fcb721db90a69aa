"""What `procova tune` and `procova size` share."""

import argparse

from procova_core.cli.options import add_plan, names, plan_from
from procova_core.plan.plan import Plan
from procova_core.saving import check_target


def add_search(parser: argparse.ArgumentParser) -> None:
    add_plan(parser)
    parser.add_argument(
        "--vary", type=names, default=["gamma"], help="of gamma,weight,threshold (default: gamma)"
    )
    parser.add_argument("-o", "--output", metavar="FILE", help="save the plan that is found")


def plan_to_search(arguments: argparse.Namespace) -> Plan:
    plan = plan_from(arguments)
    if arguments.output:
        check_target(arguments.output, plan.data_files)
    return plan

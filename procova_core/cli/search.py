"""What the commands that search for a plan, and can save it, share."""

import argparse

from procova_core.cli.options import add_plan, add_vary, plan_from
from procova_core.core.saving import check_target
from procova_core.plan.plan import Plan


def add_search(parser: argparse.ArgumentParser) -> None:
    add_plan(parser)
    add_vary(parser)
    parser.add_argument("-o", "--output", metavar="FILE", help="save the plan that is found")


def plan_to_search(arguments: argparse.Namespace) -> Plan:
    plan = plan_from(arguments)
    if arguments.output:
        check_target(arguments.output, plan.data_files)
    return plan

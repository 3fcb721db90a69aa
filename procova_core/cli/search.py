"""What `procova tune` and `procova size` share."""

import argparse

from procova_core.cli.options import add_plan, names


def add_search(parser: argparse.ArgumentParser) -> None:
    add_plan(parser)
    parser.add_argument(
        "--vary", type=names, default=["gamma"], help="of gamma,weight,threshold (default: gamma)"
    )
    parser.add_argument("-o", "--output", metavar="FILE", help="save the plan that is found")

"""`procova report`."""

import argparse

from procova_core.api.report import Report, report
from procova_core.cli.options import add_plan, plan_from
from procova_core.cli.progress import show_progress


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_plan(parser)
    parser.add_argument(
        "-o", "--output", required=True, metavar="FILE", help=".pdf, .docx, .html, .pptx or .xlsx"
    )
    parser.add_argument(
        "--protocol",
        action="store_true",
        help="write only the sample-size paragraph and the analysis plan",
    )


def run(arguments: argparse.Namespace) -> Report:
    return report(
        plan_from(arguments), arguments.output, protocol=arguments.protocol, progress=show_progress
    )

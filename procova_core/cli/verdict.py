"""`procova verdict`."""

import argparse

from procova_core.api.judging import Verdict, verdict
from procova_core.cli.options import add_plan, plan_from
from procova_core.cli.progress import show_progress

add_arguments = add_plan


def run(arguments: argparse.Namespace) -> Verdict:
    return verdict(plan_from(arguments), progress=show_progress)

"""`procova design-priors`."""

import argparse

from procova_core.api.design_priors import DesignPriors, design_priors
from procova_core.cli.options import add_plan, plan_from
from procova_core.cli.progress import show_progress


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_plan(parser)


def run(arguments: argparse.Namespace) -> DesignPriors:
    return design_priors(plan_from(arguments), progress=show_progress)

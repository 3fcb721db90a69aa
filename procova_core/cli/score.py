"""`procova score`."""

import argparse

from procova_core.api.new_patients import trial_inputs
from procova_core.api.scoring import Scores, score
from procova_core.cli import options, steps
from procova_core.cli.progress import show_progress
from procova_core.core.saving import check_target


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_plan(parser)
    parser.add_argument("file", metavar="FILE", help="the patients to score")
    parser.add_argument(
        "-o", "--output", required=True, metavar="OUT", help="the CSV file to write"
    )
    steps.add_steps(parser)
    options.add_reading(parser)


def run(arguments: argparse.Namespace) -> Scores:
    plan, read = options.plan_from(arguments), options.reading_from(arguments)
    check_target(arguments.output, trial_inputs(plan, [arguments.file, *arguments.join]))
    given = steps.steps_from(arguments)
    result = score(plan, arguments.file, read=read, progress=show_progress, **given)
    result.save(arguments.output)
    return result

"""`procova analyze`."""

import argparse
import sys
from pathlib import Path

from procova_core.api.analysis import Analysis, analyze
from procova_core.api.new_patients import trial_inputs
from procova_core.cli import options, steps
from procova_core.cli.progress import show_progress
from procova_core.core.saving import check_target, write_whole
from procova_core.core.text import comma_separated


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_plan(parser)
    parser.add_argument("trial", metavar="TRIAL", help="the trial's data")
    parser.add_argument("--arm", required=True, metavar="COL", help="the column that holds the arm")
    parser.add_argument(
        "--treated", required=True, metavar="VALUE", help="what marks the treated arm"
    )
    parser.add_argument(
        "--control", metavar="VALUE", help="what marks the control arm, among several"
    )
    parser.add_argument("--outcome", metavar="COL", help="if it is not named as in the history")
    parser.add_argument("--score", metavar="COL", help="if it is not named as in the history")
    options.add_kind_flags(parser, for_trial=True)
    parser.add_argument(
        "--look", type=int, metavar="K", help="the interim look (default: the last)"
    )
    parser.add_argument(
        "--earlier-sizes",
        type=comma_separated,
        default=(),
        metavar="N1,N2",
        help="the patients analysed at each earlier look, if not as planned",
    )
    parser.add_argument("-o", "--output", metavar="FILE", help="write the analysis report")
    parser.add_argument("--draws", metavar="FILE", help="write the Gibbs sampler's draws, as CSV")
    parser.add_argument(
        "--no-planned-steps",
        dest="planned_steps",
        action="store_false",
        help="prepare the table only as these flags say, and not as the history's was",
    )
    steps.add_steps(parser)
    options.add_reading(parser)


def run(arguments: argparse.Namespace) -> Analysis:
    plan = options.plan_from(arguments)
    inputs = trial_inputs(plan, [arguments.trial, *arguments.join])
    for target in filter(None, (arguments.output, arguments.draws)):
        check_target(target, inputs)
    if arguments.output and arguments.draws:
        check_target(arguments.draws, {Path(arguments.output): "the report"})
    keys: tuple[str, ...] = ("arm", "treated", "control", "outcome", "score", "planned_steps")
    keys += ("look", "earlier_sizes")
    result = analyze(
        plan,
        arguments.trial,
        read=options.reading_from(arguments),
        progress=show_progress,
        **{key: getattr(arguments, key) for key in keys},
        **options.kind_keys(arguments),
        **steps.steps_from(arguments),
    )
    for warning in result.report(arguments.output) if arguments.output else ():
        print(f"procova: {warning}", file=sys.stderr)
    if arguments.draws:
        write_whole(arguments.draws, result.gibbs_draws().to_csv(index=False).encode(), inputs)
    return result

"""`procova inspect`."""

import argparse

from procova_core.api.history import Inspection, inspect
from procova_core.cli import options
from procova_core.cli.progress import show_progress
from procova_core.data.next_study import DEFAULT_HETEROGENEITY


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", nargs="+", metavar="FILE", help="several are pooled, as studies")
    parser.add_argument("--outcome", required=True, metavar="Y")
    score = parser.add_mutually_exclusive_group(required=True)
    score.add_argument("--score", metavar="M", help="the column of a prognostic score")
    score.add_argument("--covariates", type=options.names, metavar="A,B", help="to fit one from")
    options.add_where(parser)
    parser.add_argument("--study", metavar="COL", help="the column that names the study or site")
    parser.add_argument("--id", metavar="COL", help="the column that identifies the patient")
    parser.add_argument("--allow-repeated-ids", action="store_true")
    parser.add_argument("--recalibrate", action="store_true", help="use the score's fitted line")
    parser.add_argument(
        "--heterogeneity",
        type=float,
        default=DEFAULT_HETEROGENEITY,
        metavar="H",
        help="how far studies are expected to differ (default: %(default)s)",
    )
    options.add_reading(parser)


def run(arguments: argparse.Namespace) -> Inspection:
    keys = ("outcome", "score", "study", "id", "allow_repeated_ids", "recalibrate")
    return inspect(
        arguments.file,
        covariates=arguments.covariates or (),
        where=options.filters_from(arguments),
        read=options.reading_from(arguments),
        heterogeneity=arguments.heterogeneity,
        progress=show_progress,
        **{key: getattr(arguments, key) for key in keys},
    )

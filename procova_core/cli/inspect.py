"""`procova inspect`."""

import argparse
import sys
from typing import Any

from procova_core.api.history import Inspection, inspect
from procova_core.cli import options, steps, summaries
from procova_core.cli.progress import show_progress
from procova_core.core.errors import InputError
from procova_core.core.text import comma_separated
from procova_core.endpoints.kinds import KINDS
from procova_core.history.next_study import DEFAULT_HETEROGENEITY


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", nargs="+", metavar="FILE", help="several are pooled, as studies")
    parser.add_argument("--outcome", required=True, metavar="Y", help="the outcome's column")
    score = parser.add_mutually_exclusive_group()
    score.add_argument("--score", metavar="M", help="the column of a prognostic score")
    score.add_argument(
        "--covariates", type=comma_separated, metavar="A,B", help="the columns to fit one from"
    )
    parser.add_argument("--endpoint", choices=list(KINDS), help=f"(default: {next(iter(KINDS))})")
    options.add_kind_flags(parser, for_trial=False)
    parser.add_argument("--study", metavar="COL", help="the column that names the study or site")
    parser.add_argument(
        "--allow-repeated-ids",
        action="store_true",
        help="count each row as a patient, even if identifiers repeat",
    )
    parser.add_argument(
        "--heterogeneity",
        type=float,
        default=DEFAULT_HETEROGENEITY,
        metavar="H",
        help="how far studies are expected to differ (default: %(default)s)",
    )
    summaries.add_arguments(parser)
    steps.add_steps(parser)
    options.add_reading(parser)


def run(arguments: argparse.Namespace) -> Inspection:
    keys = ("outcome", "score", "study", "allow_repeated_ids")
    data: dict[str, Any] = {"file": arguments.file, "read": options.reading_from(arguments)}
    preparing, own = steps.steps_from(arguments), options.kind_keys(arguments)
    if arguments.summaries:
        readings = summaries.read_tables(arguments, preparing.pop("where"))
        data = {
            "summaries": [study for reading in readings for study in reading.studies],
            "table_notes": [note for reading in readings for note in reading.notes],
        }
        for reading in readings:
            own |= reading.unit_keys(own)
        print(*(reading.role_sentence for reading in readings), sep="\n", file=sys.stderr)
    elif arguments.roles or arguments.rows:
        raise InputError("--roles and --rows are for a published table.", "Add --summaries.")
    if arguments.endpoint:
        data["endpoint"] = arguments.endpoint
    return inspect(
        covariates=arguments.covariates or (),
        heterogeneity=arguments.heterogeneity,
        progress=show_progress,
        **{key: getattr(arguments, key) for key in keys},
        **preparing,
        **data,
        **own,
    )

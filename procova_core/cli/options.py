"""Arguments that several commands share."""

import argparse
import json
from typing import Any, get_args

from procova_core.cli.progress import show_progress
from procova_core.errors import InputError
from procova_core.files import ReadOptions
from procova_core.history.rates.events import MissingAs
from procova_core.plan.opening import load_plan
from procova_core.plan.plan import Plan
from procova_core.settings.blocks import Precision


def add_plan(parser: argparse.ArgumentParser, *, precision: bool = False) -> None:
    parser.add_argument("plan", metavar="PLAN", help="a plan file")
    if precision:
        parser.add_argument(
            "--precision", choices=get_args(Precision), help="to use instead of the plan's"
        )


def plan_from(arguments: argparse.Namespace) -> Plan:
    plan = load_plan(arguments.plan, progress=show_progress)
    precision = getattr(arguments, "precision", None)
    return plan.replace(simulation={"precision": precision}) if precision else plan


def add_vary(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--vary",
        type=names,
        default=["gamma"],
        help="what to tune, of gamma,weight,threshold, or none (default: gamma)",
    )


def add_reading(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("reading the file (detected where not given)")
    for flag, purpose in {
        "sheet": "of a workbook, or the table of a file that has several",
        "encoding": "such as utf-8 or windows-1251",
        "delimiter": "the mark between cells, or tab",
        "decimal": "the decimal mark",
        "thousands": "the mark between thousands",
    }.items():
        group.add_argument(f"--{flag}", help=purpose)
    group.add_argument("--header-row", type=int, help="counted from 1; 0 for none")
    group.add_argument("--read", metavar="JSON", default="{}", help="a plan's history.read block")


def add_event(parser: argparse.ArgumentParser, default: str) -> None:
    event = parser.add_mutually_exclusive_group()
    event.add_argument(
        "--event",
        action="append",
        metavar="VALUE",
        help=f"what marks a binary event; may be repeated (default: {default})",
    )
    event.add_argument(
        "--events", type=names, metavar="A,B", help="the event's values, among any number of others"
    )
    parser.add_argument(
        "--missing-as", choices=get_args(MissingAs), help="what a missing binary outcome counts as"
    )


def event_from(arguments: argparse.Namespace) -> dict[str, Any]:
    event = arguments.event[0] if len(arguments.event or ()) == 1 else arguments.event
    given = {"event": arguments.events or event, "missing_as": arguments.missing_as}
    return {key: value for key, value in given.items() if value}


def reading_from(arguments: argparse.Namespace) -> dict[str, Any]:
    try:
        options = dict(json.loads(arguments.read))
    except (ValueError, TypeError):
        sample = '{"columns": {"CHG": {"missing": [-99]}}}'
        raise InputError(f"--read must be a JSON object, such as '{sample}'.") from None
    flags = {key: getattr(arguments, key, None) for key in ReadOptions.model_fields}
    return options | {key: value for key, value in flags.items() if value is not None}


def names(text: str) -> list[str]:
    """The type of a comma-separated argument."""
    return [name.strip() for name in text.split(",") if name.strip()]

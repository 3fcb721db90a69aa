"""Arguments that several commands share."""

import argparse
import json
from collections import defaultdict
from typing import Any, get_args

from procova_core.cli.progress import show_progress
from procova_core.core.errors import InputError
from procova_core.core.text import comma_separated
from procova_core.endpoints.kinds import KINDS
from procova_core.files import ReadOptions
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
        type=comma_separated,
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


def reading_from(arguments: argparse.Namespace) -> dict[str, Any]:
    try:
        options = dict(json.loads(arguments.read))
    except (ValueError, TypeError):
        sample = '{"columns": {"CHG": {"missing": [-99]}}}'
        raise InputError(f"--read must be a JSON object, such as '{sample}'.") from None
    flags = {key: getattr(arguments, key, None) for key in ReadOptions.model_fields}
    return options | {key: value for key, value in flags.items() if value is not None}


def add_kind_flags(parser: argparse.ArgumentParser, *, for_trial: bool) -> None:
    """Add each kind of outcome's own flags. Those that set one key exclude each other."""
    groups: dict[str, Any] = defaultdict(parser.add_mutually_exclusive_group)
    owners = {
        flag: kind
        for kind in KINDS.values()
        for flag in (kind.trial_flags if for_trial else kind.flags)
    }
    for flag, kind in owners.items():
        groups[kind.key_of(flag)].add_argument(flag, **kind.flags[flag])
    parser.set_defaults(kind_keys=list(groups))


def kind_keys(arguments: argparse.Namespace) -> dict[str, Any]:
    given = ((key, getattr(arguments, key)) for key in arguments.kind_keys)
    return {key: value for key, value in given if value or isinstance(value, float)}

"""The flags that prepare a table, which `inspect`, `score` and `analyze` share."""

import argparse
import re
from collections.abc import Sequence
from typing import Any

from procova_core.core.errors import InputError

# A value may hold a sign, as in AGEGR1=<65, so the first equals sign decides.
_CONDITIONS = (re.compile(r"([^=]*?)([<>!]?=)(.*)", re.DOTALL), re.compile(r"(.*?)([<>])(.*)"))
_KEYS = {">=": "min", "<=": "max", ">": "above", "<": "below", "!=": "not"}


def add_steps(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("preparing the table (in this order; each may be repeated)")

    def repeated(flag: str, metavar: Any, help: str, **options: Any) -> None:
        group.add_argument(flag, action="append", default=[], metavar=metavar, help=help, **options)

    repeated("--rename", "OLD=NEW", "give a column another name, in the files that have it")
    repeated("--join", "FILE", "add the columns of a table with one row a patient")
    repeated("--on", "COL", "the column to join on (default: the patient's identifier)")
    repeated(
        "--from-rows",
        ("NAME COL", "COL=VALUE"),
        "take COL from another row of the patient, as in: BASE AVAL VISIT=Baseline",
        nargs="+",
    )
    repeated(
        "--derive",
        ("NAME FORMULA", "COL"),
        "as in: CHG change AVAL BASE; the formulas are change, percent_change, log, at_least and "
        "at_most, as in: RESP at_most PCHG -50",
        nargs="+",
    )
    repeated("--where", "COL=VALUE", "keep these rows; also 'AGE>=50', 'AGE<85' or 'SITE!=701'")
    group.add_argument("--id", metavar="COL", help="the column that identifies the patient")


def steps_from(arguments: argparse.Namespace) -> dict[str, Any]:
    if arguments.on and not arguments.join:
        raise InputError("--on names the column of a join.", "Give --join FILE too, or remove it.")
    steps: dict[str, Any] = {"rename": {}, "from_rows": {}, "derive": {}}
    for text in arguments.rename:
        old, _, new = map(str.strip, text.partition("="))
        if not (old and new):
            raise InputError(
                f'--rename "{text}" is not OLD=NEW.', "Write, say, --rename change=CHG."
            )
        steps["rename"][old] = new
    for words in arguments.from_rows:
        name, column, *where = _at_least(2, words, "--from-rows", "BASE AVAL VISIT=Baseline")
        steps["from_rows"][name] = {"column": column, "where": _filters(where, "--from-rows")}
    for words in arguments.derive:
        name, formula, *columns = _at_least(3, words, "--derive", "CHG change AVAL BASE")
        steps["derive"][name] = {formula: columns}
    return steps | {
        "join": [{"file": file, "on": arguments.on} for file in arguments.join],
        "where": _filters(arguments.where, "--where"),
        "id": arguments.id,
    }


def _at_least(count: int, words: list[str], flag: str, sample: str) -> list[str]:
    if len(words) < count:
        raise InputError(f"{flag} {' '.join(words)} is too short.", f"Write, say, {flag} {sample}.")
    return words


def _filters(texts: Sequence[str], flag: str) -> dict[str, Any]:
    filters: dict[str, Any] = {}
    for text in texts:
        found = next(filter(None, (pattern.fullmatch(text) for pattern in _CONDITIONS)), None)
        if not found or not found[1].strip():
            raise InputError(
                f'{flag} "{text}" is not COL=VALUE.',
                "Write, say, ARM=Placebo, 'AGE>=50' or "
                "'SITE!=701', with quotation marks round a sign that the shell would take.",
            )
        column, sign, value = found[1].strip(), found[2], found[3]
        rule = filters.setdefault(column, [] if sign == "=" else {})
        if isinstance(rule, list) != (sign == "=") or (sign != "!=" and _KEYS.get(sign) in rule):
            raise InputError(
                f'{flag} "{text}" clashes with another filter on "{column}".', "Keep one."
            )
        if sign == "=":
            rule.append(value)
        elif sign == "!=":
            rule.setdefault("not", []).append(value)
        else:
            rule[_KEYS[sign]] = value
    return filters

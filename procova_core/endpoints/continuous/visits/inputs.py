"""The boxes and the flags that name the visits, and the offer to use those that a table has."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from procova_core.core.base import Mask
from procova_core.core.errors import InputError
from procova_core.core.text import comma_separated
from procova_core.endpoints.continuous.visits.history import FEWEST_AT_VISIT
from procova_core.endpoints.continuous.visits.reading import NUMBER, VisitKeys, visit_name
from procova_core.endpoints.continuous.visits.reml import MOST_VISITS
from procova_core.endpoints.interface.kind import ChosenColumns, InputField, Offer
from procova_core.files.wording import quoted
from procova_core.history import names
from procova_core.history.prepare.filtering import filter_rows
from procova_core.history.prepare.identity import find_id_column, varies_within
from procova_core.history.prepare.steps import Steps
from procova_core.history.prepare.table import PreparedTable
from procova_core.history.suggestions import value_choices

FLAGS: dict[str, dict[str, Any]] = {
    "--earlier-outcomes": {
        "type": comma_separated,
        "metavar": "A,B",
        "help": "the columns of the visits before the outcome, in order",
    },
    "--visit": {"metavar": "COL", "help": "the visit's column, in a table with a row for each"},
    "--visits": {
        "type": comma_separated,
        "metavar": "V1,V2",
        "help": "its values in order, with the primary one last",
    },
}
_WHY = "A mixed model then uses every visit, and the patients who dropped out."
_UNSCHEDULED = re.compile(
    r"unsch|unplan|retriev|early|termin|withdr|discont|^end|eot", re.IGNORECASE
)
_DAYS = {"d": 1, "w": 7, "m": 30, "y": 365}
# A visit with less than this share of the fullest one's patients is taken to be unscheduled.
_SCHEDULED_SHARE = 0.25
_MOST_OPTIONS = 200


def _time(name: str) -> float:
    """Give a visit's place in time from its name, or NaN where that has no number."""
    number, unit = (
        NUMBER.search(name),
        re.search(r"\b(day|week|wk|month|year)", names.as_words(name)),
    )
    return float(number[0]) * _DAYS[unit[0][0] if unit else "d"] if number else np.nan


def _earlier_columns(table: PreparedTable, outcome: str, taken: Sequence[str]) -> list[str]:
    """Find the columns whose names are the outcome's but for a lower number."""
    stems: dict[str, list[str]] = {}
    for column in table.columns:
        if _time(column) > 0 and column not in (outcome, *taken):
            stems.setdefault(NUMBER.sub("#", column.casefold(), 1), []).append(column)
    if _time(outcome) > 0:
        own = stems.get(NUMBER.sub("#", outcome.casefold(), 1), [])
        found = [column for column in own if _time(column) < _time(outcome)]
    else:
        timed = [
            each for stem, each in stems.items() if re.fullmatch(r"(week|month|visit)_?#", stem)
        ]
        found = timed[0] if len(timed) == 1 else []
    return sorted(filter(table.is_numeric, found), key=_time)[1 - MOST_VISITS :]


def _visits_in_order(table: PreparedTable, column: str) -> list[str]:
    values = list(filter(None, value_choices(table, column, {})))
    numbered = set(names.columns_named(names.VISIT_NUMBER, table.columns)) - {column}
    return values if numbered else sorted(values, key=lambda v: np.nan_to_num(_time(v), nan=-1))


def _scheduled(
    table: PreparedTable, column: str, rows: Mask, outcome: str, score: Any
) -> tuple[list[str], list[str]]:
    """List the visits after baseline that many attended, in their order, and those that few did."""
    codes, counts = table.categories(column), {}
    values = table.numbers(outcome, rows)
    given = table.numbers(score, rows) if table.known(score) and table.is_numeric(score) else np.nan
    for name in _visits_in_order(table, column):
        own = np.asarray(codes == name)[rows] & ~np.isnan(values)
        is_baseline = re.search("base|screen|run.?in", name, re.IGNORECASE) or _time(name) == 0
        if own.any() and not (is_baseline or _UNSCHEDULED.search(name)):
            varies = np.ptp(values[own]) > 0 and not (values == given)[own].all()
            counts[name] = own.sum() * varies
    fewest = max(FEWEST_AT_VISIT, _SCHEDULED_SHARE * max(counts.values(), default=0))
    few = [name for name, count in counts.items() if 0 < count < fewest]
    return [name for name, count in counts.items() if count >= fewest], few


def _long_offer(chosen: ChosenColumns, outcome: str) -> list[Offer]:
    table, where = chosen.tables[0], dict(chosen.choices.get("where", {}))
    columns = names.columns_named(names.VISIT, table.columns)
    columns += [c for c in table.columns if re.fullmatch("time|month|day|vis", c, re.IGNORECASE)]
    column = next((c for c in columns if c in where), next(iter(columns), None))
    if column is None or len(table.categories(column).categories) > _MOST_OPTIONS:
        return []
    last = where.pop(column, [])
    where = {c: rule for c, rule in where.items() if c not in columns}
    if [] in where.values():
        return []
    rows = filter_rows(table, Steps.from_dict({"where": where}).filters).kept
    patients = find_id_column(table, Steps.from_dict({"id": chosen.choices.get("id")}))
    if patients and not varies_within(
        table.categories(patients).codes, table.categories(column).codes
    ):
        return []
    visits, few = _scheduled(table, column, rows, outcome, chosen.choices.get("score"))
    if isinstance(last, list) and len(last) == 1:
        visits = visits[: visits.index(last[0]) + 1] if last[0] in visits else []
    if len(visits := visits[-MOST_VISITS:]) < 2:
        return []
    primary = visit_name(column, visits[-1])
    label, why = f"Use all {len(visits)} visits, up to {primary}", _WHY
    if few:
        label = f"Use {len(visits)} visits, with {primary} as primary"
        why += f" This leaves out {quoted(few)}, which few patients attended."
    return [Offer(label, why, {"where": where, "visit": column, "visits": visits})]


def offers(chosen: ChosenColumns) -> list[Offer]:
    """Offer the earlier visits, where the table seems to have any and none is in use."""
    choices, outcome = chosen.choices, chosen.outcome
    if not outcome or choices.get("earlier_outcomes") or choices.get("visit"):
        return []
    table, taken = chosen.tables[0], (choices.get("score", ""), *choices.get("covariates", ()))
    if columns := _earlier_columns(table, outcome, taken):
        label = (
            f"Use {columns[0]} too"
            if len(columns) == 1
            else f"Use {len(columns)} earlier visits too"
        )
        return [Offer(label, _WHY, {"earlier_outcomes": columns})]
    try:
        return _long_offer(chosen, outcome)
    except InputError:  # a filter or a column is not yet settled, and the page says so
        return []


def visit_fields(table: PreparedTable, choices: Mapping[str, Any]) -> list[InputField]:
    """Give the boxes for the shape that is in use, or for both where neither is."""
    wide = InputField(
        "earlier_outcomes",
        "Earlier visits",
        f"The outcome's columns at the visits before the last, in order. {_WHY}",
        "choices",
        {column: column for column in table.columns},
        "Choose columns",
        [table.known(column) for column in choices.get("earlier_outcomes") or ()],
    )
    visit = InputField("visit", "Visit column", "For a table with a row for each visit.", "column")
    if not (column := table.known(choices.get("visit"))):
        return [wide] if wide.value else [wide, visit]
    values = _visits_in_order(table, column)[:_MOST_OPTIONS]
    visits = InputField(
        "visits",
        "Visits",
        "In order, with the primary one last. Leave out the baseline and any unscheduled ones.",
        "choices",
        dict(zip(values, values, strict=True)),
        "Choose visits",
        list(map(str, choices.get("visits") or ())),
    )
    return [visit, visits]


def trial_fields(
    source: VisitKeys, table: PreparedTable, choices: Mapping[str, Any]
) -> list[InputField]:
    fields = visit_fields(table, choices) if source.n_visits > 1 else []
    return [each._replace(section="If the trial names its visits otherwise") for each in fields]

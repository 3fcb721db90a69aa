"""A count, as the registry holds it, with its boxes and its flags."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from procova_core.core.base import Array
from procova_core.endpoints.count.design import CountSettings, FollowUpSchedule
from procova_core.endpoints.count.endpoint import CountEndpoint
from procova_core.endpoints.count.history_view import CountHistoryView
from procova_core.endpoints.count.result_view import result_view
from procova_core.endpoints.count.scale import RateScale
from procova_core.endpoints.count.source import CountRecord, CountSource
from procova_core.endpoints.count.summary import RATES
from procova_core.endpoints.interface.kind import ChosenColumns, DataForm, InputField, Kind, Offer
from procova_core.endpoints.shared.time_units import UNIT_FIELD, UNIT_FLAG, unit_in_name
from procova_core.history.prepare.table import PreparedTable

_IS_COUNT = InputField("is_count", "The outcome is a count of events", "It is modelled as a rate.")
_EXPOSURE = InputField(
    "exposure",
    "Time at risk",
    "The time over which each patient's events were counted. Without it, all had the same.",
    "column",
)
_ASSUMED = InputField(
    "assumed_dispersion",
    "Assumed dispersion",
    "A count's variance is μ + κμ². Take κ from a similar trial's report.",
    "number",
)
_COUNT_NAME = re.compile(r"count|exacerb|relapses|seiz|attack|episode|falls|events|bleeds|^n_|^num")
_EARLIER_NAME = re.compile(r"prior|prev|past|base|before|hist|^pre|^bl|_bl$")
_EXPOSURE_NAME = re.compile(
    r"exposure|risk_?time|at_?risk|follow|^fu|^(day|week|month|year)s$|^py|^time$"
)


def _holds_counts(values: Array) -> bool:
    return bool(np.nanmax(values, initial=0) >= 2 and not np.any((values < 0) | (values % 1 > 0)))


def _likely_outcomes(table: PreparedTable) -> list[str]:
    named = (c for c in table.columns if _COUNT_NAME.search(c.casefold()))
    later = (c for c in named if not _EARLIER_NAME.search(c.casefold()) and table.is_numeric(c))
    return [c for c in later if _holds_counts(table.numbers(c))]


def _offers(chosen: ChosenColumns) -> list[Offer]:
    """Offer a count for whole numbers from 0 up, if their name or their zeros suggest one."""
    if not (outcome := chosen.outcome) or not (table := chosen.tables[0]).is_numeric(outcome):
        return []
    values = table.numbers(outcome, chosen.rows[0])
    if not _holds_counts(values := values[~np.isnan(values)]):
        return []
    if not (_COUNT_NAME.search(outcome.casefold()) or np.mean(values == 0) > 0.25):
        return []
    named = (c for c in table.columns if c != outcome and _EXPOSURE_NAME.search(c.casefold()))
    exposure = next(filter(table.is_numeric, named), None)
    label = f"It is a count, over {exposure}" if exposure else "It is a count"
    choices = {"is_count": True, "exposure": exposure}
    return [Offer(label, _IS_COUNT.help, choices, f'"{outcome}" looks like a count of events.')]


def _data_form(chosen: ChosenColumns) -> DataForm | None:
    choices = chosen.choices
    if not (chosen.outcome and choices.get("is_count", choices.get("endpoint") == "count")):
        return None
    unit = UNIT_FIELD._replace(
        value=choices.get("time_unit") or unit_in_name(choices.get("exposure"))
    )
    return DataForm(
        [_IS_COUNT._replace(value=True), _EXPOSURE, *([unit] if choices.get("exposure") else [])]
    )


def _trial_fields(
    source: CountSource, table: PreparedTable, choices: Mapping[str, Any]
) -> list[InputField]:
    unit = UNIT_FIELD._replace(
        help="The trial's times are converted.", placeholder=f"As in the plan: {source.unit}"
    )
    return [_EXPOSURE._replace(placeholder=source.exposure), unit][
        : source.is_timed + bool(source.unit)
    ]


COUNT = Kind(
    name="count",
    settings=CountSettings,
    record=CountRecord,
    endpoint=CountEndpoint,
    scale=RateScale,
    schedule=FollowUpSchedule,
    history_view=CountHistoryView,
    result_view=result_view,
    data_form=_data_form,
    offers=_offers,
    likely_outcomes=_likely_outcomes,
    entry=_IS_COUNT._replace(section="More columns"),
    checks="procova_core.endpoints.count.checks",
    trial_fields=_trial_fields,
    published=RATES,
    published_fields=[UNIT_FIELD, _ASSUMED],
    flags={
        "--exposure": {"metavar": "COL", "help": "the column of a count's time at risk"},
        **UNIT_FLAG,
        "--assumed-dispersion": {
            "type": float,
            "metavar": "K",
            "help": "for a published table of counts",
        },
    },
    trial_flags=("--exposure", "--time-unit"),
    manual={"Counts": "counts.md"},
)

"""The continuous outcome, as the registry holds it."""

from procova_core.endpoints.continuous.endpoint import ContinuousEndpoint
from procova_core.endpoints.continuous.history_view import LinearHistoryView
from procova_core.endpoints.continuous.published import MEANS
from procova_core.endpoints.continuous.result_view import result_view
from procova_core.endpoints.continuous.scale import OutcomeScale
from procova_core.endpoints.continuous.settings import ContinuousSettings
from procova_core.endpoints.continuous.source import LinearRecord
from procova_core.endpoints.interface.kind import ChosenColumns, DataForm, InputField, Kind

_RECALIBRATE = InputField(
    "recalibrate", "Recalibrate the score", "Replaces it by its fitted historical line."
)
_BASELINE = InputField(
    "baseline",
    "Baseline column",
    "Left empty, ANCOVA takes the covariates of a fitted score, if there are any.",
    "column",
    section="Compare with ordinary ANCOVA",
)


def _data_form(chosen: ChosenColumns) -> DataForm:
    fields = [_BASELINE] if chosen.outcome else []
    if chosen.fits_score or chosen.choices.get("score"):
        fields.append(_RECALIBRATE)
    return DataForm(last=fields, expects_score=True)


CONTINUOUS = Kind(
    name="continuous",
    settings=ContinuousSettings,
    record=LinearRecord,
    endpoint=ContinuousEndpoint,
    scale=OutcomeScale,
    history_view=LinearHistoryView,
    result_view=result_view,
    data_form=_data_form,
    checks="procova_core.endpoints.continuous.checks.paper_checks",
    published=MEANS,
    published_fields=[
        _RECALIBRATE._replace(help=f"{_RECALIBRATE.help} A baseline value usually needs this.")
    ],
    flags={
        "--baseline": {"metavar": "COL", "help": "a column for ordinary ANCOVA"},
        "--recalibrate": {"action": "store_true", "help": "use the score's fitted line"},
    },
    remedies=dict.fromkeys(
        ("slope_far_from_one", "score_far_from_outcome"), ("Recalibrate", {"recalibrate": True})
    ),
    sources=("normal", "resample"),
)

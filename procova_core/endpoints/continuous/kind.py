"""The continuous outcome, as the registry holds it."""

from procova_core.endpoints.continuous.history_view import LinearHistoryView
from procova_core.endpoints.continuous.published import MEANS
from procova_core.endpoints.continuous.result_view import result_view
from procova_core.endpoints.continuous.scale import OutcomeScale
from procova_core.endpoints.continuous.settings import ContinuousSettings
from procova_core.endpoints.continuous.source import LinearRecord
from procova_core.endpoints.continuous.visits import inputs
from procova_core.endpoints.continuous.visits.endpoint import endpoint
from procova_core.endpoints.continuous.visits.schedule import schedule
from procova_core.endpoints.interface.kind import ChosenColumns, DataForm, InputField, Kind

_MORE = "More columns"
_RECALIBRATE = InputField(
    "recalibrate", "Recalibrate the score", "Replaces it by its fitted historical line."
)
_BASELINE = InputField(
    "baseline",
    "Baseline column, for ordinary ANCOVA",
    "Left empty, ANCOVA takes the covariates of a fitted score, if there are any.",
    "column",
    section=_MORE,
)


def _data_form(chosen: ChosenColumns) -> DataForm:
    choices = chosen.choices
    visits = inputs.visit_fields(chosen.tables[0], choices) if chosen.outcome else []
    in_use = choices.get("earlier_outcomes") or choices.get("visit")
    folded = [] if in_use else [each._replace(section=_MORE) for each in visits]
    last = [_BASELINE, *folded] if chosen.outcome else []
    if chosen.fits_score or choices.get("score"):
        last.append(_RECALIBRATE)
    unnamed = choices.get("visit") and len(choices.get("visits") or ()) < 2
    return DataForm(
        after_outcome=visits if in_use else (),
        last=last,
        lacking="Choose at least two visits, with the primary one last." if unnamed else "",
        expects_score=True,
        offers=inputs.offers(chosen),
    )


CONTINUOUS = Kind(
    name="continuous",
    settings=ContinuousSettings,
    record=LinearRecord,
    endpoint=endpoint,
    schedule=schedule,
    trial_fields=inputs.trial_fields,
    trial_flags=tuple(inputs.FLAGS),
    manual={"Repeated measures": "repeated-measures.md"},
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
        **inputs.FLAGS,
    },
    remedies=dict.fromkeys(
        ("slope_far_from_one", "score_far_from_outcome"), ("Recalibrate", {"recalibrate": True})
    ),
    sources=("normal", "resample"),
)

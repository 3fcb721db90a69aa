"""A time to an event, as the registry holds it."""

from procova_core.endpoints.interface.kind import Kind
from procova_core.endpoints.shared.time_units import UNIT_FIELD
from procova_core.endpoints.survival import inputs
from procova_core.endpoints.survival.endpoint import SurvivalEndpoint
from procova_core.endpoints.survival.history_view import SurvivalHistoryView
from procova_core.endpoints.survival.published import TIMES
from procova_core.endpoints.survival.result_view import result_view
from procova_core.endpoints.survival.scale import HazardScale
from procova_core.endpoints.survival.schedule import EventSchedule
from procova_core.endpoints.survival.settings import SurvivalSettings
from procova_core.endpoints.survival.source import SurvivalRecord

SURVIVAL = Kind(
    name="survival",
    settings=SurvivalSettings,
    record=SurvivalRecord,
    endpoint=SurvivalEndpoint,
    scale=HazardScale,
    schedule=EventSchedule,
    history_view=SurvivalHistoryView,
    result_view=result_view,
    data_form=inputs.data_form,
    offers=inputs.offers,
    likely_outcomes=inputs.likely_outcomes,
    entry=inputs.ENTRY,
    checks="procova_core.endpoints.survival.checks",
    trial_fields=inputs.trial_fields,
    published=TIMES,
    published_fields=[UNIT_FIELD],
    flags=inputs.FLAGS,
    trial_flags=tuple(flag for flag in inputs.FLAGS if flag != "--horizon"),
    manual={"Time to an event": "time-to-event.md"},
)

"""The binary outcome, as the registry holds it."""

from procova_core.endpoints.binary import inputs
from procova_core.endpoints.binary.endpoint import BinaryEndpoint
from procova_core.endpoints.binary.history_view import LogisticHistoryView
from procova_core.endpoints.binary.published import COUNTS
from procova_core.endpoints.binary.result_view import result_view
from procova_core.endpoints.binary.scale import LogOddsScale
from procova_core.endpoints.binary.settings import BinarySettings
from procova_core.endpoints.binary.source import LogisticRecord
from procova_core.endpoints.interface.kind import Kind

BINARY = Kind(
    name="binary",
    settings=BinarySettings,
    record=LogisticRecord,
    endpoint=BinaryEndpoint,
    scale=LogOddsScale,
    history_view=LogisticHistoryView,
    result_view=result_view,
    data_form=inputs.data_form,
    checks="procova_core.endpoints.binary.checks",
    trial_fields=inputs.trial_fields,
    published=COUNTS,
    flags=inputs.FLAGS,
    trial_flags=("--event", "--events", "--missing-as"),
    manual={"Binary outcomes": "binary.md"},
)

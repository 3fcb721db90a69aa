"""The one place that names the kinds of outcome."""

from procova_core.endpoints.continuous.endpoint import ContinuousEndpoint
from procova_core.endpoints.interface import Endpoint
from procova_core.history.controls import History
from procova_core.settings.blocks import PlanSettings


def endpoint_of(settings: PlanSettings, history: History) -> Endpoint:
    return ContinuousEndpoint(settings, history)

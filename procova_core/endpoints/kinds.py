"""The one place that names the kinds of outcome."""

from typing import cast

from procova_core.endpoints.binary.endpoint import BinaryEndpoint
from procova_core.endpoints.continuous.endpoint import ContinuousEndpoint
from procova_core.endpoints.frequentist import ProcovaEndpoint
from procova_core.endpoints.interface import Endpoint
from procova_core.history.controls import History
from procova_core.settings.blocks import PlanSettings


def endpoint_of(settings: PlanSettings, history: History) -> Endpoint:
    kind = BinaryEndpoint if settings.history.is_binary else ContinuousEndpoint
    endpoint: Endpoint = kind(settings, history)
    if settings.design.analysis == "procova":
        return cast(Endpoint, ProcovaEndpoint(endpoint, settings))
    return endpoint

"""The one place that names the kinds of outcome."""

from typing import Any

from procova_core.core.errors import InputError, suggest_name
from procova_core.endpoints.binary.effects import EffectInRates
from procova_core.endpoints.binary.kind import BINARY
from procova_core.endpoints.binary.risks import Risks
from procova_core.endpoints.continuous.kind import CONTINUOUS
from procova_core.endpoints.continuous.settings import ContinuousPriorSettings
from procova_core.endpoints.continuous.visits.record import VisitFit
from procova_core.endpoints.continuous.visits.results import VisitResults
from procova_core.endpoints.count.kind import COUNT
from procova_core.endpoints.count.result_view import CountResults
from procova_core.endpoints.interface.kind import Kind
from procova_core.endpoints.survival.effects import EffectInHazards
from procova_core.endpoints.survival.hazards import BaselineHazard
from procova_core.endpoints.survival.kind import SURVIVAL
from procova_core.endpoints.survival.result_view import TimeResults
from procova_core.history.published.form import PublishedForm
from procova_core.history.source import HistorySource

# The public results name these types in their released keys.
__all__ = [
    "BaselineHazard",
    "CountResults",
    "DefaultPriorSettings",
    "EffectInHazards",
    "EffectInRates",
    "Risks",
    "TimeResults",
    "VisitFit",
    "VisitResults",
]
DefaultPriorSettings = ContinuousPriorSettings

KINDS: dict[str, Kind] = {kind.name: kind for kind in (CONTINUOUS, BINARY, SURVIVAL, COUNT)}
"""The kinds by a plan's `endpoint`. The first is the default."""

TRIAL_KEYS = {kind.key_of(flag) for kind in KINDS.values() for flag in kind.trial_flags}
"""The keys of `history` that may be otherwise in the trial."""


def kind_named(name: Any) -> Kind:
    if not isinstance(name, str) or name not in KINDS:
        raise InputError(f'There is no "endpoint" "{name}".', suggest_name(str(name), KINDS))
    return KINDS[name]


def kind_of(source: HistorySource) -> Kind:
    return KINDS[source.endpoint]


def published_forms(endpoint: str | None = None) -> list[PublishedForm]:
    """Give the form of this kind's published tables, or with None those that a table can imply."""
    if endpoint is None:
        return [form for kind in KINDS.values() if (form := kind.published) and not form.timed]
    if form := kind_named(endpoint).published:
        return [form]
    raise InputError(f"A {endpoint} outcome needs patients' rows.", "Give a data file.")

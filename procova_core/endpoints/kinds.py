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
from procova_core.endpoints.interface.kind import Kind
from procova_core.history.published.form import PublishedForm
from procova_core.history.source import HistorySource

# The public results name these types in their released keys.
__all__ = ["DefaultPriorSettings", "EffectInRates", "Risks", "VisitFit", "VisitResults"]
DefaultPriorSettings = ContinuousPriorSettings

KINDS: dict[str, Kind] = {kind.name: kind for kind in (CONTINUOUS, BINARY)}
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
    """Give the form of this kind's published tables, or with None those of every kind."""
    kinds = KINDS.values() if endpoint is None else [kind_named(endpoint)]
    if forms := [kind.published for kind in kinds if kind.published]:
        return forms
    raise InputError(f"A {endpoint} outcome needs patients' rows.", "Give a data file.")

"""The mixture prior, as far as it is shown and tuned."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple, Protocol

import numpy as np
from scipy import special

from procova_core.core.base import Array, Range
from procova_core.core.checked import CheckedModel, only_if_given
from procova_core.settings.prior import PriorSettings
from procova_core.settings.trial import Design


class PriorTerm(NamedTuple):
    """The name of one setting of the prior, its help, and where its slider stands."""

    name: str
    help: str
    group: str = ""
    """The heading of its slider. With none, it has a box among the advanced settings."""


AMOUNT, WEIGHT = "How much to borrow (left is more)", "How soon to stop borrowing"
SHARED_TERMS = {
    "gamma": PriorTerm(
        "Historical discount γ",
        "Divides the number of historical patients by γ: higher borrows less.",
        AMOUNT,
    ),
    "alpha1": PriorTerm(
        "Weight for history α₁",
        "The informative component starts with weight α₁ / (α₁ + α₂). Only that ratio matters, "
        "so scaling both changes no result.",
        WEIGHT,
    ),
    "alpha2": PriorTerm(
        "Weight against history α₂",
        "The flat component starts with weight α₂ / (α₁ + α₂): higher lets go of history sooner.",
        WEIGHT,
    ),
}


class PriorEss(CheckedModel):
    """What the prior is worth, in patients."""

    elir: float
    """The prior ESS in control patients, by the expected local information ratio."""
    informative: float
    """The informative component's alone, in control patients."""
    moment: float
    """The prior ESS in control patients, from the prior variance of the level."""
    moment_effect: float
    """The prior ESS in trial patients, from the prior variance of the effect."""
    moment_note: str | None = None
    """Why the moment ESS is 0, where it is."""
    elir_patients: float | None = only_if_given()
    """For a time to an event the ESS counts events. So many of the trial's controls have `elir`."""

    @property
    def unit(self) -> str:
        return "patients" if self.elir_patients is None else "events"

    @property
    def in_patients(self) -> float:
        return self.elir if self.elir_patients is None else self.elir_patients


@dataclass(frozen=True)
class PriorDensity:
    """The prior density of one parameter, in parts that are each component's times its weight."""

    parameter: str
    x_title: str
    y_title: str
    x: Array
    informative: Array
    flat: Array
    log: bool = False
    in_outcome_units: bool = False


class Prior(Protocol):
    """The plan's settings, resolved against its history."""

    map_axes: ClassVar[tuple[str, str]]
    """The two settings that a heat map varies by default."""

    @property
    def values(self) -> dict[str, float]:
        """The value in force of each setting, and the centre of the informative component."""

    @property
    def default_shift_sd(self) -> float: ...

    @property
    def default_rules(self) -> Mapping[str, str]:
        """The rule for each setting whose default follows the history."""

    @property
    def ranges(self) -> Mapping[str, Range]:
        """The values of each setting that are worth exploring."""

    @property
    def terms(self) -> Mapping[str, PriorTerm]:
        """The name of each setting that has a range."""

    @property
    def presets(self) -> Mapping[str, dict[str, Any]]: ...

    @property
    def largest_gamma(self) -> float:
        """The discount beyond which history says next to nothing."""

    def discounted(self, gamma: float) -> dict[str, Any]:
        """The changes to the settings that make this discount take effect."""

    @property
    def ess(self) -> PriorEss: ...

    @property
    def densities(self) -> Mapping[str, PriorDensity]:
        """The prior's density by parameter. The control arm's is called "level"."""

    def specification(self, design: Design) -> Mapping[str, tuple[float, float]]:
        """Give the informative and the flat value of each quantity that an analysis plan fixes."""

    @property
    def identity(self) -> dict[str, Any]:
        """The prior's numbers, for the plan's fingerprint."""


def weight_density(
    prior: PriorSettings, omega: Array, informative_weight: float | None = None
) -> Array:
    """The prior density of ω, or its posterior density given the informative weight."""
    kernel = (prior.alpha1 - 1) * np.log(omega) + (prior.alpha2 - 1) * np.log1p(-omega)
    density = np.exp(kernel - special.betaln(prior.alpha1, prior.alpha2))
    if informative_weight is None:
        return density
    update = (
        informative_weight * omega / prior.alpha1
        + (1 - informative_weight) * (1 - omega) / prior.alpha2
    )
    return density * update * (prior.alpha1 + prior.alpha2)

"""The `prior` block of a generalised linear model."""

from typing import Self

from pydantic import model_validator

from procova_core.core.errors import InputError
from procova_core.endpoints.interface.prior import AMOUNT, SHARED_TERMS, PriorTerm
from procova_core.settings.prior import PriorSettings, Ratio

_WIDEST = 100
_NAMES = {"k": "Flat variance k", "k1": "Effect variance K₁,H"}


class GlmPriorSettings(PriorSettings):
    """The `prior` block of a model that has no residual variance."""

    k1: Ratio = 4.0
    k: Ratio = 1.0

    @model_validator(mode="after")
    def _not_too_wide(self) -> Self:
        for key, name in _NAMES.items():
            if getattr(self, key) > _WIDEST:
                raise InputError(
                    f"A prior variance over {_WIDEST} puts nearly all its weight on extreme rates.",
                    f'Set "prior.{key}" to at most {_WIDEST}.',
                    {f"prior.{key}": name},
                )
        return self


def prior_terms(level: str, unit: str) -> dict[str, PriorTerm]:
    """Name the settings, given the scale of the `level` and the `unit` of information."""
    return {
        "gamma": SHARED_TERMS["gamma"],
        "shift_sd": PriorTerm(
            "Shift SD",
            f"How far the new controls' {level} may plausibly lie from history's, at equal scores.",
            AMOUNT,
        ),
        "k0": PriorTerm(
            "Control-level variance K₀,H",
            f"The informative component's variance for the controls' {level}, in units of one "
            f"{unit}'s: higher borrows less. It follows γ and the shift SD until you move it.",
            AMOUNT,
        ),
        "alpha1": SHARED_TERMS["alpha1"],
        "alpha2": SHARED_TERMS["alpha2"],
        "k1": PriorTerm(_NAMES["k1"], "Both components' variance for the effect, over u."),
        "k2": PriorTerm(
            "Slope variance K₂,H",
            "The informative component's variance for the score's slope, over u.",
        ),
        "k": PriorTerm(_NAMES["k"], f"The flat component is worth 1 / k control {unit}s."),
        "k_slope": PriorTerm(
            "Flat slope variance", "The flat component's variance for the score's slope, over u."
        ),
    }

"""What patients who may drop out are worth, in patients who reach the last visit."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import special

from procova_core.core.base import Array
from procova_core.settings.trial import MIN_ARM, ArmSizes, Design

# Dropout that the last outcome decides alone gives about this, as the stayers' variance falls too.
_MOST_SELECTION = 2.0


def variance_shares(covariance: Array | Sequence[Sequence[float]]) -> Array:
    """Give the share λ of the last visit's variance that first shows at each visit."""
    squares = np.linalg.cholesky(covariance)[-1] ** 2
    return squares / squares.sum()


def patient_worth(
    shares: Array,
    retention: Array | Sequence[float],
    arms: ArmSizes | None = None,
    columns: int = 3,
    selection: float = 0,
) -> float:
    """Give one patient's information as a share of a completer's, under monotone dropout.

    It is 1 / Σ(λⱼ / rⱼ) in a large trial (Lu, Luo and Chen, Int J Biostat 2008;4:9). A trial with
    these `arms` loses a little more. It must estimate each visit's regression on the earlier ones,
    besides the model's `columns` (Tang, Stat Med 2017;36:2135-47), and it varies how many stay.
    Under `selection` the stayers' earlier outcomes vary less, by about a third where it is 1.
    """
    inverse, earlier = 1 / np.asarray(retention), np.arange(len(shares))
    if arms:
        df = np.maximum(sum(arms) / inverse - columns - earlier - 1, 1)
        estimation = ((earlier + 1) * inverse - np.cumsum(inverse)) / df * (1 + selection / 2)
        per_arm = sum(n**-2 for n in arms) / sum(1 / n for n in arms)
        inverse = inverse * (1 + (inverse - 1) * per_arm) + estimation
    return float(1 / (shares @ inverse))


def extrapolation(shares: Array, retention: Array | Sequence[float]) -> float:
    """Give N / σ² times the variance that the level gains if dropout follows the earlier outcomes.

    Those who stay then differ from the rest, so each visit's regression must reach beyond them.
    This is for stayers whose mean is that of a normal which is cut off at the retention.
    """
    kept = np.asarray(retention) / retention[0]
    mean = np.exp(-(special.ndtri(kept) ** 2) / 2) / math.sqrt(2 * math.pi) / kept
    return float(shares @ (mean**2 / retention))


def estimated_selection(residuals: Array, score: Array, shares: Array, retention: Array) -> float:
    """Measure how far history's stayers differ from the rest, as a multiple of `extrapolation`."""
    found, before = 0.0, (score - score.mean())[:, None][:, : int(np.ptp(score) > 0)]
    for visit in range(1, len(shares)):
        rows = ~np.isnan(residuals[:, : visit + 1].sum(axis=1))
        stayers = np.hstack([before, residuals[:, :visit]])[rows]
        count, columns = stayers.shape
        if count > columns + 2:
            mean, spread = stayers.mean(axis=0), np.atleast_2d(np.cov(stayers.T))
            by_chance = columns * (1 / count - 1 / len(residuals))
            distance = mean @ np.linalg.pinv(spread) @ mean - by_chance
            found += shares[visit] * distance / retention[visit]
    most = extrapolation(shares, retention)
    return min(max(found / most, 0.0), _MOST_SELECTION) if most else 0.0


class EffectiveDesign(Design):
    """The trial of completers that stands in for one with dropout. Its arms may be fractional."""

    n_treated: Any
    n_control: Any
    sizes: tuple[Any, ...]

    @property
    def looks(self) -> tuple[ArmSizes, ...]:
        return self.sizes

    @classmethod
    def of(cls, design: Design, worth: float, sizes: Sequence[ArmSizes]) -> "EffectiveDesign":
        """Give the design these sizes. Its effect makes up for any gap from the `worth`."""
        wanted, used = (1 / sum(1 / n for n in arms) for arms in (design.arms, sizes[-1]))
        effect = design.sign * design.distance * math.sqrt(worth * wanted / used)
        own: dict[str, Any] = {key: getattr(design, key) for key in Design.model_fields}
        own |= {"n_treated": sizes[-1].treated, "n_control": sizes[-1].control}
        own |= {"sizes": tuple(sizes), "effect": design.null_effect + effect}
        return cls.model_construct(**own)


def effective_sizes(looks: Sequence[ArmSizes], worth: float, *, whole: bool) -> list[ArmSizes]:
    """Scale each look's arms, so that the first can be fitted and each gains a patient."""
    found: list[Any] = [(MIN_ARM - 1, MIN_ARM - 1)]
    for arms in looks:
        scaled: list[Any] = [round(worth * n) if whole else worth * n for n in arms]
        found.append(ArmSizes(*(max(n, m + 1) for n, m in zip(scaled, found[-1], strict=True))))
    return found[1:]

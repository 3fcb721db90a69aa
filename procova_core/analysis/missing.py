"""How far the missing outcomes would have to differ from the rest, to change the decision."""

from collections.abc import Callable

import numpy as np
import scipy
from scipy import special

from procova_core.core.base import Array
from procova_core.core.checked import CheckedModel
from procova_core.endpoints.interface.fit import Arm, TrialFit
from procova_core.plan.plan import Plan

_GRID = np.linspace(-1, 1, 21)
# In residual SDs: the least that the grid spans, and where a tipping point is looked for.
_LEAST_REACH = 1.0
_SEARCHED = np.array([0, 0.25, 0.5, 0.75, 1, 1.5, 2, 3, 4, 6, 8])


class MissingOutcomes(CheckedModel):
    """A penalty makes each imputed outcome of an arm so much worse; a negative one, better."""

    n_treated: int
    """The treated patients who have no outcome."""
    n_control: int
    """The control patients who have none."""
    treated_tipping_point: float | None
    """The penalty for the treated, with none for the controls, at which the decision changes."""
    control_tipping_point: float | None
    """The controls' tipping point. An arm's is None if there is none within ±`searched`."""
    searched: float
    """The largest penalty that was tried."""
    penalties: tuple[float, ...]
    """The grid's values, for either arm."""
    prob_benefit: tuple[tuple[float, ...], ...]
    """The probability of benefit, by the controls' penalty in rows and the treated's in columns."""


def missing_outcomes(
    plan: Plan, fit: TrialFit, treated: Arm, control: Arm, bound: float, tested: float | None
) -> MissingOutcomes | None:
    """`bound` is the probability of benefit at which the decision changes.

    Where a test is the primary analysis, `tested` is 1 less its p-value. The probabilities are
    then moved alike on the probit scale, so that with no penalty they give that very figure.
    """
    if not treated.size + control.size:
        return None
    below, sign, sd = (
        fit.imputed(treated, control),
        plan.design.sign,
        plan.history.summary.residual_sd,
    )

    def posterior(of_treated: float | Array, of_control: float | Array) -> Array:
        found = below(-sign * np.asarray(of_treated), -sign * np.asarray(of_control))
        return 1 - found if sign > 0 else found

    def probit(probability: float | Array) -> Array:
        return special.ndtri(np.clip(probability, 1e-15, 1 - 1e-15))

    offset = None if tested is None else probit(tested) - probit(posterior(0, 0))

    def benefit(of_treated: float | Array, of_control: float | Array) -> Array:
        found = posterior(of_treated, of_control)
        return found if offset is None else special.ndtr(probit(found) + offset)

    points = (
        _nearest_root(lambda x: benefit(x, 0) - bound, sd) if treated.size else None,
        _nearest_root(lambda x: benefit(0, x) - bound, sd) if control.size else None,
    )
    nearest = min((abs(point) for point in points if point is not None), default=0)
    penalties = float(f"{max(_LEAST_REACH * sd, 1.5 * nearest):.2g}") * _GRID.round(2)
    return MissingOutcomes.from_dict(
        {
            "n_treated": treated.size,
            "n_control": control.size,
            "treated_tipping_point": points[0],
            "control_tipping_point": points[1],
            "searched": sd * _SEARCHED[-1],
            "penalties": penalties,
            "prob_benefit": benefit(penalties, penalties[:, None]).tolist(),
        }
    )


def _nearest_root(surplus: Callable[[float | Array], Array], unit: float) -> float | None:
    roots = []
    for side in (unit * _SEARCHED, -unit * _SEARCHED):
        for at in np.flatnonzero(np.diff(surplus(side) > 0))[:1]:
            roots.append(scipy.optimize.brentq(surplus, side[at], side[at + 1], xtol=1e-4 * unit))
    return min(roots, key=abs, default=None)

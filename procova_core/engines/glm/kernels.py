"""The fits of a level, an effect and a slope, as templates that each family compiles for itself.

They follow `newton` and `laplace`, which serve any number of coefficients, and a test holds them to
those. A trial's cells are the treated strata and then the controls, at the same `scores`. A prior
is a row of means and a row of precisions.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from procova_core.core.base import Array
from procova_core.engines.glm.laplace import FEW_EVENTS, NEAREST_Z
from procova_core.engines.glm.newton import MOST_STEPS, SMALL_STEP
from procova_core.simulation.compiling import inlined, template

# Far below the 709 at which exp overflows, so that products of two stay finite.
_LARGEST_ETA = 200.0
# Beyond these log odds, the lesser component adds under 1e-13 to a probability.
_NEGLIGIBLE = 30.0
Triple = tuple[float, float, float]
CellDerivatives = Callable[[float, float, float], tuple[float, float]]
"""Two derivatives of a cell's log likelihood, from its events, its patients and exp(η)."""


class TrialMode(NamedTuple):
    """One trial's `Mode`. The log posterior is NaN if the fit did not converge."""

    beta: Triple
    covariance: tuple[Triple, Triple, Triple]
    log_determinant: float
    log_posterior: float
    effect_gradient: float


TrialFitter = Callable[[Array, Array, Array, Array, Triple, bool], TrialMode]
"""A family's own copy of `newton`, without its first two arguments."""


@template
def newton(
    derivatives: CellDerivatives,
    loglike: Callable[[float, float, float, float], float],
    scores: Array,
    patients: Array,
    events: Array,
    prior: Array,
    start: Triple,
    hold_effect: bool,
) -> TrialMode:
    """Find one trial's mode. `loglike` takes a cell's events, its patients, η and exp(η)."""
    half, (b0, b1, b2), log_posterior = len(scores), start, math.nan
    for _ in range(MOST_STEPS):
        e0, e1, e2 = b0 - prior[0, 0], b1 - prior[0, 1], b2 - prior[0, 2]
        g0, g1, g2 = -prior[1, 0] * e0, -prior[1, 1] * e1, -prior[1, 2] * e2
        log_prior = (e0 * g0 + e1 * g1 + e2 * g2) / 2
        arm = h00 = h02 = h12 = h22 = farthest = 0.0
        ratio = _exp(b1)
        for k in range(half):
            m = scores[k]
            treated, control = _exp_etas(b0 + b2 * m, b1, ratio)
            score1, weight1 = derivatives(events[k], patients[k], treated)
            score0, weight0 = derivatives(events[half + k], patients[half + k], control)
            both, farthest = weight1 + weight0, max(farthest, abs(m))
            g0, g1, g2 = g0 + score1 + score0, g1 + score1, g2 + m * (score1 + score0)
            arm, h12 = arm + weight1, h12 + m * weight1
            h00, h02, h22 = h00 + both, h02 + m * both, h22 + m * m * both
        h00, h11, h22 = h00 + prior[1, 0], arm + prior[1, 1], h22 + prior[1, 2]
        a01, a11, a12, f1 = (0.0, 1.0, 0.0, 0.0) if hold_effect else (arm, h11, h12, g1)
        # By elimination, which keeps its digits where one direction is nearly flat.
        r1, r2 = a01 / h00, h02 / h00
        d1 = max(a11 - r1 * a01, 1e-14 * a11)
        r3 = (a12 - r1 * h02) / d1
        d2 = max(h22 - r2 * h02 - r3 * r3 * d1, 1e-14 * h22)
        s2 = (g2 - r2 * g0 - r3 * (f1 - r1 * g0)) / d2
        s1 = (f1 - r1 * g0) / d1 - r3 * s2
        s0 = g0 / h00 - r1 * s1 - r2 * s2
        size = max(abs(s0), abs(s0 + s1)) + abs(s2) * farthest
        gain = s0 * g0 + s1 * f1 + s2 * g2
        if size * max(gain, 1.0) <= SMALL_STEP:
            log_posterior = log_prior + gain / 2
            break
        share = (1 + math.log(size)) / size if size > 1 else 1.0
        b0, b1, b2 = b0 + share * s0, b1 + share * s1, b2 + share * s2
    for k in range(half):
        eta = b0 + b2 * scores[k]
        treated, control = _exp_etas(eta, b1, ratio)
        log_posterior += loglike(events[k], patients[k], min(eta + b1, _LARGEST_ETA), treated)
        log_posterior += loglike(
            events[half + k], patients[half + k], min(eta, _LARGEST_ETA), control
        )
    c0 = r1 * r3 - r2
    c01, c02, c12 = -r1 / d1 - c0 * r3 / d2, c0 / d2, -r3 / d2
    c00, c11 = 1 / h00 + r1 * r1 / d1 + c0 * c02, 1 / d1 - r3 * c12
    return TrialMode(
        (b0 + s0, b1 + s1, b2 + s2),
        ((c00, c01, c02), (c01, c11, c12), (c02, c12, 1 / d2)),
        -math.log(h00 * d1 * d2),
        log_posterior,
        g1 - arm * s0 - h11 * s1 - h12 * s2,
    )


@inlined
def _exp(eta: float) -> float:
    return math.exp(min(eta, _LARGEST_ETA))


@inlined
def _exp_etas(control_eta: float, effect: float, ratio: float) -> tuple[float, float]:
    """Give exp(η) in both arms of a stratum, where `ratio` is exp(effect)."""
    control = _exp(control_eta)
    is_exact = abs(effect) + abs(control_eta) < _LARGEST_ETA
    return control * ratio if is_exact else _exp(control_eta + effect), control


@template
def batch_modes(
    fit: TrialFitter, arguments: tuple[Array, Array, Array, Array, Array, bool]
) -> tuple[Array, Array, Array, Array, Array]:
    """Give the fields of a `Mode`. `starts` has a row for each trial, or one for all."""
    scores, patients, events, prior, starts, hold_effect = arguments
    count = len(patients)
    beta, covariance, rest = np.empty((count, 3)), np.empty((count, 3, 3)), np.empty((3, count))
    for t in range(count):
        start = starts[min(t, len(starts) - 1)]
        mode = fit(
            scores, patients[t], events[t], prior, (start[0], start[1], start[2]), hold_effect
        )
        rest[0, t], rest[1, t], rest[2, t] = mode[2:]
        for i in range(3):
            beta[t, i] = mode.beta[i]
            covariance[t, i, 0], covariance[t, i, 1], covariance[t, i, 2] = mode.covariance[i]
    return beta, covariance, rest[0], rest[1], rest[2]


@template
def fill_null_probabilities(
    fit: TrialFitter, higher_derivatives: CellDerivatives, arguments: tuple[Any, ...]
) -> None:
    """Replace each NaN in `found` as `LaplacePosterior.prob_null` would, if the fits converge.

    `priors` are the informative and the flat one. `flat_fits` keeps each trial's mode, log
    evidence and probability under the flat one, and is NaN until those are needed.
    """
    found, flat_fits, scores, patients, events, fewest, priors, log_odds, start, cut, sign = (
        arguments
    )
    log_odds += np.log(priors[0, 1] / priors[1, 1]).sum() / 2
    cells = np.empty((2 * len(scores), 5))
    for t in np.flatnonzero(np.isnan(found)):
        n, y, kept = patients[t], events[t], flat_fits[t]
        for at in range(1 if math.isnan(kept[4]) else 0, -1, -1):
            mode = fit(
                scores, n, y, priors[at], start if at else (kept[0], kept[1], kept[2]), False
            )
            evidence = mode.log_posterior + mode.log_determinant / 2
            if not at and log_odds + evidence - kept[3] < -_NEGLIGIBLE:
                found[t] = kept[4]
                break
            if fewest[t] < FEW_EVENTS:
                evidence += _second_order(higher_derivatives, scores, n, y, mode, cells)
            null = math.erfc(sign * _r_star(fit, scores, n, y, priors[at], mode, cut) / 2**0.5) / 2
            if at:
                # The probability comes last, as another thread may be reading this row.
                kept[0], kept[1], kept[2], kept[3], kept[4] = (*mode.beta, evidence, null)
            else:
                found[t] = kept[4] + (null - kept[4]) / (
                    1 + math.exp(kept[3] - evidence - log_odds)
                )


@template
def _r_star(
    fit: TrialFitter,
    scores: Array,
    patients: Array,
    events: Array,
    prior: Array,
    mode: TrialMode,
    cut: float,
) -> float:
    """Give `LaplaceComponent.r_star` of one trial, or NaN if a fit did not converge."""
    (b0, b1, b2), (c0, c1, c2) = mode.beta, mode.covariance[1]
    wald = (b1 - cut) / math.sqrt(c1)
    taken = math.copysign(max(abs(wald), NEAREST_Z), wald)
    step = taken / math.sqrt(c1)
    held = fit(
        scores, patients, events, prior, (b0 - c0 * step, b1 - c1 * step, b2 - c2 * step), True
    )
    fall = np.maximum(mode.log_posterior - held.log_posterior, 1e-12)
    r = math.copysign(math.sqrt(2 * fall), wald)
    ratio = math.log(max(held.effect_gradient / r, 1e-300))
    return r + (ratio + (mode.log_determinant - held.log_determinant) / 2) / r + wald - taken


@template
def _second_order(
    higher_derivatives: CellDerivatives,
    scores: Array,
    patients: Array,
    events: Array,
    mode: TrialMode,
    cells: Array,
) -> float:
    """Sum `LaplaceComponent.second_order` over pairs of cells. `cells` is room to work in."""
    half, (b0, b1, b2), total = len(scores), mode.beta, 0.0
    for r in range(2 * half):
        arm, m = (1.0, scores[r]) if r < half else (0.0, scores[r - half])
        for i, row in enumerate(mode.covariance):
            cells[r, i] = row[0] + arm * row[1] + m * row[2]
        variance = cells[r, 0] + arm * cells[r, 1] + m * cells[r, 2]
        third, fourth = higher_derivatives(events[r], patients[r], _exp(b0 + arm * b1 + m * b2))
        cells[r, 3], cells[r, 4] = third, variance
        total += (5 * third * third * variance / 3 - fourth) * variance * variance / 8
        for s in range(r):
            covariance = cells[s, 0] + arm * cells[s, 1] + m * cells[s, 2]
            total += (
                third * cells[s, 3] * covariance * (variance * cells[s, 4] / 4 + covariance**2 / 6)
            )
    return min(max(total, -0.5), 0.5)

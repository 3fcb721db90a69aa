"""Newton's method for a level, an effect and a slope, which each family compiles for itself."""

import math
from collections.abc import Callable

import numpy as np

from procova_core.core.base import Array
from procova_core.engines.glm.newton import MOST_STEPS, SMALL_STEP
from procova_core.simulation.compiling import template

# Far below the 709 at which exp overflows, so that products of two stay finite.
_LARGEST_ETA = 200.0


@template
def newton_modes(
    derivatives: Callable[[float, float, float], tuple[float, float]],
    loglike: Callable[[float, float, float, float], float],
    scores: Array,
    patients: Array,
    events: Array,
    mean: Array,
    precision: Array,
    start: Array,
    hold_effect: bool,
) -> tuple[Array, Array, Array, Array, Array]:
    """Give the fields of a `Mode`, with a log posterior of NaN for a fit that does not converge.

    The treated cells come first. `derivatives` takes a cell's events, its patients and exp(η), and
    `loglike` takes η before that. The prior's `precision` is diagonal. `start` may have one row.
    """
    count, half = patients.shape[0], scores.shape[0]
    beta, covariance = np.empty((count, 3)), np.empty((count, 3, 3))
    log_determinant, effect_gradient = np.empty(count), np.empty(count)
    log_posterior = np.full(count, np.nan)
    farthest, exp_eta = np.abs(scores).max(), np.empty(2 * half)
    for t in range(count):
        b0, b1, b2 = start[min(t, len(start) - 1)]
        for _ in range(MOST_STEPS):
            e0, e1, e2 = b0 - mean[0], b1 - mean[1], b2 - mean[2]
            g0, g1, g2 = -precision[0, 0] * e0, -precision[1, 1] * e1, -precision[2, 2] * e2
            arm = h00 = h02 = h12 = h22 = 0.0
            ratio = math.exp(min(b1, _LARGEST_ETA))
            for k in range(half):
                m = scores[k]
                control = math.exp(min(b0 + b2 * m, _LARGEST_ETA))
                treated = control * ratio
                if abs(b1) + abs(b0 + b2 * m) > _LARGEST_ETA:
                    treated = math.exp(min(b0 + b1 + b2 * m, _LARGEST_ETA))
                exp_eta[k], exp_eta[half + k] = treated, control
                score1, weight1 = derivatives(events[t, k], patients[t, k], treated)
                score0, weight0 = derivatives(events[t, half + k], patients[t, half + k], control)
                both = weight1 + weight0
                g0 += score1 + score0
                g1 += score1
                g2 += m * (score1 + score0)
                arm += weight1
                h12 += m * weight1
                h00 += both
                h02 += m * both
                h22 += m * m * both
            h00, h11, h22 = h00 + precision[0, 0], arm + precision[1, 1], h22 + precision[2, 2]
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
            if size * max(gain, 1.0) > SMALL_STEP:
                share = (1 + math.log(size)) / size if size > 1 else 1.0
                b0, b1, b2 = b0 + share * s0, b1 + share * s1, b2 + share * s2
                continue
            found = 0.0
            for k in range(half):
                eta = min(b0 + b1 + b2 * scores[k], _LARGEST_ETA)
                found += loglike(events[t, k], patients[t, k], eta, exp_eta[k])
                eta = min(b0 + b2 * scores[k], _LARGEST_ETA)
                found += loglike(events[t, half + k], patients[t, half + k], eta, exp_eta[half + k])
            prior_squares = (
                precision[0, 0] * e0 * e0 + precision[1, 1] * e1 * e1 + precision[2, 2] * e2 * e2
            )
            log_posterior[t] = found + (gain - prior_squares) / 2
            beta[t, 0], beta[t, 1], beta[t, 2] = b0 + s0, b1 + s1, b2 + s2
            log_determinant[t] = -math.log(h00 * d1 * d2)
            effect_gradient[t] = g1 - arm * s0 - h11 * s1 - h12 * s2
            c0 = r1 * r3 - r2
            covariance[t, 0, 0] = 1 / h00 + r1 * r1 / d1 + c0 * c0 / d2
            covariance[t, 0, 1] = covariance[t, 1, 0] = -r1 / d1 - c0 * r3 / d2
            covariance[t, 0, 2] = covariance[t, 2, 0] = c0 / d2
            covariance[t, 1, 1] = 1 / d1 + r3 * r3 / d2
            covariance[t, 1, 2] = covariance[t, 2, 1] = -r3 / d2
            covariance[t, 2, 2] = 1 / d2
            break
    return beta, covariance, log_determinant, log_posterior, effect_gradient

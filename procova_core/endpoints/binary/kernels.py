"""The two inner loops of the simulation, compiled. Import this module only when it is needed."""

import math

import numpy as np

from procova_core.base import Array
from procova_core.endpoints.binary.newton import MOST_STEPS, SMALL_STEP
from procova_core.simulation.compiling import kernel

# From this variance on, a skew-corrected normal quantile gives a binomial one.
_NEARLY_NORMAL = 16.0
_RECIPROCALS = 1 / np.arange(1.0, 400)


@kernel
def binomial_quantiles(patients: Array, log_odds: Array, normal: Array, uniform: Array) -> Array:
    """The events in each cell. `log_odds` has a row for each trial, or one for all."""
    events = np.empty(patients.shape)
    for cell in range(patients.shape[1]):
        odds = p = log_none = side = 0.0
        for trial in range(patients.shape[0]):
            if trial < log_odds.shape[0]:
                # The rarer outcome is the one that is counted.
                side = -1.0 if log_odds[trial, cell] > 0 else 1.0
                odds = math.exp(side * log_odds[trial, cell])
                p, log_none = odds / (1 + odds), -math.log1p(odds)
            n = patients[trial, cell]
            variance, count = n * p * (1 - p), 0.0
            if variance >= _NEARLY_NORMAL:
                z, sd = side * normal[trial, cell], math.sqrt(variance)
                skew = (1 - 2 * p) * (z * z - 1) / 6
                tail = ((2 * p * p - 2 * p - 1) * z**3 + (14 * p * (1 - p) - 2) * z) / (72 * sd)
                count = min(max(np.floor(n * p + sd * z + skew + tail + 0.5), 0.0), n)
            elif n > 0:
                left = uniform[trial, cell] if side > 0 else 1 - uniform[trial, cell]
                mass, at = math.exp(n * log_none), 0
                while left > mass and at < n and at < len(_RECIPROCALS):
                    left -= mass
                    mass *= odds * (n - at) * _RECIPROCALS[at]
                    at += 1
                count = float(at)
            events[trial, cell] = count if side > 0 else n - count
    return events


@kernel
def peaks(
    scores: Array,
    patients: Array,
    events: Array,
    mean: Array,
    precision: Array,
    start: Array,
    hold_effect: bool,
) -> tuple[Array, Array, Array, Array, Array]:
    """As `maximise`, for a level, an effect and a slope. The treated cells come first."""
    count, half = patients.shape[0], scores.shape[0]
    beta, covariance = np.empty((count, 3)), np.empty((count, 3, 3))
    log_determinant, height, effect_gradient = np.empty(count), np.empty(count), np.empty(count)
    farthest, odds = np.abs(scores).max(), np.empty(2 * half)
    for t in range(count):
        b0, b1, b2 = start[t, 0], start[t, 1], start[t, 2]
        treated = total = weighted = 0.0
        for k in range(half):
            treated += events[t, k]
            total += events[t, k] + events[t, half + k]
            weighted += scores[k] * (events[t, k] + events[t, half + k])
        for attempt in range(MOST_STEPS):
            e0, e1, e2 = b0 - mean[0], b1 - mean[1], b2 - mean[2]
            g0 = total - precision[0] * e0
            g1 = treated - precision[1] * e1
            g2 = weighted - precision[2] * e2
            arm = h00 = h02 = h12 = h22 = 0.0
            ratio = math.exp(min(b1, 200.0))
            for k in range(half):
                m = scores[k]
                control = math.exp(min(b0 + b2 * m, 200.0))
                odds[k], odds[half + k] = control * ratio, control
                q1, q0 = 1 / (1 + control * ratio), 1 / (1 + control)
                mean1, mean0 = patients[t, k] * odds[k] * q1, patients[t, half + k] * control * q0
                both = mean1 * q1 + mean0 * q0
                g0 -= mean1 + mean0
                g1 -= mean1
                g2 -= m * (mean1 + mean0)
                arm += mean1 * q1
                h12 += m * mean1 * q1
                h00 += both
                h02 += m * both
                h22 += m * m * both
            h00, h11, h22 = h00 + precision[0], arm + precision[1], h22 + precision[2]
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
            if size * max(gain, 1.0) > SMALL_STEP and attempt < MOST_STEPS - 1:
                share = (1 + math.log(size)) / size if size > 1 else 1.0
                b0, b1, b2 = b0 + share * s0, b1 + share * s1, b2 + share * s2
                continue
            found = total * b0 + treated * b1 + weighted * b2
            for cell in range(2 * half):
                found -= patients[t, cell] * math.log(1 + odds[cell])
            prior_squares = precision[0] * e0 * e0 + precision[1] * e1 * e1 + precision[2] * e2 * e2
            height[t] = found + (gain - prior_squares) / 2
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
    return beta, covariance, log_determinant, height, effect_gradient

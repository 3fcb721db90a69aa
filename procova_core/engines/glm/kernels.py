"""The fits of a level, an effect and a slope, as templates that each family compiles for itself.

They follow `newton` and `laplace`, which serve any number of coefficients, and a test holds them to
those. Each step serves a SIMD vector of trials, and no trial's result depends on the others.
Counts are indexed by cell and trial. The cells are the treated strata and then the controls, at the
same `scores`. A prior is a row of means and a row of precisions.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from procova_core.core.base import Array
from procova_core.engines.glm.laplace import FEW_EVENTS, NEAREST_Z
from procova_core.engines.glm.newton import MOST_STEPS, SMALL_STEP
from procova_core.simulation.compiling import inlined, template
from procova_core.simulation.simd import (
    WIDTH,
    Vector,
    any_of,
    as_vector,
    copysign,
    load,
    sqrt,
    store,
    where,
)
from procova_core.simulation.simd_math import exp, log, ndtr

# Far below the 709 at which exp overflows, so that products of two stay finite.
_LARGEST_ETA = 200.0
Triple = tuple[Vector, Vector, Vector]
CellDerivatives = Callable[[Vector, Vector, Vector], tuple[Vector, Vector]]
"""Two derivatives of a cell's log likelihood, from its events, its patients and exp(η)."""


class TrialVector(NamedTuple):
    """The vector of trials that starts at the column `first` of these counts."""

    scores: Array
    patients: Array
    events: Array
    first: int


class TrialModes(NamedTuple):
    """The `Mode` of a vector of trials. The log posterior is NaN where a fit did not converge."""

    beta: Triple
    covariance: tuple[Triple, Triple, Triple]
    log_determinant: Vector
    log_posterior: Vector
    effect_gradient: Vector


TrialFitter = Callable[[TrialVector, Array, Triple, bool], TrialModes]
"""A family's own copy of `newton`, without its first two arguments."""


@inlined
def _counts(trials: TrialVector, cell: int) -> tuple[Vector, Vector]:
    return load(trials.events, cell, trials.first), load(trials.patients, cell, trials.first)


@inlined
def fewest_events(largest_mean: float, trials: TrialVector) -> Vector:
    """Give `GroupedData.fewest_events`, for a family whose mean has this bound."""
    half, fewest = len(trials.scores), as_vector(math.inf)
    for arm in range(2):
        events = patients = as_vector(0.0)
        for cell in range(arm * half, (arm + 1) * half):
            y, n = _counts(trials, cell)
            events, patients = events + y, patients + n
        fewest = min(fewest, min(events, largest_mean * patients - events))
    return fewest


@inlined
def load_triple(matrix: Array, first: int) -> Triple:
    return load(matrix, 0, first), load(matrix, 1, first), load(matrix, 2, first)


@inlined
def _exp(eta: Vector) -> Vector:
    return exp(min(eta, _LARGEST_ETA))


@inlined
def _exp_etas(control_eta: Vector, effect: Vector, ratio: Vector) -> tuple[Vector, Vector]:
    """Give exp(η) in both arms of a stratum, where `ratio` is exp(effect)."""
    control, is_extreme = _exp(control_eta), abs(effect) + abs(control_eta) >= _LARGEST_ETA
    if any_of(is_extreme):
        return where(is_extreme, _exp(control_eta + effect), control * ratio), control
    return control * ratio, control


@template
def score_and_information(
    derivatives: CellDerivatives, trials: TrialVector, beta: Triple
) -> tuple[Triple, tuple[Vector, ...]]:
    """Give the log likelihood's gradient, and its negated Hessian's entries 00, 01, 02, 12 and 22.

    The entry 11 equals 01, as the arm is 0 or 1.
    """
    half, ratio = len(trials.scores), _exp(beta[1])
    g0 = g1 = g2 = h00 = h01 = h02 = h12 = h22 = as_vector(0.0)
    for k in range(half):
        m, (y1, n1), (y0, n0) = trials.scores[k], _counts(trials, k), _counts(trials, half + k)
        treated, control = _exp_etas(beta[0] + beta[2] * m, beta[1], ratio)
        score1, weight1 = derivatives(y1, n1, treated)
        score0, weight0 = derivatives(y0, n0, control)
        score, both = score1 + score0, weight1 + weight0
        g0, g1, g2 = g0 + score, g1 + score1, g2 + m * score
        h01, h12 = h01 + weight1, h12 + m * weight1
        h00, h02, h22 = h00 + both, h02 + m * both, h22 + m * m * both
    return (g0, g1, g2), (h00, h01, h02, h12, h22)


@template
def newton(
    derivatives: CellDerivatives,
    loglike: Callable[[Vector, Vector, Vector, Vector], Vector],
    trials: TrialVector,
    prior: Array,
    start: Triple,
    hold_effect: bool,
) -> TrialModes:
    """Find the trials' modes. `loglike` takes a cell's events, its patients, η and exp(η)."""
    half, (b0, b1, b2), farthest = len(trials.scores), start, 0.0
    for k in range(half):
        farthest = max(farthest, abs(trials.scores[k]))
    free = 0.0 if hold_effect else 1.0
    for _ in range(MOST_STEPS):
        gradient, information = score_and_information(derivatives, trials, (b0, b1, b2))
        (g0, g1, g2), (h00, h01, h02, h12, h22) = gradient, information
        e0, e1, e2 = b0 - prior[0, 0], b1 - prior[0, 1], b2 - prior[0, 2]
        g0, g1, g2 = g0 - prior[1, 0] * e0, g1 - prior[1, 1] * e1, g2 - prior[1, 2] * e2
        h00, h11, h22 = h00 + prior[1, 0], h01 + prior[1, 1], h22 + prior[1, 2]
        a01, a11, a12, f1 = free * h01, free * h11 + (1 - free), free * h12, free * g1
        # By elimination, which keeps its digits where one direction is nearly flat.
        v0 = 1 / h00
        r1, r2 = a01 * v0, h02 * v0
        v1 = 1 / max(a11 - r1 * a01, 1e-14 * a11)
        r3 = (a12 - r1 * h02) * v1
        v2 = 1 / max(h22 - r2 * h02 - r3 * (a12 - r1 * h02), 1e-14 * h22)
        s2 = (g2 - r2 * g0 - r3 * (f1 - r1 * g0)) * v2
        s1 = (f1 - r1 * g0) * v1 - r3 * s2
        s0 = g0 * v0 - r1 * s1 - r2 * s2
        size = max(abs(s0), abs(s0 + s1)) + abs(s2) * farthest
        gain = s0 * g0 + s1 * f1 + s2 * g2
        is_moving = size * max(gain, 1.0) > SMALL_STEP
        if not any_of(is_moving):
            break
        # A trial that has settled stays where it is, and so repeats its last step.
        share = where(is_moving, 1.0, 0.0)
        if any_of(size > 1):
            share = where(size > 1, (1 + log(size)) / size, share)
        b0, b1, b2 = b0 + share * s0, b1 + share * s1, b2 + share * s2
    squares = prior[1, 0] * e0 * e0 + prior[1, 1] * e1 * e1 + prior[1, 2] * e2 * e2
    log_posterior, ratio = where(is_moving, math.nan, (gain - squares) * 0.5), _exp(b1)
    for k in range(half):
        eta, (y1, n1), (y0, n0) = (
            b0 + b2 * trials.scores[k],
            _counts(trials, k),
            _counts(trials, half + k),
        )
        treated, control = _exp_etas(eta, b1, ratio)
        log_posterior += loglike(y1, n1, min(eta + b1, _LARGEST_ETA), treated)
        log_posterior += loglike(y0, n0, min(eta, _LARGEST_ETA), control)
    c0 = r1 * r3 - r2
    c01, c02, c12 = -r1 * v1 - c0 * r3 * v2, c0 * v2, -r3 * v2
    c00, c11 = v0 + r1 * r1 * v1 + c0 * c02, v1 - r3 * c12
    return TrialModes(
        (b0 + s0, b1 + s1, b2 + s2),
        ((c00, c01, c02), (c01, c11, c12), (c02, c12, v2)),
        log(v0 * v1 * v2),
        log_posterior,
        g1 - h01 * s0 - h11 * s1 - h12 * s2,
    )


@template
def batch_modes(fit: TrialFitter, arguments: tuple[Any, ...]) -> Array:
    """Give a `Mode`'s 15 numbers, by trial. `starts` has a column for each, or one for all."""
    scores, patients, events, prior, starts, hold_effect = arguments
    found = np.empty((15, patients.shape[1]))
    for t in range(0, patients.shape[1], WIDTH):
        mode = fit(
            TrialVector(scores, patients, events, t), prior, load_triple(starts, t), hold_effect
        )
        rows = mode.beta + mode.covariance[0] + mode.covariance[1] + mode.covariance[2] + mode[2:]
        for row, values in enumerate(rows):
            store(found, row, t, values)
    return found


@template
def batch_prob_null(
    fit: TrialFitter, higher_derivatives: CellDerivatives, arguments: tuple[Any, ...]
) -> Array:
    """Give, in one row, `LaplacePosterior.prob_null` with no levels, or NaN where a fit failed.

    `priors` are the informative and the flat one. The flat one's mode is the other's start.
    """
    scores, patients, events, largest_mean, priors, prior_log_odds, sign, starts, cut = arguments
    found, cells = np.empty((1, patients.shape[1])), np.empty((len(patients), 5 * WIDTH))
    for t in range(0, patients.shape[1], WIDTH):
        trials, start = TrialVector(scores, patients, events, t), load_triple(starts, t)
        has_few = fewest_events(largest_mean, trials) < FEW_EVENTS
        evidence = null = flat_evidence = flat_null = as_vector(0.0)
        for at in range(1, -1, -1):
            mode, flat_evidence, flat_null = fit(trials, priors[at], start, False), evidence, null
            start, evidence = mode.beta, mode.log_posterior + mode.log_determinant * 0.5
            if any_of(has_few):
                term = _second_order(higher_derivatives, trials, mode, cells)
                evidence += where(has_few, term, 0.0)
            null = ndtr(-sign * _r_star(fit, trials, priors[at], mode, cut))
        weight = 1 / (1 + exp(flat_evidence - evidence - prior_log_odds))
        store(found, 0, t, weight * null + (1 - weight) * flat_null)
    return found


@template
def _r_star(
    fit: TrialFitter, trials: TrialVector, prior: Array, mode: TrialModes, cut: float
) -> Vector:
    """Give `LaplaceComponent.r_star`, or NaN where a fit did not converge."""
    (b0, b1, b2), (c0, c1, c2) = mode.beta, mode.covariance[1]
    root_precision = 1 / sqrt(c1)
    wald = (b1 - cut) * root_precision
    taken = copysign(max(abs(wald), NEAREST_Z), wald)
    step = taken * root_precision
    held = fit(trials, prior, (b0 - c0 * step, b1 - c1 * step, b2 - c2 * step), True)
    r = copysign(sqrt(2 * max(mode.log_posterior - held.log_posterior, 1e-12)), wald)
    ratio = log(max(held.effect_gradient / r, 1e-300))
    return r + (ratio + (mode.log_determinant - held.log_determinant) * 0.5) / r + wald - taken


@template
def _second_order(
    higher_derivatives: CellDerivatives, trials: TrialVector, mode: TrialModes, cells: Array
) -> Vector:
    """Sum `LaplaceComponent.second_order` over pairs of cells. `cells` is room to work in."""
    half, (b0, b1, b2), total = len(trials.scores), mode.beta, as_vector(0.0)
    (c00, c01, c02), (_, c11, c12), (_, _, c22) = mode.covariance
    for r in range(2 * half):
        arm, m = (1.0, trials.scores[r]) if r < half else (0.0, trials.scores[r - half])
        with0, with1 = c00 + arm * c01 + m * c02, c01 + arm * c11 + m * c12
        with2 = c02 + arm * c12 + m * c22
        variance, (y, n) = with0 + arm * with1 + m * with2, _counts(trials, r)
        third, fourth = higher_derivatives(y, n, _exp(b0 + arm * b1 + m * b2))
        for at, values in enumerate((with0, with1, with2, third, variance)):
            store(cells, r, at * WIDTH, values)
        total += (5 / 3 * third * third * variance - fourth) * variance * variance * (1 / 8)
        for s in range(r):
            covariance = load(cells, s, 0) + arm * load(cells, s, WIDTH)
            covariance += m * load(cells, s, 2 * WIDTH)
            both = variance * load(cells, s, 4 * WIDTH) * 0.25 + covariance * covariance * (1 / 6)
            total += third * load(cells, s, 3 * WIDTH) * covariance * both
    return min(max(total, -0.5), 0.5)

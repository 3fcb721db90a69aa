"""The binary outcome's posterior, its shortcut and its comparators, each checked independently."""

import math
from typing import Any

import numpy as np
import pandas as pd
import scipy
from scipy import special

from procova_core.core.base import Array
from procova_core.endpoints.glm.prior import GlmPrior
from procova_core.endpoints.interface.fit import Arm, TrialFit
from procova_core.endpoints.interface.kind import IN_ERRORS, CheckRule
from procova_core.engines.glm.binomial import BINOMIAL
from procova_core.engines.glm.compiled import maximise_simulated
from procova_core.engines.glm.family import GroupedData
from procova_core.engines.glm.laplace import LaplacePosterior
from procova_core.plan.opening import load_plan
from procova_core.plan.plan import Plan

_SCORES = np.array([1.0, 2, 3, 5])
_HISTORY = np.array([[60, 80, 70, 30], [9, 18, 24, 17]])
_SHIFT_SD = 0.2
# Patients and events at each score, treated first: agreement, conflict, and no event in an arm.
TRIALS = np.array(
    [
        [[10, 14, 12, 6, 6, 9, 8, 3], [3, 6, 7, 5, 1, 2, 3, 2]],
        [[10, 14, 12, 6, 6, 9, 8, 3], [8, 12, 11, 6, 4, 7, 7, 3]],
        [[4, 3, 2, 1, 3, 3, 3, 1], [0, 0, 0, 0, 0, 1, 1, 1]],
    ]
)
STATSMODELS = {
    "procova": (0.880282714, 0.560516119, 0.0542438397),
    "unadjusted": (0.810930216, 0.525160595, 0.0579766707),
}
"""The first trial's estimate, its SE and the likelihood ratio's p, from statsmodels."""
_ARM, _SCORE = np.repeat([1.0, 0.0], 4), np.tile(_SCORES, 2)


def as_rows(patients: Array, events: Array, scores: Array = _SCORES) -> Arm:
    outcome = np.concatenate([np.arange(n) < e for n, e in zip(patients, events, strict=True)])
    return Arm(outcome * 1.0, np.repeat(scores, patients.astype(int)))


def _plan() -> Plan:
    rows = as_rows(*_HISTORY)
    frame = pd.DataFrame({"y": rows.outcome, "m": rows.score})
    return load_plan(
        {
            "history": {"file": frame, "outcome": "y", "score": "m", "endpoint": "binary"},
            "design": {"n_treated": 42, "n_control": 26, "effect": 1, "direction": "higher"},
            "prior": {"shift_sd": _SHIFT_SD},
        }
    )


def _fit(plan: Plan, patients: Array, events: Array) -> TrialFit:
    return plan.endpoint.fit(as_rows(patients[:4], events[:4]), as_rows(patients[4:], events[4:]))


def _literal_prior() -> tuple[Array, Array, Array]:
    """The model's rows, both components' mean, and each one's SDs, from the definitions."""
    (n, events), line = _HISTORY, np.column_stack([_SCORES**0, _SCORES])
    a, b = scipy.optimize.fsolve(
        lambda beta: (events - n * special.expit(line @ beta)) @ line, [0, 0]
    )
    information = n * special.expit(a + b * _SCORES) * special.expit(-a - b * _SCORES)
    centre, u = np.average(_SCORES, weights=information), n.sum() / information.sum()
    squares = u * information @ (_SCORES - centre) ** 2
    ratios = [[1 / n.sum() + _SHIFT_SD**2 / u, 4, 1 / squares], [1, 4, n.sum() / squares]]
    x = np.column_stack([_ARM**0, _ARM, _SCORE - centre])
    return x, np.array([a + b * centre, 0, b]), np.sqrt(u * np.array(ratios))


def posterior_against_grid() -> list[float]:
    (x, mean, sds), plan, gaps = _literal_prior(), _plan(), list[float]()
    effects = np.linspace(-28, 6, 273)
    for patients, events in TRIALS:
        densities = []
        for sd in sds:
            steps = np.linspace(-1, 1, 81)
            level = mean[0] + min(7 * sd[0], 9) * steps[:, None, None]
            slope = mean[2] + min(7 * sd[2], 5) * steps[:, None]
            log = sum(
                scipy.stats.norm.logpdf(*at)
                for at in zip((level, effects, slope), mean, sd, strict=True)
            )
            for row, n, e in zip(x, patients, events, strict=True):
                odds = level + row[2] * slope + (effects if row[1] else 0)
                log = log + e * odds - n * np.log1p(np.exp(odds))
            densities.append(np.exp(log).sum(axis=(0, 1)) * np.ptp(level) * np.ptp(slope))
        density, fit = sum(densities) / np.sum(densities), _fit(plan, patients, events)
        estimate, below = density @ effects, effects <= 1e-9
        gaps += [
            fit.log_bayes_factor - math.log(densities[0].sum() / densities[1].sum()),
            fit.effect.estimate - estimate,
            fit.effect.sd - math.sqrt(density @ (effects - estimate) ** 2),
            fit.prob_below(0) - scipy.integrate.simpson(density[below]),
        ]
    return gaps


def _shortcut(plan: Plan, patients: Array, events: Array) -> LaplacePosterior:
    """Approximate the posterior as the simulation does."""
    prior = plan.endpoint.prior
    assert isinstance(prior, GlmPrior)
    standard = (_SCORE - prior.history.score_mean) / prior.history.score_sd
    counts: Any = np.array(np.broadcast_arrays(patients, events), float)
    data = GroupedData(BINOMIAL, np.column_stack([_ARM**0, _ARM, standard]), *counts)
    priors = prior.mixture.on_coefficients(3, False)
    return LaplacePosterior.of(
        data, priors, prior.mixture.log_odds, priors[1].mean, maximise_simulated
    )


def calibration() -> list[float]:
    """Drawn from the prior, the true effect's posterior quantile is uniform."""
    (x, mean, sds), plan, rng, count = _literal_prior(), _plan(), np.random.default_rng(2006), 100
    is_flat, patients = rng.integers(2, size=count), 6 * TRIALS[0, 0]
    beta = mean + sds[is_flat] * rng.standard_normal((count, 3))
    fits = [_fit(plan, patients, e) for e in rng.binomial(patients, special.expit(beta @ x.T))]
    below = [fit.prob_below(effect) for fit, effect in zip(fits, beta[:, 1], strict=True)]
    normal, weights = (
        special.ndtri(np.clip(below, 1e-15, 1 - 1e-15)),
        np.array([f.informative_weight for f in fits]),
    )
    return [
        float(normal.mean() * math.sqrt(count)),
        float((normal @ normal - count) / math.sqrt(2 * count)),
        float(np.sum(1 - is_flat - weights) / math.sqrt(weights @ (1 - weights))),
    ]


def shortcut_against_exact() -> list[float]:
    """Compare the shortcut with integration, in the trials that lie nearest to the threshold."""
    plan, rng, patients = _plan(), np.random.default_rng(1986), TRIALS[0, 0]
    events = rng.binomial(patients, special.expit(-1.6 + 0.5 * _SCORE + 0.4 * _ARM), (4_000, 8))
    prob_null = _shortcut(plan, patients, events.astype(float)).prob_null(0, 1, [0.025])
    nearest = np.argsort(np.abs(prob_null - 0.025))[:16]
    return [prob_null[at] - _fit(plan, patients, events[at]).prob_below(0) for at in nearest]


def comparators_against_statsmodels() -> list[float]:
    fit, gaps = _fit(_plan(), *TRIALS[0]), list[float]()
    for name in ("procova", "unadjusted"):
        found = fit.comparator(name, 0.025)
        gaps += (
            np.divide((found.estimate, found.sd, found.p_value), STATSMODELS[name]) - 1
        ).tolist()
    return gaps


CHECKS = {
    "Binary posterior against integration on a grid": CheckRule(
        posterior_against_grid, "difference", 0.002
    ),
    "Binary calibration on data drawn from the prior": CheckRule(calibration, IN_ERRORS, 4),
    "Binary shortcut against the exact rule": CheckRule(
        shortcut_against_exact, "difference in probability", 0.001
    ),
    "Binary comparators against statsmodels": CheckRule(
        comparators_against_statsmodels, "relative error", 1e-06
    ),
}

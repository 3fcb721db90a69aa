"""The posterior, the comparator and the simulation for counts, each checked independently."""

import math
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
import scipy
from scipy import special

from procova_core.core.base import Array
from procova_core.endpoints.interface.fit import Arm, TrialFit
from procova_core.endpoints.interface.kind import IN_ERRORS, CheckRule
from procova_core.plan.opening import load_plan
from procova_core.plan.plan import Plan

DESIGN = {"n_treated": 100, "n_control": 50, "effect": -0.45, "direction": "lower", "follow_up": 1}
STATSMODELS = (-0.578179709, 0.363230491)
"""The estimate for `small_trial` and its SE, from statsmodels."""


def count_patients(
    count: int, seed: int, effect: float = 0.0, dispersion: float = 0.5
) -> pd.DataFrame:
    """Simulate patients, of whom every second one is treated."""
    rng, arm = np.random.default_rng(seed), np.arange(count) % 2
    score, years = rng.normal(0, 0.5, count), np.minimum(rng.exponential(6, count) + 0.05, 1)
    rate = rng.gamma(1 / dispersion, dispersion, count) * np.exp(0.4 + score + effect * arm)
    return pd.DataFrame(
        {"attacks": rng.poisson(rate * years), "score": score, "years": years, "arm": arm}
    )


def count_plan(**design: Any) -> Plan:
    keys = {"endpoint": "count", "outcome": "attacks", "exposure": "years", "score": "score"}
    history = keys | {"file": count_patients(500, 1)}
    return load_plan(
        {"history": history, "prior": {"gamma": 2, "shift_sd": 0.1}, "design": DESIGN | design}
    )


def small_trial() -> pd.DataFrame:
    at = np.arange(60)
    arm, score, years = at % 2, np.sin(3 * at).round(2) / 2, 1 - at % 5 / 8
    attacks = np.floor((7 * at % 11) ** 2 / 14 * years * np.exp(score - 0.5 * arm))
    return pd.DataFrame({"attacks": attacks, "score": score, "years": years, "arm": arm})


def _fit(plan: Plan, rows: pd.DataFrame) -> TrialFit:
    arms = (rows[rows["arm"] == arm].to_numpy(float) for arm in (1, 0))
    return plan.endpoint.fit(*(Arm(own[:, 0], own[:, 1], others=own[:, 2:3]) for own in arms))


def _components(plan: Plan) -> tuple[Array, Array]:
    """Give both components' means, and each one's variances, from the definitions."""
    values, u = plan.prior_values, plan.prior_values["variance"]
    effect = 4 * max(u, 1)
    variances = [
        [u * values["k0"], effect, u * values["k2"]],
        [max(u, 1), effect, u * values["k_slope"]],
    ]
    return np.array([values["intercept"], 0, values["slope"]]), np.array(variances)


def posterior_against_grid() -> list[float]:
    plan, rows, densities = count_plan(), small_trial(), []
    (means, variances), centre = _components(plan), plan.history.summary.score_mean
    effects, steps = np.linspace(-2.4, 1.6, 41), np.linspace(-1, 1, 17)
    for sds in np.sqrt(variances):
        level, slope = (
            means[j] + min(5 * sds[j], reach) * steps for j, reach in ((0, 1.4), (2, 2.4))
        )
        b0, b1, b2, log_k = np.meshgrid(
            level, effects, slope, 2.6 * steps - 0.6, indexing="ij", sparse=True
        )
        log, size = (
            sum(map(scipy.stats.norm.logpdf, (b0, b1, b2, log_k), [*means, 0], [*sds, 2])),
            np.exp(-log_k),
        )
        for y, score, years, arm in rows.to_numpy():
            mean = years * np.exp(b0 + (b1 if arm else 0) + b2 * (score - centre))
            ways = special.gammaln(y + size) - special.gammaln(size) - special.gammaln(y + 1)
            log = log + (
                ways + size * np.log(size) + y * np.log(mean) - (y + size) * np.log(size + mean)
            )
        densities.append(np.exp(log).sum(axis=(0, 2, 3)) * np.ptp(level) * np.ptp(slope))
    density, fit = sum(densities) / np.sum(densities), _fit(plan, rows)
    return [
        fit.informative_weight - densities[0].sum() / np.sum(densities),
        fit.effect.estimate - density @ effects,
        fit.effect.sd - math.sqrt(density @ effects**2 - (density @ effects) ** 2),
        fit.prob_below(0) - scipy.integrate.simpson(density[effects <= 1e-9]),
    ]


def comparator_against_statsmodels() -> list[float]:
    found = _fit(count_plan(), small_trial()).comparator("procova", 0.025)
    return (np.divide((found.estimate, found.sd), STATSMODELS) - 1).tolist()


def power_against_rpact() -> list[float]:
    """Find the power at the sizes that rpact 4.3.0 gives for 80%."""
    gaps = []
    for rate, ratio, dispersion, follow_up, arm in (
        (1.2, 0.7, 0.5, 1, 187),
        (0.8, 0.85, 0.4, 0.75, 1316),
    ):
        study = {"study": "A", "n": 500, "events": round(500 * rate), "time_at_risk": 500}
        history = {
            "endpoint": "count",
            "outcome": "y",
            "summaries": [study],
            "assumed_dispersion": dispersion,
        }
        design = {
            "n_treated": arm,
            "n_control": arm,
            "effect": {"rate_ratio": ratio},
            "follow_up": follow_up,
        }
        trials = load_plan({"history": history, "design": DESIGN | design}).endpoint.like_history()
        gaps.append(trials.comparator("procova", 0.025).power - 0.8)
    return gaps


def rates_in_rows(plan: Plan, shift: float, effect: float, count: int, seed: int = 0) -> Array:
    """Give the shares of trials of patients in which the posterior and Wald's test succeed.

    Each trial's κ is found on a grid, and the posterior at each is Laplace's, with its skewness.
    """
    fit: Any = plan.history.summary
    design: Any = plan.design
    rng, arm = np.random.default_rng(seed), np.repeat([1.0, 0.0], design.arms)
    score = rng.choice(
        plan.history.require_rows("The check").score - fit.score_mean, (count, len(arm))
    )
    time = np.minimum(
        rng.exponential(1 / (design.loss_rate or 1e-12), score.shape), design.follow_up
    )
    mean = time * np.exp(fit.level + shift + effect * arm + fit.beta2 * score)
    y = rng.poisson(mean * rng.gamma(1 / fit.dispersion, fit.dispersion, score.shape))
    x, (means, variances) = (
        np.stack(np.broadcast_arrays(1.0, arm, score), axis=-1),
        _components(plan),
    )
    beta, found = np.tile([fit.level + shift, effect, fit.beta2], (count, 1)), []
    log_dispersions = math.log(fit.dispersion) + np.linspace(-16, 8, 7) / len(arm) ** 0.5
    for precision, log_k in product(1 / np.vstack([variances, np.full(3, 1e8)]), log_dispersions):
        size = math.exp(-log_k)
        for _ in range(4 if log_k == log_dispersions[0] else 2):
            mean = time * np.exp((x @ beta[..., None])[..., 0])
            weights = size / (size + mean)
            covariance = np.linalg.inv(x.mT * (mean * weights)[:, None] @ x + np.diag(precision))
            gradient = (((y - mean) * weights)[:, None] @ x)[:, 0] - precision * (beta - means)
            beta = beta + (covariance @ gradient[..., None])[..., 0]
        terms = (special.gammaln(np.arange(y.max() + 1) + size) - special.gammaln(size))[y]
        height = np.sum(terms + size * np.log(weights) + y * np.log1p(-weights), axis=1)
        volume = np.linalg.slogdet(covariance * precision)[1] - (beta - means) ** 2 @ precision
        sd, third = np.sqrt(covariance[:, 1, 1]), mean * weights * (2 * weights - 1)
        along = x @ covariance
        moved = -np.sum(third * along[..., 1] * np.sum(along * x, axis=-1), axis=1) / 2
        z, skewness = (
            np.clip((beta[:, 1] + moved) / sd, -5, 5),
            -np.sum(third * along[..., 1] ** 3, axis=1) / sd**3,
        )
        tail = special.ndtr(z + skewness * (z**2 - 1) / 6)
        found.append((height, height + volume / 2 - log_k**2 / 8, tail, beta[:, 1] / sd))
    heights, evidences, tails, z = np.moveaxis(np.array(found), 1, 0)
    prob_null = np.sum(special.softmax(evidences[:14], axis=0) * tails[:14], axis=0)
    p = special.ndtr(np.sum(special.softmax(2 * heights[14:], axis=0) * z[14:], axis=0))
    return np.mean(np.array([prob_null, p]) < 0.025, axis=1)


def rates_in_planner(plan: Plan, shift: float, *, null: bool) -> Array:
    trials = plan.at_fine_precision().endpoint.like_history()
    own, test = (
        trials.success_rates([shift], ["type1_error", "power"]),
        trials.comparator("procova", 0.025, shift),
    )
    return np.array([own[0].mean(), test.type1_error] if null else [own[1].mean(), test.power])


def planning_against_rows() -> list[float]:
    plan, count, gaps = (
        count_plan(n_treated=50, n_control=30, effect=-0.6, loss_rate=0.3),
        2_500,
        list[float](),
    )
    for shift, effect in ((-0.4, 0.0), (0.0, -0.6)):
        ours, theirs = (
            rates_in_planner(plan, shift, null=not effect),
            rates_in_rows(plan, shift, effect, count),
        )
        gaps += ((ours - theirs) / np.sqrt(theirs * (1 - theirs) / count)).tolist()
    return gaps


CHECKS = {
    "Counts: posterior against integration on a grid": CheckRule(
        posterior_against_grid, "difference", 0.002
    ),
    "Negative binomial regression against statsmodels": CheckRule(
        comparator_against_statsmodels, "relative error", 1e-5
    ),
    "Counts: power at rpact's sizes": CheckRule(power_against_rpact, "difference in power", 0.01),
    "Counts: planning against patient rows": CheckRule(planning_against_rows, IN_ERRORS, 4),
}

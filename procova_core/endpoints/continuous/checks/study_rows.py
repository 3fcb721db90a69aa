"""The next study, learnt from patient rows by brute force. Shares no code with the rest."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import integrate, optimize, special, stats

from procova_core.core.base import Array
from procova_core.endpoints.continuous.checks.patient_rows import Draw


def predictive(estimates: Array, errors: Array, scale: float) -> tuple[float, float]:
    """The mean and variance of a new study's value, from a grid over the mean and τ."""
    tau = np.linspace(0, 7 * scale + 2 * np.ptp(estimates), 401)[:, None]
    # Given τ, the mean's posterior lies within the estimates, give or take this.
    width = np.sqrt((errors.max() ** 2 + tau**2) / len(estimates))
    reach = 8 * width + np.ptp(estimates) / 2
    mu = (estimates.min() + estimates.max()) / 2 + reach * np.linspace(-1, 1, 801)
    log_density = stats.halfnorm.logpdf(tau, scale=scale) + sum(
        stats.norm.logpdf(estimate, mu, np.hypot(error, tau))
        for estimate, error in zip(estimates, errors, strict=True)
    )
    density = np.exp(log_density - log_density.max())

    def integral(values: float | Array) -> float:
        return integrate.trapezoid(integrate.trapezoid(density * values, mu), tau[:, 0])

    mean = integral(mu) / integral(1)
    return mean, integral((mu - mean) ** 2 + tau**2) / integral(1)


def learnt_facts(outcome: Array, score: Array, study: Any, h: float = 0.25) -> dict[str, Any]:
    """Give each quantity's mean and variance, and the scaled inverse χ² that matches the last."""
    groups = [study == name for name in np.unique(study) if np.sum(study == name) >= 10]
    rows = []
    for own in groups or [np.full(len(outcome), True)]:
        y, m, d = outcome[own], score[own], own.sum() / 2 - 1
        line = stats.linregress(m, y)
        squares = np.sum((y - line.intercept - line.slope * m) ** 2)
        log_variance = np.log(squares / 2) - special.psi(d), special.zeta(2, d) ** 0.5
        rows.append([(np.mean(y - m), stats.sem(y - m)), (line.slope, line.stderr), log_variance])
    pooled = stats.linregress(score, outcome)
    sd = np.std(outcome - pooled.slope * score, ddof=2)
    table, scales = np.array(rows), (h * sd, h * sd / score.std(ddof=1), 2 * h)
    level, slope, log_variance = (
        predictive(table[:, at, 0], table[:, at, 1], scale) for at, scale in enumerate(scales)
    )
    df = optimize.bisect(lambda df: special.zeta(2, df / 2) - log_variance[1], 0.01, 1e9)
    df = min(df, len(outcome) - 2)
    return {
        "level": level,
        "slope": slope,
        "log_variance": log_variance,
        "df": df,
        "variance": np.exp(log_variance[0] + special.psi(df / 2)) * 2 / df,
    }


def new_study_rows(facts: Mapping[str, Any], spread: float = 1) -> Draw:
    """Draw patients for trials that each have their own level, slope and log variance."""

    def draw(rng: np.random.Generator, shape: tuple[int, ...], _: Array) -> tuple[Array, Array]:
        level, slope, log_variance = (
            rng.normal(mean, spread * variance**0.5, (shape[0], 1))
            for mean, variance in map(facts["learnt"].get, ("level", "slope", "log_variance"))
        )
        centre = facts["score_mean"]
        score = rng.normal(centre, facts["score_sd"], shape)
        errors = np.exp(log_variance / 2) * rng.standard_normal(shape)
        return centre + level + slope * (score - centre) + errors, score

    return draw

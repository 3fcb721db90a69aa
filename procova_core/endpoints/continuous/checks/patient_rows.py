"""Patient-level simulation and the textbook conjugate update. Shares no code with the rest."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from scipy import special, stats

from procova_core.core.base import Array

_Values = Mapping[str, Any]
Draw = Callable[[np.random.Generator, tuple[int, ...], Array], tuple[Array, Array]]


def history_facts(outcome: Array, score: Array) -> dict[str, Any]:
    slope, intercept = np.polyfit(score - score.mean(), outcome - score.mean(), 1)
    residuals = outcome - score.mean() - intercept - slope * (score - score.mean())
    return {
        "n": len(outcome),
        "beta0": intercept,
        "slope": slope,
        "variance": residuals @ residuals / (len(outcome) - 2),
        "score_mean": score.mean(),
        "score_sd": score.std(ddof=1),
        "difference_variance": np.var(outcome - score),
    }


def components(facts: _Values, prior: _Values, size: int) -> list[tuple]:
    """(log weight, mean, K, df, variance) of the informative and the flat component."""
    get = {key: value for key, value in prior.items() if value is not None}.get
    n, variance, gamma, k = facts["n"], facts["variance"], get("gamma", 1), get("k", 100)
    level, slope = (facts["beta0"], facts["difference_variance"] / size), (facts["slope"], 0)
    df, scale = n - 2, variance
    if get("basis") == "studies":
        level, slope, df, scale = map(facts["learnt"].get, ("level", "slope", "df", "variance"))
    informative = [
        get("k0", gamma / n + get("shift_sd", np.sqrt(level[1])) ** 2 / scale),
        get("k1", 100),
        get("k2", gamma / ((n - 1) * facts["score_sd"] ** 2) + slope[1] / scale),
    ]
    flat = [k, k, get("k_slope", k / variance)]
    centre = [level[0], 0, slope[0]]
    return [
        (np.log(get("alpha1", 1)), centre, informative, get("variance_df", df), scale),
        (np.log(get("alpha2", 1)), [0, 0, 0], flat, get("nu0", 1), get("sigma0_sq", variance)),
    ]


def _rule(design: _Values) -> tuple[int, float, float]:
    """The sign of a benefit, the margin, and the effect on the null's boundary."""
    sign, margin = 1 if design["direction"] == "higher" else -1, design.get("margin", 0)
    return sign, margin, -sign * margin


def conjugate_update(
    x: Array, y: Array, size: Any, parts: list[tuple], design: _Values
) -> dict[str, Array]:
    """The posterior of each trial, from its design matrix and its centred outcomes."""
    gram, moment = x.mT @ x, x.mT @ y[..., None]
    sign, margin, truth = _rule(design)
    logs, means, variances, benefits, belows = [], [], [], [], []
    for log_weight, centre, k, df, variance in parts:
        centre, k = np.array(centre, float), np.array(k, float)
        precision = gram + np.diag(1 / k)
        covariance = np.linalg.inv(precision)
        beta = (covariance @ (moment + (centre / k)[:, None]))[..., 0]
        squares = ((y - (x @ beta[..., None])[..., 0]) ** 2).sum(axis=1)
        squares += df * variance + ((beta - centre) ** 2 / k).sum(axis=1)
        logs.append(
            log_weight
            + special.gammaln((df + size) / 2)
            - special.gammaln(df / 2)
            + df / 2 * np.log(df * variance)
            - (df + size) / 2 * np.log(squares)
            - (np.log(k).sum() + np.linalg.slogdet(precision)[1]) / 2
        )
        scale = np.sqrt(squares / (df + size) * covariance[:, 1, 1])
        means.append(beta[:, 1])
        variances.append(scale**2 * (df + size) / (df + size - 2))
        benefits.append(stats.t.cdf((sign * beta[:, 1] + margin) / scale, df + size))
        belows.append(stats.t.cdf((truth - beta[:, 1]) / scale, df + size))
    weights = special.softmax(np.array(logs), axis=0)
    mean = (weights * means).sum(axis=0)
    posterior_variance = (weights * (np.array(variances) + (np.array(means) - mean) ** 2)).sum(0)
    return {
        "prob_benefit": (weights * benefits).sum(axis=0),
        "success": (weights * benefits).sum(axis=0) > design.get("threshold", 0.975),
        "bias": mean - truth,
        "informative_weight": weights[0],
        "variance": posterior_variance,
        "coverage": np.abs((weights * belows).sum(axis=0) - 0.5) < 0.475,
    }


def fit(
    outcome: Array, score: Array, treated: Array, parts: list[tuple], design: _Values
) -> dict[str, Array]:
    """Analyse each row of `outcome` and `score` as one trial."""
    size = len(treated)
    mean_score = score.mean(axis=1, keepdims=True)
    x = np.stack(np.broadcast_arrays(1.0, treated, score - mean_score), axis=-1)
    y = outcome - mean_score
    found = conjugate_update(x, y, size, parts, design)
    gram, moment = x.mT @ x, x.mT @ y[..., None]
    sign, margin, truth = _rule(design)
    inverse = np.linalg.inv(gram)
    least_squares = inverse @ moment
    residuals = y - (x @ least_squares)[..., 0]
    rss, estimate = (residuals**2).sum(axis=1), least_squares[:, 1, 0]
    hat = x @ inverse
    hc3 = np.sqrt(((hat[..., 1] * residuals / (1 - (hat * x).sum(axis=-1))) ** 2).sum(axis=1))
    threshold = design.get("threshold", 0.975)
    critical = stats.t.ppf(threshold, size - 3)
    reference = rss / (size - 5) * inverse[:, 1, 1]
    arms = (sign * outcome[:, treated == 1] + margin, sign * outcome[:, treated == 0])
    return found | {
        "variance_reduction": 1 - found["variance"] / reference,
        "trial_ess": size * reference / found["variance"],
        "procova_error": estimate - truth,
        "procova_t": (sign * estimate + margin) / np.sqrt(rss / (size - 3) * inverse[:, 1, 1]),
        "procova_hc3_t": (sign * estimate + margin) / hc3,
        "procova": sign * estimate + margin
        > critical * np.sqrt(rss / (size - 3) * inverse[:, 1, 1]),
        "procova_hc3": sign * estimate + margin > critical * hc3,
        "unadjusted": stats.ttest_ind(*arms, axis=1, alternative="greater").pvalue < 1 - threshold,
    }


def normal_rows(facts: _Values, errors: Callable | None = None, **changes: float) -> Draw:
    """Draws from the historical line, or from a changed population."""
    world = {**facts, **changes}
    errors = errors or (lambda rng, shape, treated: rng.standard_normal(shape))

    def draw(
        rng: np.random.Generator, shape: tuple[int, ...], treated: Array
    ) -> tuple[Array, Array]:
        score = rng.normal(world["score_mean"], world["score_sd"], shape)
        line = facts["beta0"] + facts["score_mean"] + world["slope"] * (score - facts["score_mean"])
        return line + np.sqrt(world["variance"]) * errors(rng, shape, treated), score

    return draw


def simulate(
    facts: _Values,
    design: _Values,
    prior: _Values,
    *,
    shift: Any = 0.0,
    effect: Any = 0.0,
    draw: Draw | None = None,
    trials: int = 10_000,
    seed: int = 0,
) -> dict[str, Array]:
    """Give each trial's results. `shift` and `effect` may hold one value a trial."""
    rng, draw = np.random.default_rng(seed), draw or normal_rows(facts)
    treated = np.repeat([1.0, 0.0], [design["n_treated"], design["n_control"]])
    parts = components(facts, prior, len(treated))
    shift, effect = (np.broadcast_to(value, trials)[:, None] for value in (shift, effect))
    step, results = max(1, 100_000 // len(treated)), []
    for start in range(0, trials, step):
        some = slice(start, start + step)
        outcome, score = draw(rng, (len(shift[some]), len(treated)), treated)
        results.append(
            fit(outcome + shift[some] + effect[some] * treated, score, treated, parts, design)
        )
    return {name: np.concatenate([result[name] for result in results]) for name in results[0]}

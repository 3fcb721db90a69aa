"""The binary model on patient rows, from its definitions, with none of the product's code."""

import numpy as np
import pandas as pd
import statsmodels.api as sm
from scipy import special, stats

from procova_core import load_plan
from tests.samples import REFERENCE

HISTORY = pd.read_csv(REFERENCE / "binary_history.csv")


def binary_plan(history=None, design=None, **blocks):
    source = {"file": REFERENCE / "binary_history.csv", "outcome": "outcome", "score": "score"}
    trial = {"n_treated": 100, "n_control": 50, "effect": 0.8, "direction": "higher"}
    return load_plan(
        {
            "history": source | {"endpoint": "binary"} | (history or {}),
            "design": trial | (design or {}),
            "prior": {"shift_sd": 0.15},
        }
        | blocks
    )


def counted_plan(counts, design, **blocks):
    summaries = [{"study": f"S{at}", "n": n, "events": e} for at, (n, e) in enumerate(counts)]
    history = {"summaries": summaries, "outcome": "outcome"}
    return load_plan({"history": history, "design": {"direction": "higher"} | design} | blocks)


def patients(n, level, slope, seed=0):
    rng = np.random.default_rng(seed)
    score = rng.normal(size=n)
    outcome = rng.random(n) < special.expit(level + slope * score)
    return pd.DataFrame({"outcome": outcome * 1, "score": score})


def prior(history=HISTORY, shift_sd=0.15, k=1):
    """The central score, both components' mean, and each one's variances."""
    fit = sm.Logit(history.outcome, sm.add_constant(history.score)).fit(disp=0)
    n, information = len(history), fit.predict() * (1 - fit.predict())
    centre, u = np.average(history.score, weights=information), 1 / information.mean()
    squares, (a, b) = u * information @ (history.score - centre) ** 2, fit.params
    ratios = [[1 / n + shift_sd**2 / u, 4, 1 / squares], [k, 4, k * n / squares]]
    return centre, np.array([a + b * centre, 0, b]), u * np.array(ratios)


def sampled(x, y, mean, variances, count, df=4):
    """For each trial, draws from a t about each component's peak, and their posterior weights."""
    rng, width, draws, logs = np.random.default_rng(0), x.shape[-1], [], []
    uniform = stats.qmc.Sobol(width + 1, seed=rng).random(count)
    spread = stats.norm.ppf(uniform[:, 1:]) / np.sqrt(stats.chi2.ppf(uniform[:, :1], df) / df)
    proposal = stats.multivariate_t(np.zeros(width), df=df).logpdf(spread)
    for variance in variances:
        beta = np.tile(mean, (len(x), 1))
        for _ in range(8 if len(x) > 1 else 60):
            p = special.expit((x @ beta[..., None])[..., 0])
            hessian = x.mT * (p * (1 - p))[:, None] @ x + np.diag(1 / variance)
            gradient = (x.mT @ (y - p)[..., None])[..., 0] - (beta - mean) / variance
            beta += np.linalg.solve(hessian, gradient[..., None])[..., 0].clip(-1, 1)
        root = np.linalg.cholesky(np.linalg.inv(hessian))
        own = beta[:, None] + spread @ root.mT
        odds = own @ x.mT
        log = (odds @ y[..., None])[..., 0] - np.log1p(np.exp(odds.clip(max=700))).sum(axis=-1)
        log -= ((own - mean) ** 2 @ (1 / variance) + np.log(variance).sum()) / 2
        logs.append(log - proposal + np.linalg.slogdet(root)[1][:, None])
        draws.append(own)
    return np.concatenate(draws, axis=1), special.softmax(np.hstack(logs), axis=1)


def prob_positive(x, y, mean, variances):
    parts = np.array_split(np.arange(len(x)), 1 + len(x) // 200)
    each = (sampled(x[at], y[at], mean, variances, 256, df=8) for at in parts)
    return np.concatenate([np.sum(weights * (beta[..., 1] > 0), axis=1) for beta, weights in each])


def rows(arm, centred):
    return np.stack(np.broadcast_arrays(1.0, arm, centred), axis=-1)


def exact_decisions(arms, history_n, history_events, shift_sd):
    """With no score: the probability of benefit at every count of treated and of control events."""
    rate = history_events / history_n
    u, level = 1 / (rate * (1 - rate)), special.logit(rate)
    grid = level + np.arange(-16, 16, 0.04)
    treated, control = (
        stats.binom.pmf(np.arange(n + 1)[:, None], n, special.expit(grid)) for n in arms
    )
    effects = grid[:, None] - grid
    levels = sum(stats.norm.pdf(grid, level, np.sqrt(v)) for v in (u / history_n + shift_sd**2, u))
    joint = stats.norm.pdf(effects, 0, np.sqrt(4 * u)) * levels
    # The trapezoid rule, with Gregory's correction at the cut.
    steps = np.round(effects / 0.04)
    above = (1 + np.sign(steps)) / 2 + np.where(np.abs(steps) == 1, steps / 24, 0)
    return (treated @ (joint * above) @ control.T) / (treated @ joint @ control.T)


def exact_rate(succeeds, treated_rate, control_rate):
    treated, control = (
        stats.binom.pmf(np.arange(n), n - 1, p)
        for n, p in zip(succeeds.shape, (treated_rate, control_rate), strict=True)
    )
    return treated @ succeeds @ control

"""The posterior, the comparators, the calendar and the simulation, each checked independently."""

import math
from typing import Any, cast

import numpy as np
import scipy
from scipy import special

from procova_core.endpoints.interface.fit import Arm, TrialFit
from procova_core.endpoints.interface.kind import IN_ERRORS, CheckRule
from procova_core.endpoints.survival.checks.against_rows import (
    components,
    rates_in_planner,
    rates_in_rows,
    true_model,
    weibull_plan,
)
from procova_core.endpoints.survival.checks.rows import Trials, cells
from procova_core.plan.opening import load_plan
from procova_core.plan.plan import Plan

SMALL: dict[str, Any] = {"n_treated": 40, "n_control": 30, "events": 40, "effect": -0.8}
STATSMODELS = {
    "procova": (-1.15877314, 0.437053988, 0.00400880596),
    "unadjusted": (-0.652075766, 0.410024232, 0.0511885904),
}
"""Cox's estimate for `tied_trial`, its SE, and Wald's or the log-rank p, from statsmodels."""


def tied_trial() -> Trials:
    """Give 36 patients whose times fall on a few scheduled visits."""
    at = np.arange(36)
    arm, score = at % 2, np.sin(3 * at).round(2)
    time = 3 * np.ceil((1 + 7 * at % 11) * np.exp(0.4 * arm - 0.6 * score) / 2)
    return Trials(
        time[None], (at % 4 != at % 3 + 1)[None], np.column_stack([arm, score])[None], time
    )


def _fit(plan: Plan, trials: Trials, at: int = 0) -> TrialFit:
    (arm, score), centre = trials.x[at].T, plan.history.summary.score_mean
    status = trials.event[at, :, None].astype(float)
    arms = (
        Arm(trials.time[at, k], centre + score[k], others=status[k]) for k in (arm == 1, arm == 0)
    )
    return plan.endpoint.fit(*arms)


def posterior_against_grid() -> list[float]:
    plan, trial = weibull_plan(), tied_trial()
    (x,), (exposure,), (events,) = cells(
        true_model(plan).cumulative(trial.time), trial.event, trial.x
    )
    effects, steps, densities = np.linspace(-3, 2, 51), np.linspace(-1, 1, 25), []
    for _, means, variances in components(plan):
        sds = np.sqrt([*variances, 25])
        level, slope = (means[j] + min(6 * sds[j], 2.2) * steps for j in (0, 2))
        beta = np.meshgrid(level, effects, slope, 2 * steps, indexing="ij", sparse=True)
        log = sum(map(scipy.stats.norm.logpdf, beta, [*means, 0], sds))
        log = log + sum(b * total for b, total in zip(beta, events @ x, strict=True))
        factors = (np.exp(b[..., None] * column) for b, column in zip(beta, x.T, strict=True))
        log = log - np.einsum("...i,...i,...i,...i,i", *factors, exposure)
        densities.append(np.exp(log).sum(axis=(0, 2, 3)) * np.ptp(level) * np.ptp(slope))
    density, fit = sum(densities) / np.sum(densities), _fit(plan, trial)
    estimate = density @ effects
    return [
        fit.log_bayes_factor - math.log(densities[0].sum() / densities[1].sum()),
        fit.effect.estimate - estimate,
        fit.effect.sd - math.sqrt(density @ (effects - estimate) ** 2),
        fit.prob_below(0) - scipy.integrate.simpson(density[effects <= 1e-9]),
    ]


def calibration() -> list[float]:
    """Drawn from the prior, the true effect's posterior quantile is uniform."""
    plan, rng, count = (
        weibull_plan(**SMALL).replace(prior={"k1": 0.5}),
        np.random.default_rng(1972),
        40,
    )
    below = []
    for at in rng.integers(2, size=count):
        _, means, variances = components(plan)[at]
        level, effect, slope = rng.normal(means, np.sqrt(variances))
        model = true_model(plan)._replace(slope=slope)
        (trial,) = model.draw(
            rng, 1, plan.design.to_dict() | {"follow_up": 1e3}, level, effect, [25]
        )
        entered = trial.time[0] > 0
        trial = Trials(
            trial.time[:, entered], trial.event[:, entered], trial.x[:, entered], trial.end
        )
        below.append(_fit(plan, trial).prob_below(effect))
    normal = special.ndtri(np.clip(below, 1e-15, 1 - 1e-15))
    return [normal.mean() * math.sqrt(count), (normal @ normal - count) / math.sqrt(2 * count)]


def comparators_against_statsmodels() -> list[float]:
    fit = _fit(weibull_plan(), tied_trial())
    found = [fit.comparator(name, 0.025) for name in ("procova", "unadjusted")]
    ours = [(each.estimate, each.sd, each.p_value) for each in found]
    return (np.divide(ours, list(STATSMODELS.values())) - 1).ravel().tolist()


def _rpact_plan(treated: int, **design: Any) -> Plan:
    study = {"study": "A", "n": 500, "events": 400, "median": 12}
    trial = {"n_treated": treated, "n_control": 400 - treated, "direction": "lower"}
    trial |= {"effect": {"hazard_ratio": 0.7}, "accrual_time": 18, "follow_up": 18}
    return load_plan(
        {
            "history": {"endpoint": "survival", "outcome": "months", "summaries": [study]},
            "design": trial | {"loss_rate": -math.log(0.95) / 12} | design,
        }
    )


def calendar_against_rpact() -> list[float]:
    """Compare with rpact 3.3.4: the months until its events, and the log-rank test's power."""
    published = (
        (200, 246.8, 30.9),
        (267, 277.6, 38.4),
        (200, 83.3, 13.9),
        (200, 166.6, 21.1),
        (200, 249.9, 31.4),
    )
    gaps = []
    for treated, events, months in published:
        plan = _rpact_plan(treated)
        gaps.append(cast(Any, plan.schedule).timing.expected.time_of(events) / months - 1)
    for treated, power in ((200, 0.784), (267, 0.762)):
        trials = _rpact_plan(treated, events=240).endpoint.like_history()
        gaps.append(trials.comparator("unadjusted", 0.025).power / power - 1)
    return list(map(float, gaps))


def planning_against_rows() -> list[float]:
    plan, count, gaps = weibull_plan(**SMALL), 3_000, list[float]()
    for shift, effect in ((-0.4, 0.0), (0.0, plan.design.effect)):
        ours, theirs = (
            rates_in_planner(plan, shift, null=not effect),
            rates_in_rows(plan, shift, effect, count),
        )
        gaps += ((ours - theirs) / np.sqrt(theirs * (1 - theirs) / count)).tolist()
    return gaps


CHECKS = {
    "Time to an event: posterior against integration on a grid": CheckRule(
        posterior_against_grid, "difference", 0.002
    ),
    "Time to an event: calibration on data drawn from the prior": CheckRule(
        calibration, IN_ERRORS, 4
    ),
    "Cox's model and the log-rank test against statsmodels": CheckRule(
        comparators_against_statsmodels, "relative error", 1e-6
    ),
    "Calendar and log-rank power against rpact": CheckRule(
        calendar_against_rpact, "relative error", 0.01
    ),
    "Planning with 40 events against patient rows": CheckRule(planning_against_rows, IN_ERRORS, 4),
}

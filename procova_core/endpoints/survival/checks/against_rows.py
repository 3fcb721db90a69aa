"""The planner's simulated trials, beside trials of patient rows."""

from typing import Any, cast

import numpy as np
import pandas as pd
from scipy import special

from procova_core.core.base import Array
from procova_core.endpoints.survival.checks.rows import TrueModel, cells, cox_z, prob_no_benefit
from procova_core.endpoints.survival.summary import SurvivalSummary
from procova_core.plan.opening import load_plan
from procova_core.plan.plan import Plan
from procova_core.simulation.boundaries import look_rules

DESIGN = {
    "n_treated": 140,
    "n_control": 70,
    "effect": -0.45,
    "direction": "lower",
    "accrual_time": 18,
    "follow_up": 18,
    "events": 125,
    "loss_rate": 0.005,
}
_AT_ONCE = 250


def weibull_patients(count: int, seed: int, effect: float = 0.0) -> pd.DataFrame:
    """Simulate patients with a rising hazard, of whom every second one is treated."""
    rng, arm = np.random.default_rng(seed), np.arange(count) % 2
    score = rng.normal(0, 0.7, count)
    time = 16 * (rng.exponential(size=count) / np.exp(score + effect * arm)) ** (1 / 1.3)
    end = rng.uniform(12, 48, count)
    columns = {"months": np.minimum(time, end), "died": 1 * (time < end), "score": score}
    return pd.DataFrame(columns | {"arm": arm})


def weibull_plan(score: str | None = "score", **design: Any) -> Plan:
    keys = {"endpoint": "survival", "outcome": "months", "status": "died", "score": score}
    return load_plan(
        {
            "history": keys | {"file": weibull_patients(500, 1)},
            "prior": {"gamma": 2, "shift_sd": 0.12},
            "design": DESIGN | design,
            "simulation": {"precision": "fine"},
        }
    )


def true_model(plan: Plan) -> TrueModel:
    fit = cast(SurvivalSummary, plan.history.summary)
    scores = plan.history.require_rows("The check").score - fit.score_mean
    return TrueModel(fit.baseline_hazard.cuts, fit.baseline_hazard.hazards, scores, fit.beta2)


def components(plan: Plan) -> list[tuple[float, Array, Array]]:
    values = plan.prior_values
    means = np.array([0, 0, values["slope"]])
    return [
        (values[weight], means, np.array([values[key] for key in keys]))
        for weight, keys in (("alpha1", ("k0", "k1", "k2")), ("alpha2", ("k", "k1", "k_slope")))
    ]


def rates_in_rows(plan: Plan, shift: float, effect: float, count: int, seed: int = 0) -> Array:
    """Give the shares in which the posterior, Cox's test and the log-rank test succeed."""
    model, rng, found = true_model(plan), np.random.default_rng(seed), []
    levels = [rule.success for rule in look_rules(plan.design, plan.level)]
    for _ in range(count // _AT_ONCE):
        looks = model.draw(
            rng, _AT_ONCE, plan.design.to_dict(), shift, effect, plan.schedule.planned
        )
        evidence = [
            [
                prob_no_benefit(cells(model.cumulative(t.time), t.event, t.x), components(plan)),
                *(special.ndtr(cox_z(t, adjusted=adjusted)) for adjusted in (True, False)),
            ]
            for t in looks
        ]
        found.append(np.less(np.array(evidence).T, levels).any(axis=-1))
    return np.vstack(found).mean(axis=0)


def rates_in_planner(plan: Plan, shift: float, *, null: bool) -> Array:
    trials, name = plan.endpoint.like_history(), "type1_error" if null else "power"
    tests = (trials.comparator(test, plan.level, shift) for test in ("procova", "unadjusted"))
    own = trials.success_rates([shift], ["type1_error" if null else "power"]).mean()
    return np.array([own, *(getattr(test, name) for test in tests)])

"""Interim looks, extra terms and unseen outcomes, each against an independent calculation."""

import math
from typing import Any

import numpy as np
import pandas as pd
from scipy import special, stats

from procova_core.core.base import Array
from procova_core.design.characteristics import at_shift, key_figures
from procova_core.design.looks import thresholds
from procova_core.endpoints.continuous.checks import look_rows, patient_rows
from procova_core.endpoints.continuous.checks.gaps import in_errors
from procova_core.endpoints.interface.fit import Arm
from procova_core.plan.opening import load_plan
from procova_core.plan.plan import Plan
from procova_core.settings.trial import ArmSizes
from procova_core.simulation.boundaries import look_rules

_PRIOR = {"gamma": 2, "shift_sd": 0.3}
_DESIGN = {"n_treated": 36, "n_control": 24, "effect": 4, "direction": "higher"}
_TREATED = np.repeat([1.0, 0.0], [36, 24])
# One-sided 0.025, from rpact 3.3.4.
_RPACT = [
    ((0.5,), "obrien_fleming", (2.9626, 1.9686)),
    ((0.5,), "pocock", (2.1570, 2.2010)),
    ((1 / 3, 2 / 3), "obrien_fleming", (3.7103, 2.5114, 1.9930)),
    ((1 / 3, 2 / 3), "pocock", (2.2794, 2.2949, 2.2959)),
    ((0.3, 0.6, 0.8), "obrien_fleming", (3.9286, 2.6700, 2.2889, 2.0307)),
    ((0.3, 0.6, 0.8), "pocock", (2.3118, 2.3210, 2.3752, 2.3745)),
]


def _plan(**design: Any) -> tuple[Plan, dict[str, Any]]:
    """Make a plan on a simulated history, with the facts that the independent code takes
    from it.
    """
    rng = np.random.default_rng(1983)
    score = rng.normal(20, 5, 200)
    outcome = 3 + 0.9 * score + rng.normal(0, 6, 200)
    history = {"file": pd.DataFrame({"y": outcome, "m": score}), "outcome": "y", "score": "m"}
    plan = load_plan({"history": history, "design": _DESIGN | design, "prior": _PRIOR})
    return plan, patient_rows.history_facts(outcome, score)


def boundaries_against_rpact() -> list[float]:
    design, gaps = _plan()[0].design, list[float]()
    for fractions, spending, expected in _RPACT:
        looks = design.replace(interims=[{"fraction": f} for f in fractions], spending=spending)
        found = [-special.ndtri(rule.success) for rule in look_rules(looks, 0.025)]
        gaps += np.subtract(found, expected).tolist()
    return gaps


def looks_against_rows() -> list[float]:
    interims = [{"fraction": 1 / 3, "futility": 0.2}, {"fraction": 2 / 3, "futility": 0.6}]
    plan, facts = _plan(interims=interims, spending="pocock")
    point, procova = at_shift(plan, 2.0).to_dict(), key_figures(plan).comparators.procova
    rules = (facts, plan.design.to_dict(), _PRIOR, thresholds(plan))
    null, real = (look_rows.simulate(*rules, shift=2.0, effect=x, trials=12_000) for x in (0, 4))
    rows = {"type1_error": null["success_free"], "power": real["success"]}
    rows |= {"expected_size": real["size"], "expected_size_null": null["size"]}
    rows |= {name: null[name] for name in ("bias", "coverage")}
    return [
        *(in_errors(point[name], point[f"{name}_se"], values) for name, values in rows.items()),
        in_errors(procova.power, procova.power_se, real["procova_success"]),
    ]


def terms_against_formulas() -> list[float]:
    """The N × N formulas, with the columns made orthogonal by Gram and Schmidt."""
    (plan, facts), rng = _plan(adjust_for=["a", "b"], interaction=True), np.random.default_rng(7)
    outcome, score = patient_rows.normal_rows(facts)(rng, _TREATED.shape, _TREATED)
    columns = np.column_stack([rng.integers(2, size=60), score + rng.normal(0, 9, 60)])
    outcome += 5 + 3 * _TREATED + 2 * columns[:, 0]
    centred = score - score.mean()
    further = (
        math.sqrt(60) * np.linalg.qr(np.column_stack([centred**0, centred, columns]))[0][:, 2:]
    )
    v = np.column_stack([centred**0, _TREATED, centred, _TREATED * centred, further])
    y, logs, means = outcome - score.mean(), [], []
    parts = patient_rows.components(facts, _PRIOR, 60)
    k, _, k_slope = parts[1][2]
    for log_weight, centre, diagonal, df, variance in parts:
        own, expected = np.diag([*diagonal, k_slope, k, k]), v[:, :3] @ centre
        marginal = np.eye(60) + v @ own @ v.T
        logs.append(log_weight + stats.multivariate_t(expected, variance * marginal, df).logpdf(y))
        means.append((own @ v.T @ np.linalg.solve(marginal, y - expected))[1])
    treated, control = (Arm(*(x[w == _TREATED] for x in (outcome, score, columns))) for w in (1, 0))
    fit = plan.endpoint.fit(treated, control)
    return [
        fit.log_bayes_factor / (logs[0] - logs[1]) - 1,
        fit.effect.estimate / (special.softmax(logs) @ means) - 1,
    ]


def unseen_against_rows() -> list[float]:
    """Trials are completed from the sampler's draws, and each is fitted afresh."""
    (plan, facts), rng = _plan(), np.random.default_rng(11)
    outcome, score = patient_rows.normal_rows(facts)(rng, _TREATED.shape, _TREATED)
    outcome += 2 + 3 * _TREATED
    seen = np.arange(60) % 3 > 0
    # The unseen patients' mean score is the seen ones', so that both fits centre it alike.
    score[~seen] += score[seen].mean() - score[~seen].mean()
    arms, unseen = (
        [Arm(outcome[rows & (w == _TREATED)], score[rows & (w == _TREATED)]) for w in (1, 0)]
        for rows in (seen, ~seen)
    )
    fit, parts = plan.endpoint.fit(*arms), patient_rows.components(facts, _PRIOR, 60)
    draws = {name: chains.reshape(-1, 1) for name, chains in fit.chains.items()}
    count, mean_score = len(draws["beta0"]), score[seen].mean()

    def completed(scores: Array, added: float | Array) -> dict[str, Array]:
        line = draws["beta0"] + draws["beta1"] * _TREATED + draws["beta2"] * (scores - mean_score)
        drawn = mean_score + line + np.sqrt(draws["sigma_sq"]) * rng.standard_normal((count, 60))
        outcomes = np.where(seen, outcome, drawn + added)
        return patient_rows.fit(outcomes, scores, _TREATED, parts, _DESIGN)

    future = np.where(seen, score, rng.choice(score[seen], (count, 60)))
    probability = fit.predictive_success(ArmSizes(36, 24), 0.025)
    penalised = completed(np.tile(score, (count, 1)), np.where(_TREATED, -3.0, 1.0))["prob_benefit"]
    below = float(fit.imputed(*unseen)(np.asarray(-3.0), np.asarray(1.0)))
    return [
        in_errors(float(probability.value), float(probability.se), completed(future, 0)["success"]),
        in_errors(1 - below, penalised.std() / math.sqrt(count / 2), penalised),
    ]

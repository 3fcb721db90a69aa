"""Repeated measures, against a closed form, published sizes and patient rows."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from procova_core.core.base import Array
from procova_core.design.characteristics import at_shift, key_figures
from procova_core.endpoints.continuous.checks import visit_rows
from procova_core.endpoints.continuous.visits.information import patient_worth, variance_shares
from procova_core.endpoints.continuous.visits.reml import fit_mixed_model
from procova_core.endpoints.interface.fit import Arm
from procova_core.plan.opening import load_plan
from procova_core.plan.plan import Plan

_SDS, _SLOPES = np.array([4.0, 5.0, 6.0]), np.array([0.6, 0.8, 1.0])
_COVARIANCE = np.outer(_SDS, _SDS) * 0.75 ** np.abs(np.subtract.outer(range(3), range(3)))
_RETENTION, _DEPENDENCE = (0.95, 0.8, 0.65), 0.5
_DESIGN = {"n_treated": 80, "n_control": 40, "effect": 3, "direction": "higher"}
_TRIALS_AT_ONCE = 2_000
# From longpower 1.0.27: the patients an arm, by the retention.
_LONGPOWER = {(1, 1, 1, 1): 98.11, (0.95, 0.9, 0.85, 0.8): 116.89, (0.9, 0.8, 0.7, 0.6): 146.26}


def _patients(rng: np.random.Generator, count: int, size: int) -> tuple[Array, Array]:
    score = rng.normal(20, 5, (count, size))
    errors = rng.standard_normal((count, size, 3)) @ np.linalg.cholesky(_COVARIANCE).T
    return 20 + (score[..., None] - 20) * _SLOPES + errors, score


def dropout_plan(dependence: float = _DEPENDENCE) -> Plan:
    rng = np.random.default_rng(2024)
    y, score = _patients(rng, 1, 300)
    rows = pd.DataFrame(
        visit_rows.with_dropout(rng, y, _RETENTION, dependence)[0], columns=[*"abc"]
    )
    history = {"outcome": "c", "earlier_outcomes": ["a", "b"], "score": "m"}
    return load_plan(
        {
            "history": history | {"file": rows.assign(m=score[0])},
            "design": _DESIGN | {"retention": _RETENTION},
            "prior": {"gamma": 2, "shift_sd": 0.6},
            "simulation": {"precision": "fine"},
        }
    )


def _components(plan: Plan) -> list[tuple]:
    own = plan.prior_values
    informative = [own["intercept"], 0, own["slope"]], [own["k0"], own["k1"], own["k2"]]
    flat = [0, 0, 0], [own["k"], own["k"], own["k_slope"]]
    return [
        (np.log(own["alpha1"]), *informative, own["variance_df"], own["variance"]),
        (np.log(own["alpha2"]), *flat, own["nu0"], own["sigma0_sq"]),
    ]


def simulated_rows(
    plan: Plan, shift: float, effect: float, trials: int, dependence: float = _DEPENDENCE
) -> dict[str, Array]:
    """Analyse trials of patients who are like the plan's history, and leave when they do badly."""
    record: Any = plan.history.record
    rng, fit, visits = np.random.default_rng(5), record.summary, record.visit_fit
    treated, found = np.repeat([1.0, 0.0], plan.design.arms), []
    root, retention = np.linalg.cholesky(visits.covariance), plan.design.to_dict()["retention"]
    for _ in range(trials // _TRIALS_AT_ONCE):
        score = fit.score_sd * rng.standard_normal((_TRIALS_AT_ONCE, len(treated)))
        y = visits.means + score[..., None] * visits.slopes
        y = visit_rows.with_dropout(
            rng, y + rng.standard_normal(y.shape) @ root.T, retention, dependence
        )
        y += shift + effect * treated[:, None]
        found.append(
            visit_rows.analyse(y, score + fit.score_mean, treated, _components(plan), _DESIGN)
        )
    return {name: np.concatenate([each[name] for each in found]) for name in found[0]}


def reml_against_closed_form() -> list[float]:
    rng, treated = np.random.default_rng(3), np.arange(60) % 2
    y, score = _patients(rng, 1, 60)
    y = visit_rows.with_dropout(rng, y, (1, 0.8, 0.6), _DEPENDENCE) + 3 * treated[:, None]
    x = np.stack(np.broadcast_arrays(1.0, treated, score - 20), axis=-1)
    own, closed = fit_mixed_model(x[0], y[0]), visit_rows.closed_form(x, y)
    found = {"beta": own.coefficients[-1], "covariance": own.adjusted[-1, :, -1]}
    others = {"variance": own.residual_variance, "df": own.df[-1, 1]}
    return [x for k, v in (found | others).items() for x in np.ravel(v / closed[k][0] - 1).tolist()]


def sizes_against_longpower() -> list[float]:
    shares = variance_shares(0.7 ** np.abs(np.subtract.outer(range(4), range(4))))
    completers = 2 * ((special.ndtri(0.975) + special.ndtri(0.8)) / 0.4) ** 2
    return [completers / patient_worth(shares, each) - n for each, n in _LONGPOWER.items()]


def planning_against_rows() -> list[float]:
    """Give each gap over what is allowed: 1 point of power, or a tenth of the Type I error."""
    plan = dropout_plan()
    real, null = simulated_rows(plan, 0, 3, 30_000), simulated_rows(plan, 2.4, 0, 10_000)
    return [
        (at_shift(plan, 0.0).power - real["success"].mean()) / 0.01,
        (key_figures(plan).comparators.procova.power - real["procova"].mean()) / 0.01,
        (at_shift(plan, 2.4).type1_error / null["success"].mean() - 1) / 0.1,
    ]


def calibration() -> list[float]:
    """With the truth drawn from the prior, its posterior probability is uniform."""
    plan, rng, below = dropout_plan(), np.random.default_rng(8), []
    treated, parts = np.repeat([1.0, 0.0], plan.design.arms), _components(dropout_plan())
    for trial in range(250):
        _, centre, k, df, scale = parts[trial % 2]
        sd = np.sqrt(df * scale / rng.chisquare(df))
        beta = centre + sd * np.sqrt(k) * rng.standard_normal(3)
        errors = rng.standard_normal((1, len(treated), 3)) @ np.linalg.cholesky(_COVARIANCE).T
        errors = visit_rows.with_dropout(rng, errors, (1, 0.8, 0.65), _DEPENDENCE)[0]
        score = rng.normal(20, 5, len(treated))
        line = score.mean() + beta[0] + beta[1] * treated + beta[2] * (score - score.mean())
        y = line[:, None] + errors * sd / _SDS[-1]
        arms = (
            Arm(y[treated == w, -1], score[treated == w], others=y[treated == w, :-1])
            for w in (1, 0)
        )
        below.append(plan.model.fit(next(arms), next(arms)).prob_below(beta[1]))
    z = special.ndtri(below)
    return [z.mean() * len(z) ** 0.5, (np.mean(z**2) - 1) * (len(z) / 2) ** 0.5]
